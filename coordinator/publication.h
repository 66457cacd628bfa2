#pragma once

#include <memory>
#include <vector>

#include "walkman/v1/coordinator.pb.h"

namespace walkman::coordinator {

// One version of the orders. It never changes, so any thread may make an agent's copy of it; and
// that copy has only the members that the agent lacks, so its size does not grow with the network.
class Publication {
 public:
  using Keys = std::vector<std::shared_ptr<const v1::MaskKey>>;  // For each member, or none.

  // `last` is the publication before, if any. `version` must be new and not 0.
  Publication(const Publication* last, uint64_t version, v1::JobRecord record,
              std::shared_ptr<const v1::Topology> topology, Keys keys = {});

  uint64_t version() const { return version_; }

  // An agent that cannot honour the job is told of none, and one that may not read it of none of
  // its figures.
  v1::Assignment For(const v1::SyncRequest& request) const;

 private:
  using Members = google::protobuf::RepeatedPtrField<v1::Member>;

  // Logs how `members` differ from members_. Returns false if a new roster must begin instead.
  bool LogChanges(const Members& members);

  void AddPartners(const v1::SyncRequest& request, v1::Assignment& assignment) const;

  uint64_t version_;
  v1::JobRecord record_;  // Without its members.
  bool has_members_;      // A job that has not started has none, and leaves the roster as it was.
  std::shared_ptr<const v1::Topology> topology_;

  uint64_t roster_ = 0;
  Members members_;
  std::vector<int> changes_;  // Indices of members_, in the order in which they changed.

  Keys keys_;
  uint64_t partners_mark_ = 0;
  std::shared_ptr<const std::vector<std::vector<int>>> partners_;
};

}  // namespace walkman::coordinator
