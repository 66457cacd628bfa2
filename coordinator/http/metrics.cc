#include "coordinator/http/metrics.h"

#include <prometheus/text_serializer.h>

#include <vector>

namespace walkman::coordinator {
namespace {

using prometheus::MetricFamily;
using prometheus::MetricType;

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
  add("depth_total", "The hops on the longest chain of one after another.", status.depth());
  add("tokens", "Tokens under way at once.", status.tokens());
  add("token_bytes_total", "The size of the token, summed over those hops.", status.bytes());
  add("agents_expected", "Agents that a job waits for.", status.expected_agents());
  add("agents_registered", "Agents that have registered.", status.agents_size());
}

void AddAgentMetrics(const v1::NetworkStatus& status, std::vector<MetricFamily>& families) {
  MetricFamily up = Family("agent_reachable", "1 if the coordinator hears from the agent, else 0.");
  MetricFamily visits = Family("agent_visits_total", "Tokens received in the newest job.");
  MetricFamily contact = Family("agent_last_contact_seconds", "Time since the agent last called.");
  for (const v1::MemberStatus& agent : status.agents()) {
    const prometheus::ClientMetric::Label name = {"agent", agent.name()};
    AddSample(up, agent.reachable() ? 1 : 0, {name});
    AddSample(visits, agent.visits(), {name});
    if (agent.last_contact() >= 0) AddSample(contact, agent.last_contact(), {name});
  }
  for (MetricFamily* family : {&up, &visits, &contact}) {
    if (!family->metric.empty()) families.push_back(std::move(*family));
  }
}

}  // namespace

std::string MetricsText(const v1::NetworkStatus& status) {
  std::vector<MetricFamily> families;
  AddJobMetrics(status, families);
  AddAgentMetrics(status, families);
  return prometheus::TextSerializer().Serialize(families);
}

}  // namespace walkman::coordinator
