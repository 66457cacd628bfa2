#include "protocol/studies.h"

#include <google/protobuf/util/message_differencer.h>

#include "agent/in_process.h"
#include "protocol/cluster.h"

namespace walkman::testing {

void MakeStudy(uint64_t seed, Dataset& data, v1::Job& job) {
  const std::pair<const char*, const char*> studies[] = {
      {"describe", "~ x1 + I(x2 > 0)"},
      {"linear", "x2 ~ x1 + (1 | .site)"},
      {"logistic", "y ~ factor(w) + (1 | .site)"},
      {"logistic", "y ~ factor(w)"},
      {"poisson", "I(y * (w < 3)) ~ x1 + I(w == 3)"},  // Separated.
      {"cox", "Surv(x2, y) ~ x1 + strata(.site)"}};
  const auto& [model, formula] = studies[seed % std::size(studies)];
  v1::Job study;
  study.set_model_name(model);
  study.set_formula(formula);
  study.set_pace(job.pace() / 2);
  study.set_tokens(job.tokens());
  if (seed % std::size(studies) == 0) study.set_by(".site");
  study.set_by_site(seed % std::size(studies) == 5);
  study.set_robust(study.by_site());
  job = study;
  solver::Random random(seed);
  for (size_t k = 0; k < data.rows.size(); ++k) {
    Row& row = data.rows[k];
    row.x = {random.Normal(), random.Normal() + row.site % 3};
    // Every site has both classes at each level, even without its first row.
    const size_t place = k % kSiteRows;
    row.weight = 1 + place % 3;
    row.y = place < 4 || (place > 6 && random.Uniform() < 0.2 * row.weight) ? 1 : 0;
  }
}

std::string CompareWithCalmRun(v1::Job job, const v1::Result& result, Dataset used) {
  used.sites = used.rows.back().site + 1;
  std::vector<model::SiteOptions> sites = SitesOf(used);
  std::erase_if(sites, [&](const model::SiteOptions& site) {
    return std::ranges::count(result.sites(), site.name, &v1::SiteResult::name) == 0;
  });
  job.set_pace(0);
  job.set_tokens(1);
  const absl::StatusOr<v1::Result> calm =
      agent::RunInProcess(job, sites, *solver::GenerateGraph("complete", std::ssize(sites), 0));
  if (!calm.ok()) return MessageOf(calm.status());
  using google::protobuf::util::DefaultFieldComparator;
  DefaultFieldComparator near;
  near.set_float_comparison(DefaultFieldComparator::APPROXIMATE);
  near.SetDefaultFractionAndMargin(1e-5, 1e-6);
  near.set_treat_nan_as_equal(true);
  std::string differences;
  google::protobuf::util::MessageDifferencer differencer;
  differencer.set_field_comparator(&near);
  for (const char* field : {"job", "hops", "relayed_hops", "submitted_at", "bytes", "seconds",
                            "depth", "notes", "arguments", "calibration"}) {
    differencer.IgnoreField(v1::Result::descriptor()->FindFieldByName(field));
  }
  differencer.ReportDifferencesToString(&differences);
  // Where a level is half of each class, rounding says which it is taken for.
  differencer.IgnoreField(v1::Quality::descriptor()->FindFieldByName("accuracy"));
  differencer.set_message_field_comparison(google::protobuf::util::MessageDifferencer::EQUIVALENT);
  differencer.set_report_ignores(false);
  differencer.Compare(*calm, result);
  return differences;
}

}  // namespace walkman::testing
