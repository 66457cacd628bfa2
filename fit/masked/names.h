// What a private survey cannot mask: the names of columns and levels, which the sites must agree on
// before their figures can be laid side by side.
#pragma once

#include "base/status.h"
#include "walkman/v1/token.pb.h"

namespace walkman::fit {

constexpr uint32_t kFirstMaskedTrait = v1::Survey::Coding::MIXED;

// Only the parts of a survey that are visible. docs/security.md lists them.
v1::Survey NamesIn(const v1::Survey& survey);

// Adds some sites' names to others'.
absl::Status MergeNames(const v1::Survey& part, v1::Survey& whole);

}  // namespace walkman::fit
