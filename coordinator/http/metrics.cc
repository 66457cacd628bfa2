#include "coordinator/http/metrics.h"

#include <prometheus/text_serializer.h>

#include <set>
#include <vector>

#include "absl/strings/ascii.h"
#include "rpc/certificates.h"

namespace walkman::coordinator {
namespace {

using prometheus::MetricFamily;
using prometheus::MetricType;

constexpr size_t kMaxLinkSeries = 1000;  // A large network has tens of thousands of links.

// The suffix decides the type, as Prometheus's naming rules have it.
MetricFamily Family(const std::string& name, std::string help) {
  const MetricType type = name.ends_with("_total") ? MetricType::Counter : MetricType::Gauge;
  return {"walkman_" + name, std::move(help), type, {}};
}

void AddSample(MetricFamily& family, double value,
               std::vector<prometheus::ClientMetric::Label> labels = {}) {
  prometheus::ClientMetric& sample = family.metric.emplace_back();
  sample.label = std::move(labels);
  sample.counter.value = sample.gauge.value = value;
}

void AddJobMetrics(const v1::NetworkStatus& status, std::vector<MetricFamily>& families) {
  MetricFamily& states =
      families.emplace_back(Family("job_state", "1 for the state of the newest job, else 0."));
  for (int state = v1::State_MIN; state <= v1::State_MAX; ++state) {
    AddSample(states, state == status.state() ? 1 : 0, {{"state", v1::State_Name(state)}});
  }
  const auto add = [&](const char* name, const char* help, double value) {
    AddSample(families.emplace_back(Family(name, help)), value);
  };
  add("job_id", "The number of the newest job; 0 if there is none.", status.job());
  add("job_progress_ratio", "Digits gained, out of those asked for.", status.progress());
  add("job_duration_seconds", "How long the newest job has run.", status.seconds());
  add("job_tolerance", "The optimality that counts as converged.", status.tol());
  if (status.optimality() > 0) {
    add("job_optimality", "The estimated relative error of the coefficients.", status.optimality());
  }
  add("hops_total", "Passages of a token in the newest job.", status.hops());
  add("relayed_hops_total", "Those that went through the relay.", status.relayed_hops());
  add("depth_total", "The hops on the longest chain of one after another.", status.depth());
  add("tokens", "Tokens under way at once.", status.tokens());
  add("token_bytes_total", "The size of the token, summed over those hops.", status.bytes());
  add("agents_expected", "Agents that a job waits for.", status.expected_agents());
  add("agents_registered", "Agents that have registered.", status.agents_size());
  add("agents_removed", "Removed sites whose agents have not yet been told.",
      status.removed_size());
  // A stranger chooses the name that it is refused under, so that is no label.
  add("refusals", "Parties that were turned away, and not admitted since.", status.refusals_size());
}

void AddAgentMetrics(const v1::NetworkStatus& status, std::vector<MetricFamily>& families) {
  MetricFamily up = Family("agent_reachable", "1 if the coordinator hears from the agent, else 0.");
  MetricFamily visits = Family("agent_visits_total", "Tokens received in the newest job.");
  MetricFamily contact = Family("agent_last_contact_seconds", "Time since the agent last called.");
  MetricFamily relayed = Family("agent_relayed", "1 if only the relay reaches the agent, else 0.");
  for (const v1::MemberStatus& agent : status.agents()) {
    const prometheus::ClientMetric::Label name = {"agent", agent.name()};
    AddSample(up, agent.reachable() ? 1 : 0, {name});
    AddSample(visits, agent.visits(), {name});
    if (agent.last_contact() >= 0) AddSample(contact, agent.last_contact(), {name});
    AddSample(relayed, agent.relayed() ? 1 : 0, {name});
  }
  for (MetricFamily* family : {&up, &visits, &contact, &relayed})
    families.push_back(std::move(*family));
}

void AddLinkMetrics(const v1::NetworkStatus& status, std::vector<MetricFamily>& families) {
  MetricFamily counts = Family("links", "Links that agents have tried, in each state.");
  MetricFamily each = Family("link_state", "1, under the state of a link that has been tried.");
  std::set<std::pair<std::string_view, std::string_view>> seen;  // A series must not repeat.
  // The worst come first, so that the limit cuts off the others.
  for (const auto state : {v1::LinkStatus::DOWN, v1::LinkStatus::RELAYED, v1::LinkStatus::DIRECT}) {
    const std::string word = absl::AsciiStrToLower(v1::LinkStatus::Route_Name(state));
    int count = 0;
    for (const v1::MemberStatus& agent : status.agents()) {
      for (const v1::LinkStatus& link : agent.links()) {
        if (link.state() != state) continue;
        ++count;
        if (seen.size() < kMaxLinkSeries && seen.emplace(agent.name(), link.to()).second)
          AddSample(each, 1, {{"from", agent.name()}, {"to", link.to()}, {"state", word}});
      }
    }
    AddSample(counts, count, {{"state", word}});
  }
  families.push_back(std::move(counts));
  families.push_back(std::move(each));
}

// In seconds, since Prometheus's naming rules, and its linter, allow no other unit of time.
void AddCertificateMetrics(const v1::NetworkStatus& status, std::vector<MetricFamily>& families) {
  constexpr double kSecondsInDay = 86'400;
  MetricFamily& left = families.emplace_back(Family(
      "certificate_remaining_seconds", "Time until a certificate expires; negative once it has."));
  const auto add = [&](const std::string& name, const auto& party) {
    if (party.has_certificate_days_left())
      AddSample(left, party.certificate_days_left() * kSecondsInDay, {{"party", name}});
  };
  add(rpc::kCoordinatorName, status);
  for (const v1::MemberStatus& agent : status.agents()) add(agent.name(), agent);
}

}  // namespace

std::string MetricsText(const v1::NetworkStatus& status) {
  std::vector<MetricFamily> families;
  AddJobMetrics(status, families);
  AddAgentMetrics(status, families);
  AddLinkMetrics(status, families);
  AddCertificateMetrics(status, families);
  std::erase_if(families, [](const MetricFamily& family) { return family.metric.empty(); });
  return prometheus::TextSerializer().Serialize(families);
}

}  // namespace walkman::coordinator
