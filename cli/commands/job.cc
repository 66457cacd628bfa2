#include "model/job.h"

#include "cli/commands/commands.h"
#include "cli/flags/job_flags.h"
#include "cli/output/console.h"
#include "model/saved_model.h"
#include "network/abilities.h"

namespace walkman::cli {
namespace {

class JobCommand final : public Command {
 public:
  void Declare(Flags& flags) override { AddJobFlags(flags, job_); }

  absl::StatusOr<int> Run() override {
    WALKMAN_RETURN_IF_ERROR(model::ValidateJob(job_));
    Print(model::ToJson(network::Sealed(job_)) + "\n");
    return kSuccess;
  }

 private:
  v1::Job job_;
};

}  // namespace

std::unique_ptr<Command> NewJob() { return std::make_unique<JobCommand>(); }

}  // namespace walkman::cli
