#include "cli/output/status_text.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/tabulate.h"
#include "base/text.h"
#include "cli/output/console.h"
#include "cli/output/link_text.h"
#include "model/job.h"
#include "network/abilities.h"

namespace walkman::cli {
namespace {

std::string StepText(const v1::LocalStep& step) {
  return absl::StrFormat("%s, %s%.0f s", Printable(step.name()),
                         step.done() > 0 ? absl::StrFormat("%.0f%% in ", 100 * step.done()) : "",
                         step.seconds());
}

std::string ProgressLine(const v1::NetworkStatus& status) {
  constexpr int kBarWidth = 16;
  const int filled = std::clamp(static_cast<int>(status.progress() * kBarWidth), 0, kBarWidth);
  std::string line = absl::StrFormat("[%-*s] %3.0f%%  %d hops", kBarWidth, std::string(filled, '#'),
                                     100 * status.progress(), status.hops());
  if (status.relayed_hops() > 0) absl::StrAppend(&line, ", ", status.relayed_hops(), " relayed");
  if (status.state() == v1::RUNNING)
    absl::StrAppendFormat(&line, ", %.0f a second", status.hops_per_second());
  if (status.tokens() > 1) absl::StrAppend(&line, ", ", status.tokens(), " tokens");
  if (status.optimality() > 0) {
    absl::StrAppendFormat(&line, "  error %.1e, tol %g", status.optimality(), status.tol());
  }
  if (status.has_step())
    absl::StrAppend(&line, "  ", Printable(status.busy_agent()), ": ", StepText(status.step()));
  return line;
}

// "--model linear, poisson; --loss huber", of the abilities that `program` has and `other` lacks.
std::string ListAbilities(const v1::Program& program, const v1::Program& other = {}) {
  std::string text;
  std::string last_flag;
  for (const std::string& ability : program.abilities()) {
    if (network::Has(other, ability)) continue;
    const std::string flag = ability.substr(0, ability.find(' '));
    text += flag == last_flag ? "," + ability.substr(flag.size())
                              : (text.empty() ? "" : "; ") + ability;
    last_flag = flag;
  }
  return Printable(text);
}

std::string ProgramLine(const v1::Program& program) {
  return absl::StrCat("walkman ", Printable(program.version()), ", with ", ListAbilities(program),
                      "\n");
}

// An agent's warning and long step, and how its abilities differ from the coordinator's.
std::string RemarksOn(const v1::MemberStatus& agent, const v1::Program& coordinator) {
  std::vector<std::string> remarks;
  if (!agent.warning().empty()) remarks.push_back(agent.warning());
  if (agent.version().empty()) return agent.warning();
  if (agent.has_step()) remarks.push_back(StepText(agent.step()));
  const v1::Program program = network::ProgramIn(agent);
  if (const std::string lacks = ListAbilities(coordinator, program); !lacks.empty()) {
    remarks.push_back("lacks " + lacks);
  }
  if (const std::string has = ListAbilities(program, coordinator); !has.empty()) {
    remarks.push_back("also has " + has);
  }
  return absl::StrJoin(remarks, "; ");
}

std::string DaysLeftText(double days) {
  const double whole = std::floor(std::abs(days));
  const std::string span = whole < 1   ? "under a day"
                           : whole < 2 ? "1 day"
                                       : absl::StrFormat("%.0f days", whole);
  return days < 0 ? "EXPIRED " + span + " ago" : span + " left";
}

// Of the party that gave the status.
template <typename Status>
std::string CertificateLine(const Status& status) {
  if (!status.has_certificate_days_left()) return "";
  return "Its certificate: " + DaysLeftText(status.certificate_days_left()) + "\n";
}

std::string JobLine(const v1::NetworkStatus& status) {
  if (status.job() == 0) return "IDLE: no job has been submitted\n";
  // The model is withheld from one who may not read the job.
  return absl::StrCat("Job ", status.job(), " (",
                      status.model().empty() ? "someone else's" : Printable(status.model()),
                      "): ", v1::State_Name(status.state()), "\n");
}

std::string AddressCell(const v1::MemberStatus& agent) {
  if (agent.address().starts_with("relay/")) return "dials out only";
  return agent.address() + (agent.relayed() ? " (relayed)" : "");
}

std::string AgentTable(const v1::NetworkStatus& status, const v1::Program& coordinator) {
  if (status.agents().empty()) return "";
  std::vector<v1::MemberStatus> agents(status.agents().begin(), status.agents().end());
  std::ranges::sort(agents, NaturalLess, &v1::MemberStatus::name);
  const bool certified = std::ranges::any_of(agents, &v1::MemberStatus::has_certificate_days_left);
  std::vector<std::vector<std::string>> rows = {
      {"Agent", "Address", "State", "Visits", "Last contact", "Version"}};
  if (certified) rows[0].emplace_back("Certificate");
  for (const v1::MemberStatus& agent : agents) {
    rows.push_back(
        {agent.name(), AddressCell(agent), agent.reachable() ? "up" : "UNREACHABLE",
         absl::StrCat(agent.visits()),
         agent.last_contact() < 0 ? "never" : absl::StrFormat("%.1f s ago", agent.last_contact()),
         agent.version().empty() ? "unknown" : agent.version()});
    if (certified) {
      rows.back().push_back(agent.has_certificate_days_left()
                                ? DaysLeftText(agent.certificate_days_left())
                                : "unknown");
    }
    rows.back().push_back(RemarksOn(agent, coordinator));
  }
  return Tabulate(rows, "lllrrlll");
}

}  // namespace

std::string DescribeStatus(const v1::NetworkStatus& status) {
  std::string text = JobLine(status);
  if (!status.message().empty()) text += Printable(status.message()) + "\n";
  if (!status.warning().empty())
    absl::StrAppend(&text, "Warning from the coordinator: ", Printable(status.warning()), "\n");
  if (status.hops() > 0) text += ProgressLine(status) + "\n";
  const v1::Program coordinator = network::ProgramIn(status);
  absl::StrAppend(&text, "\nCoordinator: ", ProgramLine(coordinator), CertificateLine(status),
                  status.agents_size(), " of ", status.expected_agents(),
                  " agents registered, topology ", Printable(status.topology()), "\n",
                  AgentTable(status, coordinator));
  if (!status.removed().empty()) {
    absl::StrAppend(&text, "Removed, and not yet told: ",
                    ListNames({status.removed().begin(), status.removed().end()}), "\n");
  }
  return text + DescribeLinks(status) + DescribeRefusals(status);
}

std::string DescribeStatus(const v1::AgentStatus& status) {
  std::string text =
      absl::StrCat("Agent ", Printable(status.name()), ": ", v1::State_Name(status.state()));
  if (status.job() != 0) {
    absl::StrAppend(&text, ", job ", status.job(), ", ", status.visits(), " visits, ",
                    status.hops(), " hops");
  }
  text += "\n" + ProgramLine(network::ProgramIn(status)) + CertificateLine(status);
  if (status.relayed()) text += "It dials out only, and is reached through the coordinator\n";
  for (const v1::TaskStatus& task : status.tasks()) {
    if (task.waiting_for().empty() && !task.forked_to().empty()) {
      absl::StrAppend(&text, "  ", Printable(task.phase()), ", hop ", task.hops(), ": forked to ",
                      task.forked_to_size(), task.forked_to_size() == 1 ? " site\n" : " sites\n");
      continue;
    }
    if (task.passed_to().empty()) continue;
    absl::StrAppend(&text, "  ", Printable(task.phase()), ", hop ", task.hops(), ": ",
                    !task.waiting_for().empty() ? "waiting for "
                    : task.holding()            ? "passing to "
                                                : "passed to ",
                    Printable(task.passed_to()), "\n");
  }
  if (status.has_step()) text += "  " + StepText(status.step()) + "\n";
  if (!status.warning().empty()) text += "Warning: " + Printable(status.warning()) + "\n";
  return text + DescribeLinks(status);
}

ProgressView::~ProgressView() { ShowProgress(""); }

void ProgressView::Show(const v1::NetworkStatus& status) {
  if (model::HasEnded(status.state())) return;
  if (std::exchange(message_, status.message()) != status.message() && !message_.empty())
    Note(message_);
  if (status.state() == v1::RUNNING) ShowProgress(ProgressLine(status));
}

}  // namespace walkman::cli
