#include <unistd.h>

#include <chrono>
#include <thread>

#include "cli/commands/commands.h"
#include "cli/output/console.h"
#include "cli/output/status_text.h"
#include "cli/parties/remote.h"
#include "model/job.h"
#include "model/saved_model.h"
#include "walkman/v1/agent.grpc.pb.h"

namespace walkman::cli {
namespace {

class StatusCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Switch("--watch", "Show it twice a second until the job ends", watch_);
    flags.Switch("--json", "Print one JSON object; with --watch, one a line", json_);
    remote_.Declare(flags, true);
  }

  absl::StatusOr<int> Run() override {
    WALKMAN_RETURN_IF_ERROR(remote_.is_agent() ? AskAgent() : AskCoordinator());
    return kSuccess;
  }

 private:
  template <typename Status>
  void Show(const Status& status) const {
    if (json_) return Print(model::ToJson(status) + "\n");
    const bool redraw = watch_ && isatty(STDOUT_FILENO) != 0;
    Print((redraw ? "\x1b[H\x1b[J" : "") + DescribeStatus(status) +
          (watch_ && !redraw ? "\n" : ""));
  }

  absl::Status AskCoordinator() {
    if (watch_)
      return remote_.Watch([&](const v1::NetworkStatus& status) { return Show(status), true; });
    WALKMAN_ASSIGN_OR_RETURN(const v1::NetworkStatus status, remote_.FetchStatus());
    Show(status);
    return absl::OkStatus();
  }

  absl::Status AskAgent() {
    v1::AgentStatus status;
    const auto ask = [&](const Remote::Channel& channel, grpc::ClientContext& context) {
      return v1::Agent::Stub(channel).GetStatus(&context, {}, &status);
    };
    while (true) {
      WALKMAN_RETURN_IF_ERROR(watch_ ? remote_.Follow(ask) : remote_.Call(ask));
      Show(status);
      if (!watch_ || model::HasEnded(status.state())) return absl::OkStatus();
      std::this_thread::sleep_for(std::chrono::milliseconds(500));
    }
  }

  Remote remote_{1};
  bool watch_ = false;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> NewStatus() { return std::make_unique<StatusCommand>(); }

}  // namespace walkman::cli
