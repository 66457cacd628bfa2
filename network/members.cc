#include "network/members.h"

#include "base/text.h"

namespace walkman::network {

absl::Status ValidateAgentName(const std::string& name) {
  if (name.empty() || name.size() > kMaxNameBytes || Printable(name) != name) {
    return BadInput("an agent's name must be 1 to ", kMaxNameBytes,
                    " bytes of UTF-8 with no control characters");
  }
  if (name == "coordinator" || name == "operator") {
    return BadInput("the name ", Quoted(name), " is reserved; give the agent another");
  }
  return absl::OkStatus();
}

void ForgetKeys(google::protobuf::RepeatedPtrField<v1::Member>& members) {
  for (v1::Member& member : members) member.clear_key();
}

}  // namespace walkman::network
