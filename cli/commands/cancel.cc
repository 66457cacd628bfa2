#include "cli/commands/commands.h"
#include "cli/output/console.h"
#include "cli/parties/remote.h"
#include "model/saved_model.h"

namespace walkman::cli {
namespace {

class CancelCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Count("--job", "ID", "Cancel only if this is the running job", job_, 1, INT64_MAX);
    flags.Switch("--json", "Print one JSON object", json_);
    remote_.Declare(flags);
  }

  absl::StatusOr<int> Run() override {
    v1::CancelRequest request;
    request.set_job(job_);
    v1::CancelReply reply;
    WALKMAN_RETURN_IF_ERROR(
        remote_.Call([&](const Remote::Channel& channel, grpc::ClientContext& context) {
          return v1::Coordinator::Stub(channel).Cancel(&context, request, &reply);
        }));
    Print((json_ ? model::ToJson(reply) : absl::StrCat("cancelled job ", reply.job())) + "\n");
    return kSuccess;
  }

 private:
  Remote remote_{5};
  int64_t job_ = 0;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> NewCancel() { return std::make_unique<CancelCommand>(); }

}  // namespace walkman::cli
