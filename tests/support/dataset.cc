#include "support/dataset.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "agent/in_process.h"
#include "base/hash.h"

namespace walkman::testing {
namespace {

double DrawTarget(v1::Job::Model model, double t, solver::Random& random) {
  if (model == v1::Job::LOGISTIC) return random.Uniform() < 1 / (1 + std::exp(-t)) ? 1 : 0;
  if (model != v1::Job::POISSON) return t + random.Normal();
  int count = 0;
  for (double left = std::exp(std::min(t, 5.0)); (left += std::log(1 - random.Uniform())) > 0;)
    ++count;
  return count;
}

template <typename Value>
Value OneOf(solver::Random& random, std::initializer_list<Value> values) {
  return values.begin()[random.Below(static_cast<int>(values.size()))];
}

}  // namespace

Dataset MakeDataset(const Shape& shape, uint64_t seed) {
  solver::Random random(seed, 1);
  std::vector<double> effects, scales, origins;
  for (int j = 0; j < shape.columns; ++j) {
    effects.push_back(j % 3 == 2 ? 0 : random.Normal() / std::sqrt(shape.columns));
    scales.push_back(std::pow(10, shape.decades * (2 * random.Uniform() - 1)));
    origins.push_back(shape.decades > 0 && j % 2 == 1 ? 100 * random.Normal() : 0);
  }
  Dataset data;
  data.sites = static_cast<int>(shape.site_rows.size());
  for (int site = 0; site < data.sites; ++site) {
    std::vector<double> means(shape.columns);
    for (double& mean : means) mean = shape.site_shift * random.Normal();
    for (int k = 0; k < shape.site_rows[site]; ++k) {
      Row& row = data.rows.emplace_back();
      row.site = site;
      if (shape.weights) row.weight = 0.2 + 3 * random.Uniform();
      if (shape.offsets) row.offset = 0.5 * random.Normal();
      double t = 0.3 + row.offset;
      double chain = random.Normal();
      for (int j = 0; j < shape.columns; ++j) {
        chain = shape.correlation * chain +
                std::sqrt(1 - shape.correlation * shape.correlation) * random.Normal();
        const double value = chain + means[j];
        t += effects[j] * value / std::hypot(1, shape.site_shift);
        row.x.push_back(scales[j] *
                        (origins[j] + value * (random.Uniform() < shape.outliers ? 30 : 1)));
      }
      row.y = DrawTarget(shape.model, t, random);
    }
  }
  return data;
}

table::Table TableOf(const Dataset& data, int site) {
  table::Table table;
  table.file = absl::StrCat("site", site, ".csv");
  for (int j = 1; j <= data.columns(); ++j) table.header.push_back(absl::StrCat("x", j));
  table.header.insert(table.header.end(), {"y", "w", "o"});
  for (const std::string& name : table.header) table.columns.emplace_back().name = name;
  table.fingerprint = 1;
  for (const Row& row : data.rows) {
    if (row.site != site) continue;
    std::vector<double> cells = row.x;
    cells.insert(cells.end(), {row.y, row.weight, row.offset});
    for (size_t j = 0; j < cells.size(); ++j) table.columns[j].numbers.push_back(cells[j]);
    table.lines.push_back(++table.rows + 1);
    table.fingerprint =
        Hash({reinterpret_cast<const char*>(cells.data()), sizeof(double) * cells.size()},
             table.fingerprint);
  }
  return table;
}

std::vector<model::SiteOptions> SitesOf(const Dataset& data) {
  std::vector<model::SiteOptions> sites;
  sites.reserve(data.sites);
  for (int site = 0; site < data.sites; ++site) {
    sites.push_back(agent::SiteOf(absl::StrFormat("site%02d", site), TableOf(data, site)));
  }
  return sites;
}

v1::Job JobFor(const Shape& shape) {
  v1::Job job;
  job.set_model(shape.model);
  if (shape.model != v1::Job::NNPCA && shape.model != v1::Job::MEAN) job.set_target("y");
  for (int j = 1; j <= shape.columns; ++j) job.add_features(absl::StrCat("x", j));
  if (shape.weights) job.set_weights("w");
  if (shape.offsets) job.set_offset("o");
  return job;
}

RandomProblem::RandomProblem(uint64_t seed) {
  using v1::Job;
  solver::Random random(seed, 2);
  const auto chance = [&](double p) { return random.Uniform() < p; };
  shape.model = OneOf(random, {Job::LINEAR, Job::LOGISTIC, Job::POISSON});
  shape.columns = 1 + random.Below(12);
  shape.site_rows.resize(OneOf(random, {1, 2, 3, 4, 6, 9, 14, 25}));
  for (int& rows : shape.site_rows) rows = static_cast<int>(std::pow(150, random.Uniform()));
  // Enough rows that the classes overlap.
  const int needed = 40 + 20 * shape.columns;
  const int sharers = chance(0.5) ? 1 : static_cast<int>(shape.site_rows.size());
  for (int k = 0; k < sharers; ++k) shape.site_rows[k] += needed / sharers;
  shape.correlation = OneOf(random, {0.0, 0.5, 0.9, 0.98});
  shape.site_shift = OneOf(random, {0.0, 0.5, 3.0});
  shape.decades = OneOf(random, {0.0, 2.0, 6.0});
  shape.outliers = chance(0.25) ? 0.005 : 0;
  shape.weights = chance(0.2);
  shape.offsets = chance(0.2);
  data = MakeDataset(shape, seed);

  job = JobFor(shape);
  job.set_seed(seed);
  if (chance(0.35)) job.set_l1(OneOf(random, {0.001, 0.02, 0.2}));
  if (chance(0.25)) job.set_l2(OneOf(random, {0.001, 0.1}));
  job.set_standardize(chance(0.5));
  job.set_non_negative(chance(0.1));
  job.set_no_intercept(shape.decades == 0 && chance(0.2));
  if (chance(0.25)) job.set_metric(Job::DIAGONAL);
  if (chance(0.25)) job.set_walk(OneOf(random, {Job::UNIFORM, Job::MAX_DEGREE, Job::METROPOLIS}));
  if (job.metric() != Job::DIAGONAL && chance(0.1)) job.set_update(Job::GRADIENT);
  topology =
      OneOf(random, {"complete", "complete", "ring", "star", "grid", "geometric", "random:0.5"});
}

HardProblem::HardProblem(uint64_t seed) : RandomProblem(seed) {
  using v1::Job;
  solver::Random random(seed, 4);
  const auto chance = [&](double p) { return random.Uniform() < p; };
  const bool wide = seed % 100 == 99;
  if (wide) {
    shape.columns = 501 + random.Below(120);
    shape.correlation = OneOf(random, {0.0, 0.5, 0.9});
    shape.outliers = 0;
    shape.site_shift = OneOf(random, {0.0, 0.5});
    const bool plain = shape.model == Job::LINEAR && chance(0.3);
    shape.site_rows.assign(3, plain ? 400 : 100);
    data = MakeDataset(shape, seed);
    const Job narrow = std::exchange(job, JobFor(shape));
    job.set_standardize(true);
    job.set_seed(narrow.seed());
    if (!plain) chance(0.7) ? job.set_l1(OneOf(random, {0.02, 0.05})) : job.set_l2(0.1);
    job.set_non_negative(job.l1() > 0 && chance(0.6));
    hardship = "wide";
  } else {
    job.set_metric(
        OneOf(random, {Job::METRIC_AUTO, Job::FULL, Job::DIAGONAL, Job::DIAGONAL, Job::IDENTITY}));
    job.set_update(OneOf(random, {Job::UPDATE_AUTO, Job::PROX, Job::GRADIENT}));
    if (job.metric() == Job::IDENTITY) job.set_plain(chance(0.3));
    if (chance(0.15)) job.set_l1(0.01), job.set_non_negative(true);
  }
  job.set_tol(OneOf(random, {1e-8, 1e-8, 1e-6, 1e-4, 1e-10}));
  job.set_max_hops(1500 * data.sites);  // Methods that are hopeless here need not be waited for.

  if (shape.columns > 1 && chance(0.5)) {
    // What the later column had of its own shrinks by the condition number.
    const int from = random.Below(shape.columns - 1);
    const int to = from + 1 + random.Below(shape.columns - 1 - from);
    const auto spread = [&](int j) {
      const auto [low, high] =
          std::ranges::minmax(data.rows, {}, [j](const Row& row) { return row.x[j]; });
      return high.x[j] - low.x[j];
    };
    const double digits = 1 + 6 * random.Uniform();
    closeness = std::pow(10, -digits);
    const double factor = closeness * spread(from) / spread(to);
    for (Row& row : data.rows) row.x[to] = row.x[from] + factor * row.x[to];
    absl::StrAppendFormat(&hardship, " condition 1e%.1f", digits);
  }
  if (chance(0.25)) {
    const double digits = 2 + 10 * random.Uniform();
    double& cell =
        data.rows[random.Below(static_cast<int>(data.rows.size()))].x[random.Below(shape.columns)];
    cell *= std::pow(10, digits);
    absl::StrAppendFormat(&hardship, " outlier 1e%.1f", digits);
  }
}

}  // namespace walkman::testing
