#include "model/job.h"

#include <algorithm>
#include <set>

#include "base/text.h"
#include "formula/grammar.h"
#include "model/families/family.h"
#include "model/limits.h"
#include "model/study.h"
#include "network/abilities.h"
#include "network/members.h"
#include "table/table.h"

namespace walkman::model {
namespace {

using v1::Job;

constexpr double kDefaultTolerance = 1e-8;
constexpr int kDefaultFolds = 5;

// Written so that NaN fails.
absl::Status InRange(const char* flag, double value, double low, double high) {
  if (value >= low && value <= high) return absl::OkStatus();
  return BadInput(flag, " is ", value, "; it must be between ", low, " and ", high);
}

absl::Status Require(bool holds, const char* rule) {
  return holds ? absl::OkStatus() : BadInput(rule);
}

absl::Status ValidateModel(const Job& job) {
  if (job.model() != Job::MODEL_UNSPECIFIED && !job.model_name().empty()) {
    return BadInput("--model is given twice, as model and as model_name");
  }
  if (FindFamily(network::ModelName(job)) != nullptr) return absl::OkStatus();
  return BadInput("--model must be ", ListFamilies());
}

absl::Status ValidateRanges(const Job& job) {
  WALKMAN_RETURN_IF_ERROR(Require(Job::Missing_IsValid(job.missing()), "unknown --missing"));
  WALKMAN_RETURN_IF_ERROR(Require(Job::Penalty_IsValid(job.penalty()), "unknown --penalty"));
  WALKMAN_RETURN_IF_ERROR(Require(Job::Update_IsValid(job.update()), "unknown --update"));
  WALKMAN_RETURN_IF_ERROR(Require(Job::Metric_IsValid(job.metric()), "unknown --metric"));
  WALKMAN_RETURN_IF_ERROR(Require(Job::Walk_IsValid(job.walk()), "unknown --walk"));
  WALKMAN_RETURN_IF_ERROR(Require(Job::Rule_IsValid(job.l1_rule()), "unknown --l1-rule"));
  WALKMAN_RETURN_IF_ERROR(InRange("--l1", job.l1(), 0, kMaxMagnitude));
  WALKMAN_RETURN_IF_ERROR(InRange("--l2", job.l2(), 0, kMaxMagnitude));
  WALKMAN_RETURN_IF_ERROR(InRange("--gamma", job.gamma(), 0, 1e6));
  WALKMAN_RETURN_IF_ERROR(InRange("--tol", job.tol(), 0, 1));
  WALKMAN_RETURN_IF_ERROR(InRange("--timeout", job.timeout(), 0, 1e9));
  WALKMAN_RETURN_IF_ERROR(InRange("--beta", job.beta(), 0, kMaxMagnitude));
  WALKMAN_RETURN_IF_ERROR(InRange("--pace", job.pace(), 0, kMaxPace));
  if (job.tokens() != 0) WALKMAN_RETURN_IF_ERROR(InRange("--tokens", job.tokens(), 1, kMaxTokens));
  WALKMAN_RETURN_IF_ERROR(InRange("--index-base", job.index_base(), 0, 1));
  WALKMAN_RETURN_IF_ERROR(InRange("--width", job.width(), 0, kMaxSparseWidth));
  if (job.folds() != 0) WALKMAN_RETURN_IF_ERROR(InRange("--folds", job.folds(), 2, kMaxFolds));
  if (job.l1_grid_size() > kMaxGrid) return BadInput("--l1-grid takes at most ", kMaxGrid);
  for (const double l1 : job.l1_grid()) {
    WALKMAN_RETURN_IF_ERROR(InRange("a value of --l1-grid", l1, 1e-100, kMaxMagnitude));
  }
  return Require(job.relaxation() >= 0 && job.relaxation() < 2,
                 "--relaxation must be above 0 and below 2");
}

absl::Status ValidateColumnRoles(const Job& job) {
  std::set<std::string> taken;
  const auto claim = [&](const char* flag, const std::string& name, bool exclusive) {
    if (name.size() > kMaxLabelBytes || table::NameKey(name).empty() || ValidUtf8(name) != name) {
      return BadInput(flag, " needs a name of 1 to ", kMaxLabelBytes, " bytes of UTF-8");
    }
    if (exclusive && !taken.insert(table::NameKey(name)).second) {
      return BadInput(flag, " names column ", Quoted(name), ", which already has a role");
    }
    return absl::OkStatus();
  };
  for (const auto& [flag, name] :
       {std::pair("--target", job.target()), std::pair("--offset", job.offset()),
        std::pair("--weights", job.weights()), std::pair("--fold-column", job.fold_column())}) {
    if (!name.empty()) WALKMAN_RETURN_IF_ERROR(claim(flag, name, true));
  }
  for (const auto& [flag, name] :
       {std::pair("--positive", job.positive()), std::pair("--loss", job.loss()),
        std::pair("--regularizer", job.regularizer()), std::pair("--cluster", job.cluster()),
        std::pair("--by", job.by())}) {
    if (!name.empty()) WALKMAN_RETURN_IF_ERROR(claim(flag, name, false));
  }
  if (std::max({job.features_size(), job.drop_size(), job.categorical_size()}) > kMaxDenseTerms) {
    return BadInput("a job names at most ", kMaxDenseTerms, " columns");
  }
  for (const std::string& name : job.features()) {
    WALKMAN_RETURN_IF_ERROR(claim("--features", name, true));
  }
  for (const std::string& name : job.drop()) WALKMAN_RETURN_IF_ERROR(claim("--drop", name, false));
  for (const std::string& name : job.categorical()) {
    WALKMAN_RETURN_IF_ERROR(claim("--categorical", name, false));
  }
  return absl::OkStatus();
}

absl::Status ValidateFamily(const Job& job) {
  const Family& family = FamilyOf(job);
  const std::string name = family.traits().name;
  if (!family.has_target() && !(job.target().empty() && job.offset().empty())) {
    return BadInput("--model ", name, " takes no --target or --offset; --drop leaves a column out");
  }
  if (!family.has_target() && (job.l1_auto() || !job.loss().empty())) {
    return BadInput("--l1 auto and --loss need a target, and --model ", name, " has none");
  }
  if (!family.has_classes() && !job.positive().empty()) {
    return BadInput("--positive needs --model ", ListFamilies(Family::Target::kClasses));
  }
  return family.CheckJob(job);
}

// The first of the job's flags that Newton's method cannot go with, or null.
const char* NewtonObstacle(const Job& job) {
  if (const char* flag = WalkFlag(job)) return flag;
  if (!job.loss().empty()) return "--loss";
  if (!job.regularizer().empty()) return "--regularizer";
  if (job.penalty() != Job::LASSO) return "--penalty mcp or scad";
  const bool light = job.metric() == Job::DIAGONAL || job.metric() == Job::IDENTITY;
  return light ? "--metric diagonal or identity" : nullptr;
}

// Whether the job's regulariser is a ridge or none.
bool IsSmooth(const Job& job) {
  return job.l1() == 0 && !job.l1_auto() && !job.non_negative() && job.regularizer().empty();
}

absl::Status ValidateLists(const Job& job) {
  if (job.sites_size() > network::kMaxAgents || job.reference_size() > kMaxDenseTerms) {
    return BadInput("--sites or --reference is longer than any network or model");
  }
  for (const std::string& site : job.sites()) {
    const absl::Status named = network::ValidateAgentName(site);
    if (!named.ok()) return BadInput("--sites: ", named.message());
  }
  for (const std::string& reference : job.reference()) {
    if (reference.find('=') != std::string::npos && reference.size() <= formula::kMaxBytes)
      continue;
    return BadInput("--reference ", Quoted(reference), " is not COLUMN=LEVEL");
  }
  return absl::OkStatus();
}

absl::Status ValidateStudy(const Job& job) {
  WALKMAN_ASSIGN_OR_RETURN(const Study study, ReadStudy(job));
  const Family& family = FamilyOf(job);
  if (!job.by().empty() && !family.traits().tabulates)
    return BadInput("--by needs --model describe");
  if (job.no_cluster_adjust() && job.cluster().empty())
    return BadInput("--no-cluster-adjust needs --cluster");
  if (!job.positive().empty() && study.response && study.response->failures) {
    return BadInput("--positive does not go with cbind(), whose first part is the events");
  }
  const char* flag = FullMetricFlag(job);
  if (flag == nullptr) return absl::OkStatus();
  const bool mixed = study.terms.random_intercept;
  const bool infers = mixed || IsRobust(job) || job.by_site();
  if (infers && (!family.has_target() || !IsUnpenalized(job) || !job.loss().empty())) {
    return BadInput(flag, " needs a regression with no penalty, constraint or --loss");
  }
  if (mixed && IsRobust(job)) return BadInput(flag, " does not work with a random intercept");
  const char* obstacle = job.metric() > Job::FULL       ? "a --metric other than full"
                         : mixed || family.has_events() ? NewtonObstacle(job)
                         : job.plain()                  ? "--plain"
                                                        : nullptr;
  return obstacle == nullptr ? absl::OkStatus() : BadInput(flag, " does not work with ", obstacle);
}

// A mask hides a site only while x is frozen, and only from what is never shown apart.
absl::Status ValidatePrivacy(const Job& job) {
  if (!job.private_()) return absl::OkStatus();
  const auto apart = [](const char* what) {
    return BadInput("--private does not work with ", what, ", which needs each site's own figures");
  };
  const Study study = *ReadStudy(job);
  const auto is_site = [](const std::string& name) {
    return table::NameKey(name) == formula::kSite;
  };
  const auto names_site = [&](const formula::Expression& expression) {
    return std::ranges::any_of(formula::NamesIn(expression), is_site, &formula::Expression::text);
  };
  if (job.by_site()) return apart("--by-site");
  if (study.terms.random_intercept) return apart("a random intercept");
  if (study.where && names_site(*study.where)) return apart(".site in --where");
  if (study.weights && names_site(*study.weights)) return apart(".site in --weights");
  for (const formula::Expression& stratum : study.terms.strata) {
    if (formula::Unwrapped(stratum).kind != formula::Expression::Kind::kName && names_site(stratum))
      return apart(".site inside an expression in strata()");
  }
  if (std::ranges::any_of(study.terms.variables, names_site) ||
      std::ranges::any_of(study.terms.offsets, names_site) ||
      (study.sides && study.sides->left && names_site(*study.sides->left)) ||
      std::ranges::any_of(job.features(), is_site) ||
      std::ranges::any_of(
          std::array{job.target(), job.offset(), job.weights(), job.by(), job.fold_column()},
          is_site)) {
    return apart(".site as a term or a column");
  }
  const bool guesses = job.metric() != Job::FULL && job.metric() != Job::IDENTITY &&
                       TakesQuasiNewtonSteps(job, Job::DIAGONAL);
  if (NewtonObstacle(job) != nullptr && !guesses) {
    return BadInput("--private does not work with ", NewtonObstacle(job),
                    ": that takes a walk, on which each site's own update moves the estimate");
  }
  return absl::OkStatus();
}

absl::Status ValidateCombination(const Job& job) {
  if (job.update() == Job::NEWTON && NewtonObstacle(job) != nullptr) {
    return BadInput("--update newton does not work with ", NewtonObstacle(job));
  }
  const bool sparsity = job.l1() > 0 || job.l1_auto();
  const bool penalty = sparsity || job.l2() > 0 || job.non_negative();
  const bool folds = job.folds() != 0 || !job.fold_column().empty();
  const double least_gamma = job.penalty() == Job::SCAD ? 2 : 1;
  const std::pair<bool, const char*> faults[] = {
      {job.metric() == Job::SPARSE && !MayTakeMetric(job, Job::SPARSE),
       "--metric sparse needs a regression that takes Newton's steps, with no --l1 or constraint"},
      {job.metric() == Job::WORKING_SET && !MayTakeMetric(job, Job::WORKING_SET),
       "--metric working-set needs a lasso or an elastic net that takes Newton's steps"},
      {job.metric() == Job::FULL && !job.regularizer().empty(),
       "--metric full does not work with --regularizer"},
      {!job.regularizer().empty() && penalty,
       "--regularizer replaces --l1, --l2 and --non-negative"},
      {job.penalty() != Job::LASSO && !sparsity, "--penalty mcp and scad need --l1"},
      {job.gamma() != 0 && (job.penalty() == Job::LASSO || job.gamma() <= least_gamma),
       "--gamma must be above 1 with --penalty mcp, or above 2 with --penalty scad"},
      {job.l1_auto() && job.l1() > 0, "--l1 is either a number or auto"},
      {!job.l1_auto() && (folds || !job.l1_grid().empty() || job.l1_rule() != Job::MINIMUM),
       "--folds, --fold-column, --l1-grid and --l1-rule need --l1 auto"},
      {job.folds() != 0 && !job.fold_column().empty(), "give --folds or --fold-column, not both"},
      {job.l1_auto() && Tolerance(job) == 0, "--l1 auto needs a --tol above 0"},
      {job.plain() && ((job.relaxation() != 0 && job.relaxation() != 1) ||
                       job.metric() == Job::FULL || job.metric() == Job::DIAGONAL),
       "--plain uses the identity metric and no relaxation; drop --metric and --relaxation"},
  };
  for (const auto& [broken, rule] : faults) WALKMAN_RETURN_IF_ERROR(Require(!broken, rule));
  return absl::OkStatus();
}

}  // namespace

absl::Status ValidateJob(const Job& job) {
  WALKMAN_RETURN_IF_ERROR(ValidateModel(job));
  WALKMAN_RETURN_IF_ERROR(ValidateRanges(job));
  WALKMAN_RETURN_IF_ERROR(ValidateColumnRoles(job));
  WALKMAN_RETURN_IF_ERROR(ValidateFamily(job));
  WALKMAN_RETURN_IF_ERROR(ValidateLists(job));
  WALKMAN_RETURN_IF_ERROR(ValidateStudy(job));
  WALKMAN_RETURN_IF_ERROR(ValidatePrivacy(job));
  return ValidateCombination(job);
}

SharedAbilities SharedIn(const v1::JobRecord& record) {
  const auto has = [&](const char* name) {
    return std::ranges::count(record.abilities(), name) > 0;
  };
  SharedAbilities shared{.codings = has(kCodings), .diagnostics = has(kDiagnostics)};
  // Every party that has --private has all the rest.
  if (record.job().private_()) return shared;
  shared.thorough = has(kThorough);
  shared.newton = has(kNewton);
  shared.forks = has(kForks);
  shared.studies = has(kStudies);
  shared.wide = has(kWide);
  return shared;
}

const char* WalkFlag(const Job& job) {
  if (job.update() == Job::PROX) return "--update prox";
  if (job.update() == Job::GRADIENT) return "--update gradient";
  if (job.plain()) return "--plain";
  if (job.beta() != 0) return "--beta";
  if (job.relaxation() != 0) return "--relaxation";
  return job.walk() > Job::SWEEP ? "a --walk other than sweep" : nullptr;
}

bool TakesNewtonSteps(const Job& job, Job::Metric metric) {
  return NewtonObstacle(job) == nullptr &&
         (HasCrossProducts(metric) || FamilyOf(job).traits().concave);
}

bool TakesQuasiNewtonSteps(const Job& job, Job::Metric metric) {
  return metric == Job::DIAGONAL && WalkFlag(job) == nullptr && job.penalty() == Job::LASSO &&
         (FamilyOf(job).has_target() || (job.private_() && !FamilyOf(job).traits().concave));
}

bool MayTakeMetric(const Job& job, Job::Metric metric) {
  if (job.metric() != Job::METRIC_AUTO && job.metric() != metric) return false;
  if (!HasCrossProducts(metric)) return FullMetricFlag(job) == nullptr;
  if (job.plain() || FamilyOf(job).traits().concave || !job.regularizer().empty()) return false;
  if (metric == Job::FULL) return !job.private_() || NewtonObstacle(job) == nullptr;
  return NewtonObstacle(job) == nullptr && FamilyOf(job).has_target() &&
         FullMetricFlag(job) == nullptr &&
         (metric == Job::SPARSE ? IsSmooth(job) : job.l1() > 0 || job.l1_auto());
}

const char* FullMetricFlag(const Job& job) {
  if (IsRobust(job)) return job.cluster().empty() ? "--robust" : "--cluster";
  if (job.by_site()) return "--by-site";
  if (FamilyOf(job).has_events()) return "--model cox";
  return ReadStudy(job)->terms.random_intercept ? "a random intercept" : nullptr;
}

bool TakesPart(const Job& job, const std::string& site) {
  return job.sites().empty() || std::ranges::find(job.sites(), site) != job.sites().end();
}

bool TakesGradientSteps(const Job& job) {
  if (job.update() != Job::UPDATE_AUTO) return job.update() == Job::GRADIENT;
  return FamilyOf(job).traits().concave && !job.plain();
}

v1::Program ThisProgram() {
  v1::Program program;
  program.set_version(network::Version());
  for (const Family* family : Families()) {
    program.add_abilities(absl::StrCat("--model ", family->traits().name));
  }
  for (const std::string& setting : network::LaterSettingsOf(*Job::descriptor())) {
    program.add_abilities(setting);
  }
  for (const char* unasked : {kThorough, kStudies, kCodings, kDiagnostics, network::kRelay})
    program.add_abilities(unasked);
  return program;
}

std::string TargetName(const Job& job) {
  if (const auto sides = formula::ParseSides({"", job.formula()}); sides.ok() && sides->left) {
    return ColumnNameOf(*sides->left);
  }
  return job.target().empty() ? "label" : job.target();  // That of a LIBSVM file.
}

double Tolerance(const Job& job) { return job.has_tol() ? job.tol() : kDefaultTolerance; }

int FoldCount(const Job& job) {
  return job.folds() == 0 ? kDefaultFolds : static_cast<int>(job.folds());
}

bool IsUnpenalized(const Job& job) {
  return FamilyOf(job).Constraint() == nullptr && job.l1() == 0 && !job.l1_auto() &&
         job.l2() == 0 && !job.non_negative() && job.regularizer().empty();
}

bool HasEnded(v1::State state) {
  return state != v1::IDLE && state != v1::WAITING && state != v1::RUNNING;
}

}  // namespace walkman::model
