#include "cli/commands/commands.h"
#include "cli/output/delivery.h"
#include "cli/parties/remote.h"

namespace walkman::cli {
namespace {

class ResultCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Count("--job", "ID", "Default: the newest", job_, 1, INT64_MAX);
    flags.Switch("--wait", "Wait for the job to end", wait_);
    remote_.Declare(flags, true);
    delivery_.Declare(flags);
  }

  absl::StatusOr<int> Run() override {
    if (remote_.is_agent() && (job_ != 0 || wait_))
      return BadInput("--job and --wait need --coordinator");
    WALKMAN_RETURN_IF_ERROR(delivery_.Check());
    WALKMAN_ASSIGN_OR_RETURN(const v1::Result result, remote_.FetchResult(job_, wait_));
    if (result.job() == 0) return absl::NotFoundError("no job has been submitted");
    return delivery_.Deliver(result, remote_.SubmitWords());
  }

 private:
  Remote remote_{5};
  int64_t job_ = 0;
  bool wait_ = false;
  Delivery delivery_;
};

}  // namespace

std::unique_ptr<Command> NewResult() { return std::make_unique<ResultCommand>(); }

}  // namespace walkman::cli
