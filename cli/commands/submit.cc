#include "cli/commands/commands.h"
#include "cli/flags/job_flags.h"
#include "cli/output/console.h"
#include "cli/output/delivery.h"
#include "cli/parties/remote.h"
#include "model/job.h"
#include "model/saved_model.h"

namespace walkman::cli {
namespace {

class SubmitCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    remote_.Declare(flags);
    AddJobFlags(flags, job_);
    flags.Group("Output");
    flags.Switch("--wait", "Wait for the job to end, and print its result", wait_);
    delivery_.Declare(flags);
  }

  absl::StatusOr<int> Run() override {
    WALKMAN_RETURN_IF_ERROR(model::ValidateJob(job_));
    if (const char* flag = delivery_.FileFlag(); flag != nullptr && !wait_)
      return BadInput(flag, " needs --wait");
    WALKMAN_RETURN_IF_ERROR(delivery_.Check());
    WALKMAN_ASSIGN_OR_RETURN(const v1::SubmitReply reply, remote_.Submit(job_));
    const std::string receipt = absl::StrCat("submitted job ", reply.job());
    if (!wait_) {
      Print((delivery_.json() ? model::ToJson(reply) : receipt) + "\n");
      return kSuccess;
    }
    Note(receipt);
    WALKMAN_ASSIGN_OR_RETURN(const v1::Result result, remote_.FetchResult(reply.job(), true));
    return delivery_.Deliver(result, remote_.SubmitWords());
  }

 private:
  Remote remote_{10};
  v1::Job job_;
  bool wait_ = false;
  Delivery delivery_;
};

}  // namespace

std::unique_ptr<Command> NewSubmit() { return std::make_unique<SubmitCommand>(); }

}  // namespace walkman::cli
