#include "agent/protocol/carrier.h"

#include <algorithm>

#include "base/text.h"

namespace walkman::protocol {
namespace {

constexpr uint64_t kDefaultHopsPerAgent = 100'000;

// A chain that stays where it is updates again and sends nothing, so no limit would end that.
constexpr int kMaxStays = 100;

bool GoesOn(const Work::Step& step) {
  const auto* turn = std::get_if<Work::Turn>(&step);
  return turn != nullptr && *turn == Work::Turn::kGoOn;
}

}  // namespace

Carrier::Carrier(std::unique_ptr<Work> work, const v1::Job& job, const v1::Task& task,
                 const solver::Graph& graph, int self, const Clock& clock, std::optional<int> usual)
    : work_(std::move(work)),
      router_(graph, self, job, task, usual),
      clock_(clock),
      task_(task.id()),
      self_(self),
      agents_(graph.size()),
      complete_(graph.complete()),
      hop_limit_(job.max_hops() != 0 ? job.max_hops() : kDefaultHopsPerAgent * agents_) {}

void Carrier::OpenEpoch(v1::Token& token) {
  BeginEpoch();
  token.set_hop(0);
  token.set_earlier_hops(hops_);
  token.set_bytes(bytes_);
  token.set_overlap(overlap_);
  token.set_relayed_hops(relayed_hops_);
  token.clear_visited();
  if (began_ == 0) began_ = clock_.Wall();
  work_->AskFirst(token, began_);  // So that the task's seconds cover its earlier epochs.
}

v1::Checkpoint Carrier::Save() const {
  v1::Checkpoint checkpoint = work_->Save();
  checkpoint.set_hops(hops_);
  checkpoint.set_bytes(bytes_);
  checkpoint.set_overlap(overlap_);
  checkpoint.set_relayed_hops(relayed_hops_);
  return checkpoint;
}

void Carrier::Restore(v1::Checkpoint checkpoint) {
  hops_ = checkpoint.hops();
  bytes_ = checkpoint.bytes();
  overlap_ = checkpoint.overlap();
  relayed_hops_ = checkpoint.relayed_hops();
  work_->Restore(std::move(checkpoint));
}

v1::Outcome Carrier::Abandon(v1::State state, const std::string& message) const {
  v1::Outcome outcome;
  outcome.set_state(state);
  outcome.set_message(message);
  *outcome.mutable_end() = work_->Save();
  return Complete(std::move(outcome));
}

v1::Outcome Carrier::Complete(v1::Outcome outcome) const {
  outcome.set_task(task_);
  outcome.set_message(outcome.state() == v1::MAX_HOPS
                          ? absl::StrCat("stopped at --max-hops ", hop_limit_)
                          : ValidUtf8(outcome.message()));
  // A lone agent counts a hop for each update, and so one for finding that it needs none.
  const bool answered = outcome.state() == v1::CONVERGED;
  outcome.mutable_end()->set_hops(std::max<uint64_t>(hops_, answered ? 1 : 0));
  outcome.mutable_end()->set_bytes(bytes_);
  outcome.mutable_end()->set_overlap(overlap_);
  outcome.mutable_end()->set_relayed_hops(relayed_hops_);
  const double started = outcome.end().course().started();
  if (started != 0) outcome.set_seconds(std::max(0.0, clock_.Wall() - started));
  return outcome;
}

std::optional<v1::Outcome> Carrier::EndingIn(Work::Step step) const {
  auto* outcome = std::get_if<v1::Outcome>(&step);
  return outcome == nullptr ? std::nullopt : std::optional(Complete(std::move(*outcome)));
}

bool Carrier::Follow(v1::Token& token) {
  if (!work_->CanFollow(token)) return false;
  if (began_ == 0) began_ = clock_.Wall();
  const uint64_t in_fork = token.fork().relayed_hops();  // A branch's own hop is counted there.
  if (token.has_survey()) {
    // The agent that opened this epoch may not have known how far earlier ones got.
    if (hops_ > token.earlier_hops() + token.hop()) {
      token.set_earlier_hops(hops_ - token.hop());
      token.set_relayed_hops(relayed_hops_ - std::min(relayed_hops_, in_fork));
    }
    token.set_bytes(std::max(token.bytes(), bytes_));
    token.set_overlap(std::max(token.overlap(), overlap_));
  }
  hops_ = token.earlier_hops() + token.hop();
  bytes_ = token.bytes();
  overlap_ = token.overlap();
  relayed_hops_ = std::min(token.relayed_hops() + in_fork, hops_);
  return true;
}

std::optional<v1::Outcome> Carrier::Answer(v1::Token& token) {
  return EndingIn(work_->Answer(token));
}

std::optional<v1::Outcome> Carrier::Merge(v1::Token part, v1::Token& whole) const {
  return EndingIn(work_->Merge(std::move(part), whole));
}

std::optional<Carrier::Step> Carrier::Handle(v1::Token& token, Watcher* watcher) {
  if (!Follow(token)) return Restart{};
  std::optional<Step> step;
  for (bool wound_up = false; !step;) {
    if (!token.has_walk() && watcher != nullptr && watcher->TakesOver(token)) break;
    step = token.has_walk() ? CarryWalk(token) : CarryQuestion(token, watcher, wound_up);
  }
  return step;
}

std::optional<Carrier::Step> Carrier::CarryQuestion(v1::Token& token, Watcher* watcher,
                                                    bool& wound_up) {
  solver::Visited visited(*token.mutable_visited(), agents_);
  if (!visited.Has(self_)) {
    const double before = watcher != nullptr ? clock_.Busy() : 0;
    if (std::optional<v1::Outcome> outcome = Answer(token)) return *std::move(outcome);
    if (watcher != nullptr) watcher->Answered(token, clock_.Busy() - before);
    visited.Add(self_);
  }
  const int closer = token.has_closer() ? static_cast<int>(token.closer()) : self_;
  if (visited.All() && closer == self_) {
    // Forks on a sparse graph do best to end on its far side.
    const bool cheap = complete_ || (token.slow() == v1::Token::NOTHING && work_->ways() <= 1);
    std::optional<Step> step = Obey(work_->Decide(token, hops_left() == 0, cheap), token);
    if (step || agents_ > 1 || !AsksForUpdate(token)) return step;
    // A lone agent counts a hop for each update, as it does on a walk, so that limits hold.
    solver::Visited(*token.mutable_visited(), agents_).Clear();
    return Pass(token, self_);
  }
  if (OneSweepLeft() && !std::exchange(wound_up, true) && work_->WindUp(token)) {
    return Obey(Work::Turn::kNewSweep, token);
  }
  return Pass(token, visited.All() ? router_.Toward(token, closer) : router_.Sweep(token));
}

std::optional<Carrier::Step> Carrier::CarryWalk(v1::Token& token) {
  solver::Visited visited(*token.mutable_visited(), agents_);
  solver::Random random = router_.RandomFor(token);
  for (int stays = 0;; ++stays) {
    visited.Add(self_);
    const bool closes_sweep = visited.All();
    if (closes_sweep) visited.Clear();
    if (Work::Step step = work_->Update(token, closes_sweep, OneSweepLeft()); !GoesOn(step)) {
      return Obey(std::move(step), token);
    }
    const int next = router_.Walk(token, random, stays > kMaxStays);
    if (next != self_ || agents_ == 1) return Pass(token, next);
  }
}

std::optional<Carrier::Step> Carrier::Obey(Work::Step step, v1::Token& token) const {
  if (auto* outcome = std::get_if<v1::Outcome>(&step)) return Complete(std::move(*outcome));
  if (std::get<Work::Turn>(step) == Work::Turn::kMissed) return Restart{};
  token.clear_visited();
  token.clear_closer();
  if (std::get<Work::Turn>(step) == Work::Turn::kRoundTrip) token.set_closer(self_);
  return std::nullopt;
}

Carrier::Step Carrier::Pass(v1::Token& token, int to) const {
  if (hops_left() == 0) return Abandon(v1::MAX_HOPS, "");
  token.set_hop(token.hop() + 1);
  token.set_sender(self_);
  token.set_bytes(token.bytes() + token.ByteSizeLong());
  return Forward{to};
}

}  // namespace walkman::protocol
