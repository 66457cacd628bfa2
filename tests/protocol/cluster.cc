#include "protocol/cluster.h"

#include <algorithm>
#include <cstdio>

#include "agent/site_worker.h"
#include "base/hash.h"
#include "fit/sums.h"
#include "network/abilities.h"

namespace walkman::testing {
namespace {

auto PlaceOf(const v1::Token& token) { return protocol::RankOf(token.epoch(), token.hop()); }

// Whether the answer to the token may be the site's last word on its rows.
bool Signs(const v1::Token& token) {
  return token.tour().certify() || token.inquiry().has_tabulation();
}

// In all but site01's own orders, and in its proof too.
void SwapKey(v1::Assignment& assignment) {
  const auto proof =
      std::ranges::find(*assignment.mutable_partners(), "site01", &v1::MaskKey::name);
  if (proof == assignment.mutable_partners()->end()) return;
  proof->set_key(masks::KeyPair::Make().value().public_key());
  for (v1::Member& member : *assignment.mutable_record()->mutable_members()) {
    if (member.name() == "site01") member.set_key(proof->key());
  }
}

}  // namespace

Cluster::Cluster(World& world, coordinator::Coordinator::Options options, bool verbose)
    : world_(world),
      options_(std::move(options)),
      verbose_(verbose),
      coordinator_host_(world.now()),
      relay_(world, coordinator_host_),
      ways_(world, relay_) {}

Logger Cluster::LoggerFor(const std::string& who) const {
  if (!verbose_) return SilentLogger();
  return [this, who](Level, const std::string& message) {
    std::printf("%8.3f %s: %s\n", world_.now(), who.c_str(), message.c_str());
  };
}

void Cluster::Violate(const std::string& what) {
  if (violation_.empty()) violation_ = what;
}

Cluster::Site& Cluster::AddSite(model::SiteOptions options) {
  Site& site = sites_.emplace_back(world_.now());
  site.address = options.name + ":1";
  site.options = std::move(options);
  return site;
}

void Cluster::Start(Site& site) {
  if (site.node != nullptr || site.dismissed) return;
  site.host.life = world_.random().Next() | 1;
  site.host.boot = 1000 * world_.random().Uniform();
  site.host.frozen_until = site.busy_until = site.wake = 0;
  site.last_sent.clear();
  site.sums_sent.clear();
  site.roster = {};
  site.late_syncs = 0;
  if (!UsesRelay(site)) relay_audit_.NoteUnable(site.host.life);
  const Logger log = LoggerFor(site.options.name);
  log(Level::kInfo, "starts at " + site.address);
  const auto keyring = masks ? masks->KeyringFor(site.options.name) : nullptr;
  if (keyring) site.key = keyring->key();
  site.key_taken = false;
  site.node = std::make_unique<protocol::Node>(
      std::make_unique<agent::SiteWorker>(site.options, keyring), site.host.life, site.host,
      site.has_disk ? &site.host.disk : nullptr, log);
  if (const absl::Status loaded = site.node->Load(); !loaded.ok()) {
    // The process would exit, and its owner would do as the message says.
    if (MessageOf(loaded).find("damaged") == std::string::npos) Violate(MessageOf(loaded));
    site.host.disk.files().clear();
  }
  site.node->Resume();
  Pump(site);
  Sync(site, 0);
}

void Cluster::Kill(Site& site) {
  LoggerFor(site.options.name)(Level::kInfo, "dies");
  site.host.life = 0;
  site.node.reset();
  relay_.Detach(site.options.name);
}

void Cluster::StartCoordinator() {
  if (coordinator_ != nullptr) return;
  options_.seed = world_.random().Next();
  auto opened = coordinator::Coordinator::Open(options_, coordinator_host_, coordinator_host_.disk,
                                               LoggerFor("coordinator"));
  if (!opened.ok()) {
    if (!coordinator_host_.disk.full) Violate(MessageOf(opened.status()));
    return world_.After(1, [this] { StartCoordinator(); });
  }
  coordinator_ = *std::move(opened);
  coordinator_host_.life = options_.seed | 1;
  coordinator_host_.frozen_until = 0;
  relay_.Start([this](const std::string& name) { return coordinator_->LifeOf(name); });
  Tick();
}

void Cluster::KillCoordinator() {
  LoggerFor("coordinator")(Level::kInfo, "dies");
  coordinator_host_.life = 0;
  coordinator_.reset();
  held_.clear();
  relay_.Stop();
}

bool Cluster::Running() const {
  return coordinator_ != nullptr && coordinator_->newest().state() == v1::RUNNING;
}

void Cluster::Tick() {
  coordinator_->Tick();
  Announce();
  world_.After(0.25, coordinator_host_, [this] { Tick(); });
}

void Cluster::Announce() {
  if (std::exchange(announced_, coordinator_->version()) == coordinator_->version()) return;
  for (const Action& answer : std::exchange(held_, {})) answer();
}

void Cluster::Work(Site& site, const Action& action) {
  if (site.busy_until > world_.now()) {
    return world_.After(site.busy_until - world_.now(), site.host,
                        [this, &site, action] { Work(site, action); });
  }
  action();
  Pump(site);
}

void Cluster::Pump(Site& site) {
  const protocol::Node::Effects effects = site.node->Poll();
  for (const protocol::Node::Call& call : effects.calls) Send(site, call);
  for (const v1::Outcome& outcome : effects.outcomes) {
    site.certified[outcome.task()].insert(site.rows);
    Report(site, outcome);
  }
  const double wait = std::max(site.node->NextWake() - site.host.Steady(), 0.0) + 1e-6;
  if (wait > 1e6 || (site.wake > world_.now() && site.wake <= world_.now() + wait)) return;
  site.wake = world_.now() + wait;
  world_.After(wait, site.host, [this, &site] { Work(site, [] {}); });
}

// One live token in effect: a process's tokens only move forward, and a walk of prox or gradient
// updates never forks.
void Cluster::Audit(Site& site, const protocol::Node::Call& call) {
  const v1::Token& token = *call.token;
  ++tokens_sent_;
  if (masks && !token.has_masking()) Violate(site.options.name + " sent a token with no masks");
  if (Signs(token)) site.certified[call.task].insert(site.rows);
  if (protocol::CarriesSums(token)) AuditSums(site, token, call.name);
  const std::shared_ptr<const v1::Token> before =
      std::exchange(site.last_sent[call.task], call.token);
  if (before == call.token) return;
  const bool siblings = before != nullptr && before->has_fork() && token.has_fork() &&
                        PlaceOf(token) == PlaceOf(*before);
  if (before != nullptr && PlaceOf(token) <= PlaceOf(*before) && !siblings) {
    Violate(absl::StrCat(site.options.name, " went back to hop ", token.hop(), " of epoch ",
                         token.epoch().number(), " from epoch ", before->epoch().number()));
  }
  if (!token.has_walk()) return;
  const uint64_t content = Hash(token.SerializeAsString() + call.name);
  const std::string place =
      absl::StrCat(call.task, " ", token.hop(), " ", token.epoch().SerializeAsString());
  if (walk_tokens_.try_emplace(place, content).first->second != content) {
    Violate(absl::StrCat("the walk forked at hop ", token.hop()));
  }
}

// In each fork a process parts with one set of sums, to one site, and a survey's hold as many
// sites' rows as they claim answers.
void Cluster::AuditSums(Site& site, const v1::Token& sums, const std::string& to) {
  const std::string place = absl::StrCat(sums.hop(), " ", sums.epoch().SerializeAsString());
  const uint64_t content = Hash(sums.SerializeAsString() + to);
  if (site.sums_sent[sums.task()].try_emplace(place, content).first->second != content) {
    Violate(absl::StrCat(site.options.name, " answered twice at hop ", sums.hop()));
  }
  if (!sums.tour().packed_sites().empty()) {
    std::set<uint32_t> signers;
    for (const v1::SiteFit& fit : fit::UnpackFits(sums.tour().packed_sites())) {
      if (!signers.insert(fit.agent()).second) Violate("a site was counted twice");
    }
  }
  const uint64_t rows = sums.survey().survey().rows();
  const uint64_t answers = sums.fork().answers();
  if (sums.has_survey() && !sums.has_masking() &&
      (rows > answers * kSiteRows || rows < answers * (kSiteRows - 1))) {
    Violate(absl::StrCat(answers, " answers hold ", rows, " rows"));
  }
}

absl::StatusOr<v1::TokenReceipt> Cluster::Deliver(Site& site, v1::Token token,
                                                  const std::string& sender, bool relayed) {
  if (relayed) relay_audit_.NoteRelayedToken();
  if (planted.counted_twice && protocol::CarriesSums(token) && token.sender() > 0) {
    v1::Token copy = token;
    copy.set_sender(token.sender() - 1);
    site.node->Receive(std::move(copy), std::nullopt).IgnoreError();
  }
  if (planted.replays && !token.has_fork()) {
    const v1::ProbeReply seen = site.node->board().Probe(token.task());
    if (seen.epoch().number() == token.epoch().number() && token.hop() <= seen.hop()) {
      token.set_hop(seen.hop() + 1);
      ++replays_;
    }
  }
  site.in_fork = token.has_fork();
  const bool certifies = Signs(token) && (!masks || site.node->Knows(token.task()));
  const uint64_t task = token.task();
  absl::StatusOr<v1::TokenReceipt> receipt =
      site.node->Receive(std::move(token), sender, relayed != planted.mistaken_way);
  if (certifies) site.certified[task].insert(site.rows);
  if (receipt.ok() && receipt->has_sums()) AuditSums(site, receipt->sums(), sender);
  if (on_token) on_token(site);
  return receipt;
}

void Cluster::Send(Site& site, const protocol::Node::Call& call) {
  Site& to = *std::ranges::find(sites_, call.name, [](const Site& s) { return s.options.name; });
  const Ways::Trip trip{
      .call = call,
      .sender = site.options.name,
      .from = site.host,
      .listener = to.address == call.address ? &to.host : nullptr,
      .may_relay = UsesRelay(site) && (call.may_relay || planted.relays_regardless),
      .deadline = call.token != nullptr ? 4.0 : 2.0};
  if (call.token != nullptr) {
    Audit(site, call);
    // A call that arrives twice by one way has one answer for the caller, which may be either.
    const auto receipts = std::make_shared<std::array<v1::TokenReceipt, 2>>();
    const auto receive = [this, &to, call, receipts, sender = site.options.name](
                             bool relayed, const World::Answer& answer) {
      if (relayed) relay_audit_.NoteRelayedCall(call.task);
      Work(to, [this, &to, call, receipts, sender, relayed, answer] {
        const absl::StatusOr<v1::TokenReceipt> given = Deliver(to, *call.token, sender, relayed);
        if (given.ok()) (*receipts)[relayed] = *given;
        answer(given.status());
      });
    };
    const auto done = [this, &site, call, receipts](bool relayed, const absl::Status& status) {
      const absl::StatusOr<v1::TokenReceipt> heard =
          status.ok() ? absl::StatusOr<v1::TokenReceipt>((*receipts)[relayed]) : status;
      const bool counts = relayed != planted.mistaken_way;
      Work(site, [&site, call, heard, counts] { site.node->OnSent(call, heard, counts); });
    };
    return ways_.Call(trip, receive, done);
  }
  const auto replies = std::make_shared<std::array<v1::ProbeReply, 2>>();
  const auto probe = [this, &to, call, replies](bool relayed, const World::Answer& answer) {
    if (relayed) relay_audit_.NoteRelayedCall(call.task);
    (*replies)[relayed] = to.node->board().Probe(call.task);
    answer(absl::OkStatus());
  };
  ways_.Call(trip, probe, [this, &site, call, replies](bool relayed, const absl::Status& status) {
    const absl::StatusOr<v1::ProbeReply> heard =
        status.ok() ? absl::StatusOr<v1::ProbeReply>((*replies)[relayed]) : status;
    Work(site, [&site, call, heard] { site.node->OnProbed(call, heard); });
  });
}

bool Cluster::UsesRelay(const Site& site) const {
  return options_.relay && site.thorough && site.has_relay;
}

// The relay's stream shares the connection of Sync, which an agent gives up when that fails.
void Cluster::HangUpIfLost(Site& site, const absl::Status& synced) {
  if (absl::IsDeadlineExceeded(synced) && ++site.late_syncs < 2) return;
  site.late_syncs = 0;
  if (!synced.ok()) relay_.Detach(site.options.name);
}

void Cluster::Sync(Site& site, uint64_t version) {
  v1::SyncRequest request;
  request.mutable_member()->set_name(site.options.name);
  request.mutable_member()->set_address(site.address);
  request.mutable_member()->set_life(site.host.life);
  request.set_version(version);
  site.roster.Mark(request);
  if (site.key && !site.key_taken) *request.mutable_key() = *site.key;
  *request.mutable_status() = site.node->board().Status();
  if (!site.thorough) request.mutable_status()->clear_version();
  if (!site.has_relay) {
    auto& abilities = *request.mutable_status()->mutable_abilities();
    abilities.erase(std::ranges::find(abilities, network::kRelay));
  }
  relay_audit_.NoteStatus(request.status());
  if (UsesRelay(site)) relay_.Attach(site.options.name, site.host);
  const auto reply = std::make_shared<v1::SyncReply>();
  const auto hear = [this, request, reply](const World::Answer& answer) {
    const absl::Status heard = coordinator_->Hear(request);
    Announce();
    if (!heard.ok()) return answer(heard);
    const Action respond = [this, request, reply, answer, sent = std::make_shared<bool>(false)] {
      if (std::exchange(*sent, true)) return;
      *reply = coordinator_->ReplyFor(request).Message(request);
      answer(absl::OkStatus());
    };
    if (request.version() != coordinator_->version()) return respond();
    held_.push_back(respond);
    world_.After(1, coordinator_host_, respond);
  };
  world_.Call(site.host, &coordinator_host_, 4, hear,
              [this, &site, version, reply](const absl::Status& status) {
                if (absl::IsInvalidArgument(status)) Violate(MessageOf(status));
                HangUpIfLost(site, status);
                site.key_taken = status.ok() && reply->has_key();
                if (absl::IsAlreadyExists(status)) {
                  // A late call of its own earlier life looked like a rival. It exits, and is
                  // started again.
                  Kill(site);
                  return world_.After(1, [this, &site] { Start(site); });
                }
                if (!status.ok())
                  return world_.After(0.3, site.host,
                                      [this, &site, version] { Sync(site, version); });
                if (reply->removed()) return Kill(site);
                if (!reply->has_assignment()) return Sync(site, version);
                site.roster.Complete(*reply->mutable_assignment());
                relay_audit_.NoteOrders(reply->assignment().record());
                if (planted.false_certificate) {
                  reply->mutable_assignment()->mutable_record()->mutable_job()->set_tol(0.01);
                }
                if (planted.swapped_key) SwapKey(*reply->mutable_assignment());
                // Orders keep their order, as in the shell's inbox.
                Work(site, [this, &site, assignment = reply->assignment()] {
                  site.node->Assign(assignment);
                  // An agent forgets a task that has ended. A coordinator that could not save that
                  // runs it again, and epochs are then numbered afresh, as after a lost disk.
                  const auto& tasks = assignment.record().tasks();
                  const auto ended = [&](const auto& sent) {
                    return std::ranges::find(tasks, sent.first, &v1::Task::id) == tasks.end();
                  };
                  std::erase_if(site.last_sent, ended);
                  std::erase_if(site.sums_sent, ended);
                  Sync(site, assignment.version());
                });
              });
}

void Cluster::Report(Site& site, const v1::Outcome& outcome) {
  v1::ReportRequest request;
  request.set_name(site.options.name);
  *request.mutable_outcome() = outcome;
  const auto take = [this, request](const World::Answer& answer) {
    answer(coordinator_->Report(request));
    Announce();
  };
  world_.Call(site.host, &coordinator_host_, 4, take,
              [this, &site, outcome](const absl::Status& status) {
                if (absl::IsInvalidArgument(status) || absl::IsPermissionDenied(status))
                  return Violate(MessageOf(status));
                if (!status.ok())
                  world_.After(0.3, site.host, [this, &site, outcome] { Report(site, outcome); });
              });
}

}  // namespace walkman::testing
