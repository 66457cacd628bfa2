#include <unistd.h>

#include <future>

#include "cli/commands/commands.h"
#include "cli/doctor/local_steps.h"
#include "cli/doctor/neighbour_steps.h"
#include "cli/doctor/route.h"
#include "cli/doctor/tls_steps.h"
#include "cli/doctor/words.h"

namespace walkman::cli {
namespace {

// One walk through the steps, up to the first that fails.
class Examination {
 public:
  Examination(const AgentFlags& flags, double seconds, doctor::Transcript& transcript)
      : flags_(flags), options_(flags.options), seconds_(seconds), transcript_(transcript) {}

  void Run() {
    if (ThisMachine() && WayToCoordinator() && Coordinator())
      doctor::CheckNeighbours(options_.site.name, options_.listen.has_value(), identity_, hub_,
                              seconds_, transcript_);
  }

 private:
  static constexpr double kDataPatience = 30;  // Times the timeout, as a file may be large.

  bool ThisMachine() {
    const auto settings = [&] {
      identity_ = doctor::Identity::Read(flags_.security);
      return doctor::CheckSettings(flags_, identity_);
    };
    const auto data = [&] { return doctor::CheckData(flags_.source, options_.site.policy); };
    const auto state = [&] { return doctor::CheckStateFolder(options_.state_dir); };
    const auto audit = [&] {
      return doctor::CheckAuditLog(options_.audit_log, options_.state_dir);
    };
    const auto listen = [&] { return doctor::CheckListen(*options_.listen, port_taken_); };
    const auto certificate = [&] { return identity_.Check(options_.site.name); };
    return LocalStep("settings", settings) && LocalStep("data", data, kDataPatience) &&
           (options_.state_dir.empty() || LocalStep("state", state)) &&
           (options_.audit_log.empty() || LocalStep("audit log", audit)) &&
           (!options_.listen || LocalStep("listen", listen)) &&
           LocalStep("certificate", certificate);
  }

  bool WayToCoordinator() {
    doctor::Route route(options_.coordinator, options_.proxy);
    if (!Step("dns", route.Resolve(seconds_)) || !Step("tcp", route.Connect(seconds_)) ||
        (options_.proxy && !Step("proxy", route.AskProxy(seconds_)))) {
      return false;
    }
    const rpc::Knock knock = route.Knock(identity_.files, seconds_);
    return Step("tls", doctor::CheckTls(knock, identity_, rpc::kCoordinatorName)) &&
           (identity_.folder.empty() || Step("dates", doctor::CheckDates(knock, identity_)));
  }

  bool Coordinator() {
    // Only a certificate that has come into date since it was read gets this far unloaded.
    if (!identity_.security.ok())
      return Step("certificate",
                  doctor::Failed(MessageOf(identity_.security.status()), "Try again."));
    return Step("coordinator",
                hub_.Ask(options_.coordinator, options_.proxy, *identity_.security, seconds_)) &&
           Step("clock", hub_.CheckClock()) &&
           Step("membership", hub_.CheckMembership(options_.site.name, port_taken_)) &&
           Step("relay", hub_.CheckRelay(!options_.listen));
  }

  bool Step(const char* name, const doctor::Finding& finding) {
    transcript_.Add(name, finding);
    return !finding.failed();
  }

  // A read from a dead mount cannot be interrupted, so a step that overruns ends the process.
  bool LocalStep(const char* name, const std::function<doctor::Finding()>& check,
                 double patience = 1) {
    const std::chrono::duration<double> limit(patience * seconds_);
    std::future<doctor::Finding> finding = std::async(std::launch::async, check);
    if (finding.wait_for(limit) == std::future_status::ready) return Step(name, finding.get());
    Step(name, doctor::Failed("not finished in " + doctor::SpanText(limit.count()),
                              "Check that the disks in the settings answer, or raise --timeout."));
    transcript_.Close();
    _exit(kFailure);
  }

  const AgentFlags& flags_;
  const agent::AgentServer::Options& options_;
  const double seconds_;
  doctor::Transcript& transcript_;
  doctor::Identity identity_;
  doctor::Hub hub_;
  bool port_taken_ = false;
};

class DoctorCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Switch("--json", "Print one JSON object", json_);
    flags.Number("--timeout", "S", "For each step, and 30 times that for the data. Default: 10",
                 seconds_, 0.1, 3600);
    flags_.Declare(flags);
  }

  absl::StatusOr<int> Run() override {
    doctor::Transcript transcript(json_);
    Examination(flags_, seconds_, transcript).Run();
    transcript.Close();
    return transcript.failed() ? kFailure : kSuccess;
  }

 private:
  AgentFlags flags_;
  bool json_ = false;
  double seconds_ = 10;
};

}  // namespace

std::unique_ptr<Command> NewDoctor() { return std::make_unique<DoctorCommand>(); }

}  // namespace walkman::cli
