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
                 const solver::Graph& graph, int self, const Clock& clock)
    : work_(std::move(work)),
      router_(graph, self, job, task),
      clock_(clock),
      task_(task.id()),
      self_(self),
      agents_(graph.size()),
      hop_limit_(job.max_hops() != 0 ? job.max_hops() : kDefaultHopsPerAgent * agents_) {}

void Carrier::OpenEpoch(v1::Token& token) {
  BeginEpoch();
  token.set_hop(0);
  token.set_earlier_hops(hops_);
  token.set_bytes(bytes_);
  token.clear_visited();
  work_->AskFirst(token, clock_.Wall());
}

v1::Checkpoint Carrier::Save() const {
  v1::Checkpoint checkpoint = work_->Save();
  checkpoint.set_hops(hops_);
  checkpoint.set_bytes(bytes_);
  return checkpoint;
}

void Carrier::Restore(v1::Checkpoint checkpoint) {
  hops_ = checkpoint.hops();
  bytes_ = checkpoint.bytes();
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
  outcome.mutable_end()->set_hops(hops_);
  outcome.mutable_end()->set_bytes(bytes_);
  const double started = outcome.end().course().started();
  if (started != 0) outcome.set_seconds(std::max(0.0, clock_.Wall() - started));
  return outcome;
}

Carrier::Step Carrier::Handle(v1::Token& token) {
  if (!work_->CanFollow(token)) return Restart{};
  if (token.has_survey()) {
    // The agent that opened this epoch may not have known how far earlier ones got.
    if (hops_ > token.earlier_hops() + token.hop()) token.set_earlier_hops(hops_ - token.hop());
    token.set_bytes(std::max(token.bytes(), bytes_));
  }
  hops_ = token.earlier_hops() + token.hop();
  bytes_ = token.bytes();
  std::optional<Step> step;
  while (!step) step = token.has_walk() ? CarryWalk(token) : CarryQuestion(token);
  return *std::move(step);
}

std::optional<Carrier::Step> Carrier::CarryQuestion(v1::Token& token) {
  solver::Visited visited(*token.mutable_visited(), agents_);
  if (!visited.Has(self_)) {
    if (Work::Step step = work_->Answer(token); !GoesOn(step)) return Obey(std::move(step), token);
    visited.Add(self_);
  }
  if (visited.All()) return Obey(work_->Decide(token, hops_ >= hop_limit_), token);
  return Pass(token, router_.Sweep(token));
}

std::optional<Carrier::Step> Carrier::CarryWalk(v1::Token& token) {
  solver::Visited visited(*token.mutable_visited(), agents_);
  solver::Random random = router_.RandomFor(token);
  const bool wind_up = hops_ + agents_ - 1 == hop_limit_;
  for (int stays = 0;; ++stays) {
    visited.Add(self_);
    const bool closes_sweep = visited.All();
    if (closes_sweep) visited.Clear();
    if (Work::Step step = work_->Update(token, closes_sweep, wind_up); !GoesOn(step)) {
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
  return std::nullopt;
}

Carrier::Step Carrier::Pass(v1::Token& token, int to) const {
  if (hops_ >= hop_limit_) return Abandon(v1::MAX_HOPS, "");
  token.set_hop(token.hop() + 1);
  token.set_sender(self_);
  token.set_bytes(token.bytes() + token.ByteSizeLong());
  return Forward{to};
}

}  // namespace walkman::protocol
