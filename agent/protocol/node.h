#pragma once

#include <map>
#include <memory>
#include <vector>

#include "agent/protocol/board.h"
#include "agent/protocol/custody.h"
#include "agent/protocol/forker.h"
#include "agent/protocol/scout.h"
#include "base/log.h"
#include "base/storage.h"
#include "walkman/v1/state.pb.h"

namespace walkman::protocol {

// An agent's protocol as a state machine: events come in through its methods, and Poll says what to
// send. It does no I/O but through the Clock, the Storage and the Worker, so tests run it on
// a simulated network. Not thread-safe, apart from its Board.
class Node {
 public:
  // A ReceiveToken call, or a Probe if `token` is null.
  struct Call {
    // A Probe of no task, which is to go by the connection that tokens take.
    bool greeting() const { return task == 0; }

    uint64_t task;
    uint64_t id;
    std::string name;
    std::string address;
    std::shared_ptr<const v1::Token> token;
    double made = 0;        // On the steady clock.
    bool may_relay = true;  // False in a job with a party that cannot count relayed hops.
  };

  struct Effects {
    std::vector<Call> calls;            // Each must come back, to OnSent or OnProbed.
    std::vector<v1::Outcome> outcomes;  // Each must be offered to the coordinator until it answers.
  };

  // `life` is random for each run. `storage` may be null; it and the clock must outlive this.
  Node(std::unique_ptr<Worker> worker, uint64_t life, const Clock& clock, Storage* storage,
       Logger log);
  ~Node();

  // Loads the state folder. Resume then takes up its job, which may take as long as reading the
  // file.
  absl::Status Load();
  void Resume();

  // Orders that this agent cannot follow end their job, with the reason.
  void Assign(v1::Assignment assignment);

  bool Knows(uint64_t task) const { return lanes_.contains(task); }
  bool Idle() const { return lanes_.empty(); }
  bool MayRelay() const { return Idle() || orders_->may_relay; }

  // `peer` is the caller's certified name, if links are authenticated. `relayed` says that the
  // token, or the receipt, came through the relay.
  absl::StatusOr<v1::TokenReceipt> Receive(v1::Token token, const std::optional<std::string>& peer,
                                           bool relayed = false);

  void OnSent(const Call& call, absl::StatusOr<v1::TokenReceipt> receipt, bool relayed = false);
  void OnProbed(const Call& call, const absl::StatusOr<v1::ProbeReply>& reply);

  // Call after every event, and at NextWake on the steady clock.
  Effects Poll();
  double NextWake() const;

  // Whether a token is here that no neighbour has taken.
  bool Holding() const;

  // Sends such tokens at the next Poll, whatever the job's pace.
  void Hurry();

  // Writes the state folder now.
  void Save();

  const Board& board() const { return board_; }

 private:
  // One running task.
  struct Lane;

  // Takes up an assignment: drops the lanes of tasks that it no longer has, and starts the others'.
  void Follow(v1::Assignment assignment, const v1::AgentState& saved);

  // Reports every task of orders that cannot be followed as having ended for that reason.
  void Refuse(const v1::JobRecord& record, const absl::Status& reason);

  // Resumes the task from `saved`, if that has it, and opens an epoch if no other agent will.
  void StartLane(const v1::Task& task, const v1::AgentState& saved);

  // Makes a token that outranks every one seen here. `reason` is logged, unless it is empty.
  void OpenEpoch(Lane& lane, const std::string& reason);

  // Takes custody of a checked token, and then hands it on or ends the task.
  void Process(Lane& lane, v1::Token token);

  // Does what the Forker says. Sums for `asker`, whose call is being answered, may ride its
  // receipt.
  void Obey(Lane& lane, Forker::Move move, int asker = -1);

  // Records the task's outcome and offers it to the coordinator.
  void Finish(Lane& lane, v1::Outcome outcome);

  // Bring the board up to date. `working` says that the token is here, though not yet handed on.
  void Post(const Lane& lane, bool working = false);
  void PostWarning();

  Lane* Find(uint64_t task);  // Null if the task is not running here.
  bool PastDeadline() const { return deadline_ != 0 && clock_.Wall() >= deadline_; }

  const std::unique_ptr<Worker> worker_;
  const uint64_t life_;
  const Clock& clock_;
  Storage* storage_;
  Logger log_;
  Board board_;
  Scout scout_;

  std::shared_ptr<const Orders> orders_ = std::make_shared<Orders>();
  std::map<uint64_t, std::unique_ptr<Lane>> lanes_;  // One for each running task.
  double deadline_ = 0;
  std::optional<v1::AgentState> loaded_;
  std::optional<double> save_at_;
  bool save_failed_ = false;
  std::string refusal_;  // Of the newest orders.
  std::vector<v1::Outcome> outcomes_;
};

}  // namespace walkman::protocol
