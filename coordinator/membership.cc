#include "coordinator/membership.h"

#include <algorithm>

#include "base/text.h"
#include "model/job.h"
#include "network/abilities.h"
#include "network/members.h"

namespace walkman::coordinator {
namespace {

// Agents call about once a second.
constexpr double kSilence = 3.5;
constexpr double kLongestFlight = 0.5;
constexpr size_t kRememberedRemovals = 1000;
constexpr size_t kRememberedLives = 8;

void Remember(uint64_t life, size_t limit, std::vector<uint64_t>& lives) {
  if (lives.size() >= limit) lives.erase(lives.begin());
  lives.push_back(life);
}

}  // namespace

bool Membership::Entry::Reachable(double now) const {
  return heard && !hung_up && now - *heard < kSilence;
}

absl::StatusOr<Membership::Change> Membership::Hear(const v1::SyncRequest& request, double now,
                                                    double expires) {
  const v1::Member& member = request.member();
  const auto [place, joined] = entries_.try_emplace(member.name());
  Entry& entry = place->second;
  const bool moved = entry.member.address() != member.address();
  const bool restarted = !joined && entry.member.life() != member.life();
  // Two processes cannot listen at one address, but can both be behind the relay.
  const bool may_be_rival = moved || network::IsRelayAddress(member.address());
  if (restarted && may_be_rival && entry.Reachable(now)) {
    if (std::exchange(entry.rival, member.life()) != member.life()) entry.rival_since = now;
    const std::string holder = absl::StrCat("the name ", Quoted(member.name()),
                                            " is in use by the agent at ", entry.member.address());
    // A call that was already on its way does not show that the old process is alive.
    if (entry.heard > entry.rival_since + kLongestFlight) return absl::AlreadyExistsError(holder);
    return absl::UnavailableError(holder + "; checking whether that is still running");
  }
  if (restarted) Remember(entry.member.life(), kRememberedLives, entry.earlier_lives);
  if (restarted) entry.key.reset();
  // A renewed certificate signs the same key again.
  const bool keyed =
      request.has_key() &&
      (entry.key == nullptr || (entry.key->key() == request.key().key() &&
                                entry.key->certificates() != request.key().certificates()));
  if (keyed) entry.key = std::make_shared<const v1::MaskKey>(request.key());
  entry.member = member;
  entry.member.set_key(entry.key ? entry.key->key() : "");
  entry.heard = now;
  entry.hung_up = false;
  entry.expires = expires;
  entry.refused.clear();
  entry.status = request.status();
  // Only after an upgrade of the coordinator can a process that it knew state another version.
  v1::Program program = network::ProgramIn(request.status());
  const bool renewed = restarted || moved || program.version() != entry.program.version();
  entry.program = std::move(program);
  if (joined) removals_ = std::min(removals_, std::max(0, agents_ - size()));
  return joined    ? Change::kJoined
         : renewed ? Change::kRestarted
         : keyed   ? Change::kKeyed
                   : Change::kNone;
}

void Membership::NoteRefusal(const std::string& name, const std::string& cause) {
  if (const auto found = entries_.find(name); found != entries_.end())
    found->second.refused = cause;
}

void Membership::HangUp(const v1::Member& member) {
  const auto found = entries_.find(member.name());
  if (found != entries_.end() && found->second.member.life() == member.life()) {
    found->second.hung_up = true;
  }
}

void Membership::Remove(const std::string& name) {
  const Entry& entry = entries_.at(name);
  for (const uint64_t life : entry.earlier_lives)
    Remember(life, kRememberedRemovals, removed_lives_);
  Remember(entry.member.life(), kRememberedRemovals, removed_lives_);
  if (size() == expected()) ++removals_;
  untold_.insert(name);
  entries_.erase(name);
}

bool Membership::WasRemoved(const v1::Member& member) const {
  return untold_.contains(member.name()) || std::ranges::count(removed_lives_, member.life()) > 0;
}

bool Membership::Told(const v1::Member& member) {
  if (untold_.erase(member.name()) == 0) return false;
  Remember(member.life(), kRememberedRemovals, removed_lives_);
  return true;
}

bool Membership::Ready(const v1::Job& job) const {
  const auto is_member = [&](const std::string& name) { return entries_.contains(name); };
  return complete() || (!job.sites().empty() && std::ranges::all_of(job.sites(), is_member));
}

absl::Status Membership::CheckSites(const v1::Job& job) const {
  for (const std::string& name : job.sites()) {
    if (!complete() || entries_.contains(name)) continue;
    return BadInput("--sites names ", Quoted(name), ", but the sites are ", ListNames(Names()));
  }
  return absl::OkStatus();
}

absl::Status Membership::CheckAbilities(const v1::Job& job) const {
  absl::Status first;
  std::vector<std::string> others;
  for (const auto& [name, entry] : entries_) {
    if (!model::TakesPart(job, name)) continue;
    const absl::Status able = network::RequireAbilities(job, entry.program, "site " + name);
    if (!able.ok() && !first.ok()) others.push_back(name);
    first.Update(able);
  }
  first.Update(CheckRelay(job));
  return others.empty() ? first : BadInput(first.message(), ", and also ", ListNames(others));
}

absl::Status Membership::CheckRelay(const v1::Job& job) const {
  std::vector<std::string> relayed;
  std::vector<std::string> unable;
  for (const auto& [name, entry] : entries_) {
    if (!model::TakesPart(job, name)) continue;
    if (network::IsRelayAddress(entry.member.address())) relayed.push_back(name);
    if (!network::Has(entry.program, network::kRelay)) unable.push_back(name);
  }
  if (relayed.empty() || unable.empty()) return absl::OkStatus();
  return BadInput("only the relay leads to ", ListNames(relayed),
                  ", and an earlier release cannot use it; upgrade ", ListNames(unable));
}

std::vector<std::string> Membership::Names(const v1::Job& job) const {
  std::vector<std::string> names;
  names.reserve(entries_.size());
  for (const auto& [name, entry] : entries_) {
    if (model::TakesPart(job, name)) names.push_back(name);
  }
  return names;
}

void Membership::Save(v1::CoordinatorState& state) const {
  for (const auto& [name, entry] : entries_) {
    *state.add_members() = entry.member;
    (*state.mutable_programs())[name] = entry.program;
    if (entry.expires != 0) (*state.mutable_certificates_expire())[name] = entry.expires;
  }
  network::ForgetKeys(*state.mutable_members());
  state.set_agents(agents_);
  state.mutable_untold()->Add(untold_.begin(), untold_.end());
  state.set_removals(removals_);
  state.mutable_removed_lives()->Add(removed_lives_.begin(), removed_lives_.end());
}

void Membership::Restore(const v1::CoordinatorState& state) {
  for (const v1::Member& member : state.members()) {
    Entry& entry = entries_[member.name()];
    entry.member = member;
    const auto known = state.programs().find(member.name());
    entry.program = known != state.programs().end() ? known->second : network::FirstRelease();
    if (state.certificates_expire().contains(member.name()))
      entry.expires = state.certificates_expire().at(member.name());
  }
  // A new --agents is meant as typed. 0.1.0 did not store it, and never took a removal back.
  if (state.agents() == 0 || state.agents() == static_cast<uint32_t>(agents_)) {
    removals_ =
        static_cast<int>(std::min<int64_t>(state.removals(), std::max(0, agents_ - size())));
  }
  removed_lives_.assign(state.removed_lives().begin(), state.removed_lives().end());
  untold_.insert(state.untold().begin(), state.untold().end());
}

}  // namespace walkman::coordinator
