#include "protocol/scenario.h"

#include <algorithm>
#include <span>

#include "model/job.h"
#include "model/result/result.h"
#include "protocol/cluster.h"
#include "protocol/relay_storm.h"
#include "protocol/studies.h"
#include "support/pooled.h"

namespace walkman::testing {
namespace {

constexpr double kStormSeconds = 15;
constexpr double kLongestFault = 12;
constexpr double kRecoverySeconds = 600;

using Site = Cluster::Site;

class Scenario {
 public:
  Scenario(uint64_t seed, const ScenarioOptions& options)
      : world_(seed),
        agents_(options.masked ? 3 + Below(4) : 1 + Below(Chance(0.25) ? 9 : 6)),
        cluster_(world_, DrawNetwork(options.relay), options.verbose) {
    cluster_.planted = options.planted;
    DrawJob(seed);
    if (options.study) MakeStudy(seed, data_, job_);
    if (options.masked) MakePrivate();
    for (model::SiteOptions& options : SitesOf(data_)) {
      options.policy.require_private = required_;
      Site& site = cluster_.AddSite(std::move(options));
      site.has_disk = Chance(0.7);
      site.rows = kSiteRows;
      site.host.effort = Chance(0.05) ? 0.03 : 0;
    }
    if (options.relay) relay_.emplace(world_, cluster_, agents_);
    // The last site is a spare, which may join.
    for (int k = 0; k < agents_; ++k)
      world_.After(Span(1), [this, k] { cluster_.Start(cluster_.sites()[k]); });
    world_.After(Span(1), [this] { cluster_.StartCoordinator(); });
    world_.After(1, [this] { Submit(); });
    if (Chance(0.7)) {
      world_.loss = Span(0.08);
      world_.lateness = Span(0.08);
      world_.duplication = Span(0.3);
    }
    // A forked job may be over in a moment, so some faults wait for a token instead of a time.
    for (int faults = Below(10); faults > 0; --faults) {
      if (Chance(0.5)) {
        ambushes_.insert(Below(20 * agents_));
      } else {
        world_.After(1 + Span(kStormSeconds), [this] { Strike(ChooseVictim()); });
      }
    }
    cluster_.on_token = [this](Site& site) { Ambush(site); };
  }

  Verdict Run() {
    const auto ended = [this] {
      return cluster_.coordinator() != nullptr &&
             model::HasEnded(cluster_.coordinator()->newest().state());
    };
    world_.RunUntil([] { return false; }, 2 + kStormSeconds + kLongestFault);
    world_.loss = world_.lateness = world_.duplication = 0;
    Verdict verdict;
    const bool over = world_.RunUntil([&] { return refused_ || ended(); }, kRecoverySeconds);
    if (refused_) {
      world_.Note("a job was refused for want of the relay");
    } else if (over) {
      const v1::JobRecord record = cluster_.coordinator()->newest();
      const v1::Result result = model::MakeResult(record);
      verdict.answer = Judge(result, record);
      verdict.count = cluster_.relay_audit().CheckCount(result, relay_ && relay_->all_dial_out());
      if (result.relayed_hops() > 0) {
        world_.Note(result.relayed_hops() < result.hops() ? "some hops were relayed"
                                                          : "every hop was relayed");
      }
      verdict.progress = AwaitQuiet(record.state());
    } else {
      verdict.progress = absl::StrCat("the job did not end after the faults had healed and ",
                                      cluster_.tokens_sent(), " tokens: ", job_.ShortDebugString());
    }
    verdict.rule =
        cluster_.violation() + cluster_.relay().violation() + cluster_.relay_audit().violation();
    if (cluster_.masks) {
      verdict.rule += cluster_.masks->violation();
      verdict.exact_totals = cluster_.masks->exact_totals();
    }
    verdict.replays = cluster_.replays();
    verdict.struck_forks = struck_forks_;
    verdict.events = world_.events();
    return verdict;
  }

 private:
  std::string AwaitQuiet(v1::State state) {
    const auto informed = [&] {
      return std::ranges::all_of(cluster_.sites(), [&](const Site& site) {
        return site.node == nullptr || site.dismissed ||
               (site.node->board().Status().tasks().empty() &&
                site.node->board().Status().state() == state);
      });
    };
    if (!world_.RunUntil(informed, 30)) return "an agent never heard that the job had ended";
    world_.RunUntil([] { return false; }, 5);
    const uint64_t sent = cluster_.tokens_sent();
    const bool lives = world_.RunUntil([&] { return cluster_.tokens_sent() > sent; }, 3);
    return lives ? "a token outlived the job" : "";
  }

  int Below(int bound) { return world_.random().Below(bound); }
  double Span(double most) { return most * world_.random().Uniform(); }
  bool Chance(double p) { return world_.Chance(p); }

  coordinator::Coordinator::Options DrawNetwork(bool relay) {
    coordinator::Coordinator::Options options;
    options.agents = agents_;
    options.relay = relay;
    const char* const names[] = {"complete", "complete", "ring", "star", "grid", "one-way"};
    options.topology.set_name(names[Below(agents_ > 1 ? 6 : 5)]);
    for (int k = 0; options.topology.name() == "one-way" && k < agents_; ++k) {
      v1::Topology::Arc& arc = *options.topology.add_arcs();
      arc.set_from(absl::StrCat("site0", k));
      arc.set_to(absl::StrCat("site0", (k + 1) % agents_));
      arc.set_weight(1);
    }
    can_join_ = options.topology.arcs().empty();
    return options;
  }

  void DrawJob(uint64_t seed) {
    Shape shape;
    shape.model = Chance(0.5) ? v1::Job::LINEAR : v1::Job::POISSON;
    shape.columns = 2;
    shape.site_rows.assign(agents_ + 1, kSiteRows);
    data_ = MakeDataset(shape, seed);
    // No count is zero, so every subset of the rows has an answer.
    for (Row& row : data_.rows) row.y += 1;
    job_ = JobFor(shape);
    job_.set_seed(seed);
    job_.set_pace(Chance(0.3) ? 0 : Span(400));
    if (Chance(0.15)) job_.set_metric(v1::Job::DIAGONAL);
    if (Chance(0.1)) job_.set_walk(v1::Job::UNIFORM);
    if (Chance(0.1)) job_.set_update(v1::Job::PROX);
    if (Chance(0.4)) job_.set_tokens(1 + Below(3));
    if (Chance(0.1)) {
      job_.set_l1_auto(true);
      job_.set_folds(2);
      for (const double l1 : {0.2, 0.02}) job_.add_l1_grid(l1);
    } else if (Chance(0.3)) {
      job_.set_l1(0.05);
    }
    if (model::IsUnpenalized(job_) && job_.metric() != v1::Job::DIAGONAL && Chance(0.3)) {
      // Close enough that the sites must whiten them.
      for (Row& row : data_.rows) row.x[1] = row.x[0] + 1e-4 * row.x[1];
      close_columns_ = true;
    }
    if (seed % 5 == 4 && !close_columns_ && job_.metric() == v1::Job::METRIC_AUTO &&
        model::WalkFlag(job_) == nullptr) {
      job_.set_metric(model::IsUnpenalized(job_) ? v1::Job::SPARSE : v1::Job::WORKING_SET);
    }
    if (job_.l1_auto() || job_.metric() == v1::Job::DIAGONAL) job_.set_pace(job_.pace() / 8);
  }

  void MakePrivate() {
    cluster_.masks.emplace();
    job_.set_private_(true);
    job_.clear_walk(), job_.clear_update();
    if (Chance(0.2)) required_ = agents_;
  }

  void Submit() {
    if (cluster_.coordinator() != nullptr) {
      const absl::Status status = cluster_.coordinator()->Submit(job_).status();
      if (status.ok()) return cluster_.Announce();
      refused_ = relay_ && absl::IsInvalidArgument(status) && relay_->Excuses(MessageOf(status));
      if (refused_) return;
    }
    world_.After(0.3, [this] { Submit(); });
  }

  void Crash(Site& site, double seconds) {
    cluster_.Kill(site);
    auto& files = site.host.disk.files();
    if (Chance(0.2)) files.clear();
    if (Chance(0.1) && !files.empty())
      files.begin()->second.resize(Below(static_cast<int>(files.begin()->second.size())));
    if (Chance(0.2)) site.address += "1";
    site.thorough = job_.private_() || close_columns_ || job_.tokens() != 0 ||
                    !job_.formula().empty() || job_.metric() > v1::Job::IDENTITY || Chance(0.8);
    if (relay_) relay_->Reinstall(site);
    world_.After(seconds, [this, &site] { cluster_.Start(site); });
  }

  void CrashCoordinator(double seconds) {
    cluster_.KillCoordinator();
    world_.After(seconds, [this] { cluster_.StartCoordinator(); });
  }

  void Cut(const Host& from, const Host& to, double seconds) {
    world_.After(seconds,
                 [this, cut = world_.cuts.emplace(&from, &to)] { world_.cuts.erase(cut); });
  }

  void Partition(double seconds) {
    std::vector<const Host*> sides[2];
    sides[Below(2)].push_back(&cluster_.coordinator_host());
    for (const Site& site : cluster_.sites()) sides[Below(2)].push_back(&site.host);
    for (const Host* a : sides[0]) {
      for (const Host* b : sides[1]) Cut(*a, *b, seconds), Cut(*b, *a, seconds);
    }
  }

  // The site comes back without its first row.
  void ChangeFile(int index, double seconds) {
    Dataset changed = data_;
    changed.rows.erase(changed.rows.begin() + index * kSiteRows);
    Crash(cluster_.sites()[index], seconds);
    cluster_.sites()[index].rows = kSiteRows - 1;
    if (!cluster_.planted.stale_rows) cluster_.sites()[index].options = SitesOf(changed)[index];
    cluster_.sites()[index].options.policy.require_private = required_;
  }

  // A process that the coordinator had not yet heard from joins anew, so the operator keeps watch.
  void Remove(Site& site) {
    if (cluster_.Running() && cluster_.coordinator()->Remove(site.options.name).ok()) {
      site.dismissed = true;
      if (Chance(0.5)) cluster_.Kill(site);
      cluster_.Announce();
    }
    if (site.dismissed) world_.After(10, [this, &site] { Remove(site); });
  }

  void Cancel() {
    if (cluster_.coordinator() == nullptr) return;
    const absl::Status status = cluster_.coordinator()->Cancel(0).status();
    cancelled_ = cancelled_ || status.ok();
    cancel_unsaved_ = cancel_unsaved_ || absl::IsInternal(status);
    cluster_.Announce();
  }

  // Strikes soon after a site has taken a token: that site, as it forks, answers or merges.
  void Ambush(const Site& site) {
    if (!ambushes_.contains(arrivals_++) || world_.now() > kStormSeconds) return;
    const auto index =
        static_cast<int>(std::ranges::find(cluster_.sites(), site.address, &Site::address) -
                         cluster_.sites().begin());
    if (index < agents_)
      world_.After(Chance(0.5) ? 0 : Span(0.05), [this, index] { Strike(index); });
  }

  int ChooseVictim() {
    int index = Below(agents_);
    for (int k = 0; k < agents_; ++k) {
      const Site& other = cluster_.sites()[k];
      if (other.node != nullptr && other.node->Holding() && Chance(0.5)) index = k;
    }
    return index;
  }

  void Strike(int index) {
    const double seconds = Chance(0.5) ? Span(1) : Span(kLongestFault);
    Site& site = cluster_.sites()[index];
    struck_forks_ += site.in_fork && cluster_.Running() ? 1 : 0;
    Host& host = Chance(0.8) ? site.host : cluster_.coordinator_host();
    const std::pair<int, Action> faults[] = {
        {12, [&] { Crash(site, seconds); }},
        {4, [&] { CrashCoordinator(seconds); }},
        {2,
         [&] {
           for (int k = 0; k < agents_; ++k) Crash(cluster_.sites()[k], Span(seconds));
           CrashCoordinator(seconds);
         }},
        {4, [&] { host.frozen_until = world_.now() + seconds; }},
        {2, [&] { site.busy_until = world_.now() + seconds; }},
        {4, [&] { Cut(host, cluster_.sites()[Below(agents_)].host, seconds); }},
        {4, [&] { Partition(seconds); }},
        {2, [&] { host.skew += Span(2000) - 1000; }},
        {4,
         [&] {
           host.disk.full = true;
           world_.After(seconds, [&host] { host.disk.full = false; });
         }},
        {2, [&] { ChangeFile(index, seconds); }},
        {std::ranges::count(cluster_.sites(), true, &Site::dismissed) + 1 < agents_ ? 2 : 0,
         [&] { Remove(site); }},
        {can_join_ && cluster_.Running() ? 2 : 0, [&] { cluster_.Start(cluster_.sites().back()); }},
        {Chance(0.3) ? 1 : 0, [&] { Cancel(); }},
        {relay_ ? 30 : 0, [&] { relay_->Strike(site, seconds); }},
    };
    int total = 0;
    for (const auto& [weight, fault] : faults) total += weight;
    int drawn = Below(total);
    for (const auto& [weight, fault] : faults) {
      if ((drawn -= weight) < 0) return fault();
    }
  }

  // The sites that a private result would list, with the rows that each process had.
  v1::Result WithSites(v1::Result result, const v1::JobRecord& record) {
    for (Site& site : cluster_.sites()) {
      if (std::ranges::count(record.members(), site.options.name, &v1::Member::name) == 0) continue;
      v1::SiteResult& listed = *result.add_sites();
      listed.set_name(site.options.name);
      const std::set<int>& rows = site.certified[record.outcome().task()];
      listed.set_rows(rows.size() == 1 ? *rows.begin() : 0);
    }
    return result;
  }

  std::string Judge(v1::Result result, const v1::JobRecord& record) {
    const uint64_t task = record.outcome().task();
    if (relay_ && result.state() == v1::BAD_INPUT && relay_->Excuses(result.message())) {
      world_.Note("a job ended for want of the relay");
      return "";
    }
    if (relay_ && relay_->doomed() && result.state() != v1::CANCELLED)
      return "a job that needs the relay, with a party that lacks it, did not end as BAD_INPUT";
    if (job_.private_()) {
      if (!result.sites().empty()) return "a private result lists its sites";
      const bool too_few = record.members_size() < std::max(required_, masks::kFewestSites);
      if (too_few && result.state() == v1::CONVERGED)
        return "a private job of too few sites converged";
      if (too_few && result.state() == v1::BAD_INPUT) return "";
      if (result.state() == v1::CONVERGED) result = WithSites(std::move(result), record);
    }
    // A lone site may draw the same count in every row that it keeps, and then no l1 can be chosen.
    const auto kept = std::span(data_.rows).subspan(1, kSiteRows - 1);
    const bool flat =
        agents_ == 1 && std::ranges::count(kept, kept[0].y, &Row::y) == std::ssize(kept);
    if (flat && job_.l1_auto() && result.state() == v1::BAD_INPUT) return "";
    if (cancel_unsaved_ && result.state() == v1::CANCELLED) return "";
    const bool study = !job_.formula().empty() && !cancelled_;
    // A lone site has no random intercept, and its few rows may well be separated.
    const bool hopeless =
        result.message().ends_with("at two sites") || result.state() == v1::SEPARATED;
    if (study && result.agents() == 1 && result.sites().empty() && hopeless) return "";
    if ((!study || result.sites().empty()) &&
        result.state() != (cancelled_ ? v1::CANCELLED : v1::CONVERGED)) {
      return absl::StrCat("the job ended as ", v1::State_Name(result.state()), ": ",
                          result.message());
    }
    if (cancelled_) return "";
    Dataset used;
    for (int k = 0; k <= agents_; ++k) {
      Site& site = cluster_.sites()[k];
      const auto listed =
          std::ranges::find(result.sites(), site.options.name, &v1::SiteResult::name);
      const bool present = listed != result.sites().end();
      const std::string joining =
          absl::StrCat("site ", site.options.name, " joined during the job");
      const bool rejoined = std::ranges::count(result.notes(), joining) > 0;
      if (site.dismissed && present && !rejoined)
        return "the result includes the removed " + site.options.name;
      if (k < agents_ && !site.dismissed && !present)
        return "the result leaves out " + site.options.name;
      if (!present) continue;
      // A file may change after its site has signed, so the one that it signed with counts.
      const int rows = static_cast<int>(listed->rows());
      if (!site.certified[task].contains(rows)) {
        return absl::StrCat("the result has ", rows, " rows of ", site.options.name,
                            ", whose file had another number when it signed");
      }
      const auto end = data_.rows.begin() + (k + 1) * kSiteRows;
      used.rows.insert(used.rows.end(), end - rows, end);
    }
    if (std::cmp_not_equal(result.rows(), used.rows.size())) {
      return absl::StrCat("the survey counted ", result.rows(), " of ", used.rows.size(), " rows");
    }
    if (study) return CompareWithCalmRun(job_, result, used);
    v1::Job job = job_;
    job.set_l1(result.l1());
    const double distance = DistanceFrom(PooledFit(used, job), result, used);
    return distance < 1e-6 ? ""
                           : absl::StrCat("CONVERGED ", distance, " away from the pooled answer");
  }

  World world_;
  int agents_;
  bool can_join_;
  Cluster cluster_;
  std::optional<RelayStorm> relay_;
  Dataset data_;
  v1::Job job_;
  std::set<int> ambushes_;  // The arrivals that bring a fault.
  int required_ = 0;        // The sites' --require-private.
  int arrivals_ = 0;
  int struck_forks_ = 0;
  bool close_columns_ = false;
  bool refused_ = false;  // At its submission, and rightly.
  bool cancelled_ = false;
  bool cancel_unsaved_ = false;  // The operator was told that a restart would undo it.
};

}  // namespace

Verdict RunScenario(uint64_t seed, const ScenarioOptions& options) {
  return Scenario(seed, options).Run();
}

}  // namespace walkman::testing
