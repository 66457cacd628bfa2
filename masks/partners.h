// Which sites share a mask. Among many, each picks a few by a hash of its own key and of all the
// names. Its key is drawn by itself, so nobody else can choose for it.
#pragma once

#include <vector>

#include "base/status.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::masks {

using Members = google::protobuf::RepeatedPtrField<v1::Member>;

constexpr int kFewestSites = 3;  // Of two, each could take its own figures from the total.
constexpr int kMostFullyPaired = 64;

absl::Status CheckSiteCount(int sites);

// Whether the coordinator has stated every member's key.
bool HaveKeys(const Members& members);

// For each member, its partners, ascending: those that it picks, and those that pick it.
std::vector<std::vector<int>> PartnersOf(const Members& members);

}  // namespace walkman::masks
