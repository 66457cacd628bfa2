#include "cli/commands/commands.h"
#include "cli/output/console.h"
#include "cli/parties/remote.h"
#include "model/job.h"
#include "model/saved_model.h"
#include "network/members.h"

namespace walkman::cli {
namespace {

class RemoveCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Argument("NAME", "The site; if its agent is running, it exits", *request_.mutable_name())
        .Required();
    flags.Switch("--json", "Print one JSON object", json_);
    remote_.Declare(flags);
  }

  absl::StatusOr<int> Run() override {
    WALKMAN_RETURN_IF_ERROR(network::ValidateAgentName(request_.name()));
    v1::RemoveReply reply;
    WALKMAN_RETURN_IF_ERROR(
        remote_.Call([&](const Remote::Channel& channel, grpc::ClientContext& context) {
          return v1::Coordinator::Stub(channel).Remove(&context, request_, &reply);
        }));
    Print((json_ ? model::ToJson(request_) : "removed " + request_.name()) + "\n");
    return kSuccess;
  }

 private:
  Remote remote_{5};
  v1::RemoveRequest request_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> NewRemove() { return std::make_unique<RemoveCommand>(); }

}  // namespace walkman::cli
