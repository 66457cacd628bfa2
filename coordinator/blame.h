#pragma once

#include <string>
#include <vector>

#include "base/clock.h"
#include "coordinator/membership.h"

namespace walkman::coordinator {

// The members that a running job cannot go on without, and that have something to mend. That need
// not be whom a token waits for: a site whose certificate has expired finds that nobody answers.
struct Blame {
  std::vector<std::string> names;
  std::string text;   // "waiting for west (why)", or empty.
  std::string brief;  // The same without what only the links show, as a status lists those.
};

Blame BlameFor(const v1::JobRecord& record, const Membership& members, const Clock& clock);

}  // namespace walkman::coordinator
