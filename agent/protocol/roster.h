#pragma once

#include "walkman/v1/coordinator.pb.h"

namespace walkman::protocol {

// The members and the topology as the coordinator last sent them, so that it need send only what
// has changed since.
class Roster {
 public:
  // Says in the next request what it has.
  void Mark(v1::SyncRequest& request) const;

  const v1::RosterMark& mark() const { return mark_; }

  // Fills in what the answer to that request leaves out.
  void Complete(v1::Assignment& assignment);

 private:
  v1::RosterMark mark_;
  google::protobuf::RepeatedPtrField<v1::Member> members_;
  v1::Topology topology_;
  uint64_t partners_mark_ = 0;
  google::protobuf::RepeatedPtrField<v1::MaskKey> partners_;
};

}  // namespace walkman::protocol
