#include "coordinator/server/relay_server.h"

#include "base/text.h"
#include "rpc/rights.h"
#include "rpc/runtime.h"

namespace walkman::coordinator {
namespace {

// A party that takes no message for this long is dropped, since it holds up all who send to it.
// The slowest link that is taken to work needs half as long for one.
constexpr double kStallSeconds = 30;
constexpr double kStallLookSeconds = 1;

}  // namespace

// A tag on the queue.
struct RelayServer::Step {
  Stream* stream;
  bool busy = false;

  void* Begin() {
    busy = true;
    return this;
  }
};

// It lasts until no step is busy.
struct RelayServer::Stream {
  grpc::ServerContext context;
  grpc::ServerAsyncReaderWriter<v1::RelayMessage, v1::RelayMessage> call{&context};
  std::string name;
  v1::RelayMessage heard;
  Switchboard::Party party = 0;  // Until its first message.
  double write_began = 0;
  bool ended = false;
  Step arrival{this};
  Step read{this};
  Step write{this};
};

RelayServer::RelayServer(const rpc::Security& security, Logger log,
                         std::function<uint64_t(const std::string&)> life_of)
    : security_(security), log_(std::move(log)), board_(std::move(life_of)) {}

RelayServer::~RelayServer() = default;

void RelayServer::Start(std::unique_ptr<grpc::ServerCompletionQueue> queue) {
  queue_ = std::move(queue);
  Await();
  thread_ = std::thread([this] { Serve(); });
}

void RelayServer::Stop() {
  if (!thread_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    stopped_ = true;
    queue_->Shutdown();
  }
  thread_.join();
  streams_.clear();
}

void RelayServer::Await() {
  auto made = std::make_unique<Stream>();
  Stream& stream = *made;
  streams_[&stream] = std::move(made);
  service_.RequestAttach(&stream.context, &stream.call, queue_.get(), queue_.get(),
                         stream.arrival.Begin());
}

void RelayServer::Serve() {
  for (double look_at = 0;;) {
    void* tag = nullptr;
    bool ok = false;
    const auto next = queue_->AsyncNext(&tag, &ok, rpc::DeadlineIn(kStallLookSeconds));
    if (next == grpc::CompletionQueue::SHUTDOWN) return;
    const std::lock_guard lock(mutex_);
    if (stopped_) continue;
    if (next == grpc::CompletionQueue::GOT_EVENT) Fire(*static_cast<Step*>(tag), ok);
    if (clock_.Steady() >= look_at) {
      DropStalled();
      look_at = clock_.Steady() + kStallLookSeconds;
    }
    Advance();
  }
}

void RelayServer::Fire(Step& step, bool ok) {
  Stream& stream = *step.stream;
  step.busy = false;
  if (&step == &stream.arrival && !ok) {
    stream.ended = true;
  } else if (&step == &stream.arrival) {
    Await();
    const std::optional<rpc::Caller> caller = rpc::CallerOf(stream.context, security_);
    stream.name = caller.value_or(rpc::Caller()).name;
    grpc::Status verdict = rpc::Admit(stream.context, security_);
    if (verdict.ok()) verdict = rpc::ToGrpc(rpc::MayActAs(caller, stream.name));
    verdict.ok() ? Read(stream) : End(stream, verdict);
  } else if (!ok) {
    End(stream, grpc::Status::OK);
  } else if (!stream.ended && &step == &stream.read) {
    Hear(stream);
  } else if (!stream.ended) {
    Write(stream);
  }
  if (stream.ended && !stream.read.busy && !stream.write.busy) streams_.erase(&stream);
}

void RelayServer::Read(Stream& stream) { stream.call.Read(&stream.heard, stream.read.Begin()); }

void RelayServer::Write(Stream& stream, bool even_if_empty) {
  if (stream.write.busy) return;
  const v1::RelayMessage next = board_.Next(stream.party);
  if (next.frames().empty() && !even_if_empty) return;
  stream.write_began = clock_.Steady();
  stream.call.Write(next, stream.write.Begin());
}

void RelayServer::Hear(Stream& stream) {
  if (stream.party == 0) {
    stream.party = board_.Attach(stream.name, stream.heard.life());
    attached_[stream.party] = &stream;
    Write(stream, true);
  }
  const absl::Status taken = board_.Take(stream.party, std::move(stream.heard));
  if (!taken.ok()) return End(stream, rpc::ToGrpc(taken));
  paused_.insert(stream.party);  // Until Advance finds that it may be read.
}

// Either way some step is then busy, and the stream goes when that comes back.
void RelayServer::End(Stream& stream, const grpc::Status& status) {
  if (std::exchange(stream.ended, true)) return;
  board_.Detach(stream.party);
  attached_.erase(stream.party);
  paused_.erase(stream.party);
  if (stream.write.busy || stream.read.busy) return stream.context.TryCancel();
  stream.call.Finish(status, stream.write.Begin());
}

void RelayServer::Advance() {
  for (const Switchboard::Party party : board_.TakeChanged()) {
    const auto found = attached_.find(party);
    if (found == attached_.end()) continue;
    board_.IsAttached(party)
        ? Write(*found->second)
        : End(*found->second, {grpc::StatusCode::ABORTED, "a newer stream has taken its place"});
  }
  std::erase_if(paused_, [&](Switchboard::Party party) {
    const bool may = board_.MayRead(party);
    if (may) Read(*attached_.at(party));
    return may;
  });
}

void RelayServer::DropStalled() {
  for (const auto& [key, stream] : streams_) {
    if (stream->ended || !stream->write.busy ||
        clock_.Steady() < stream->write_began + kStallSeconds) {
      continue;
    }
    log_(Level::kWarning, absl::StrCat("closed the relayed links of ", Printable(stream->name),
                                       ", which has taken nothing for ", kStallSeconds, " s"));
    End(*stream, grpc::Status::CANCELLED);
  }
}

}  // namespace walkman::coordinator
