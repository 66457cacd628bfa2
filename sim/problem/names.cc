#include "sim/problem/names.h"

#include "absl/strings/str_format.h"
#include "base/text.h"
#include "network/members.h"
#include "network/topology.h"

namespace walkman::sim {

absl::StatusOr<std::vector<std::string>> NameAgents(const v1::Topology& topology, int64_t count) {
  std::vector<std::string> names = network::NamesIn(topology);
  if (std::ssize(names) > network::kMaxAgents) {
    return BadInput(Printable(topology.name()), " names more than ", network::kMaxAgents,
                    " agents");
  }
  if (!names.empty()) {
    if (count == 0 || count == std::ssize(names)) return names;
    return BadInput("--agents is ", count, ", but ", Printable(topology.name()), " names ",
                    names.size());
  }
  if (count == 0) return BadInput("topology ", Quoted(topology.name()), " needs --agents N");
  const int digits = static_cast<int>(std::to_string(count).size());
  for (int64_t k = 1; k <= count; ++k) names.push_back(absl::StrFormat("agent-%0*d", digits, k));
  return names;
}

}  // namespace walkman::sim
