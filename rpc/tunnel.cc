#include "rpc/tunnel.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstring>
#include <list>
#include <map>
#include <mutex>
#include <optional>
#include <thread>

#include "base/text.h"
#include "rpc/circuits.h"
#include "rpc/event.h"
#include "rpc/runtime.h"
#include "walkman/v1/relay.grpc.pb.h"

namespace walkman::rpc {
namespace {

constexpr uint64_t kFirstLine = uint64_t{1} << 63;  // In the epoll set, above every circuit.
constexpr size_t kMostCauseBytes = 300;

absl::Status NoSocket() {
  return absl::UnavailableError(absl::StrCat("no socket for the relay: ", std::strerror(errno)));
}

// `join` is bind or connect.
bool Join(int socket, const Address& inner, int (*join)(int, const sockaddr*, socklen_t)) {
  sockaddr_un name{.sun_family = AF_UNIX, .sun_path = {}};
  const size_t size = offsetof(sockaddr_un, sun_path) + 1 +
                      inner.path.copy(name.sun_path + 1, sizeof(name.sun_path) - 1);
  return join(socket, reinterpret_cast<sockaddr*>(&name), size) == 0;
}

// A socket at one inner address, and connected to another unless that is null; or -1.
int InnerSocket(const Address& own, const Address* other = nullptr) {
  const int made = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (made < 0 || (Join(made, own, bind) && (other == nullptr || Join(made, *other, connect))))
    return made;
  close(made);
  return -1;
}

// Any user of the machine can connect to an abstract socket.
bool IsOwnProcess(int socket) {
  ucred peer{};
  socklen_t size = sizeof(peer);
  return getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.pid == getpid();
}

// What the tunnel's threads share, under `mutex`.
struct Works {
  // One Attach call. It lasts until its read and its write have both come back.
  struct Stream {
    struct Step final : Event {
      explicit Step(Stream& owner) : stream(owner) {}
      void Fire(bool ok) override { stream.works.OnStep(*this, ok); }
      bool needs_node() const override { return false; }

      Stream& stream;
      bool busy = false;
    };

    explicit Stream(Works& owner) : works(owner) {}

    Works& works;
    std::shared_ptr<grpc::Channel> channel;
    grpc::ClientContext context;
    std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::RelayMessage, v1::RelayMessage>> call;
    v1::RelayMessage heard;
    Step read{*this};
    Step write{*this};
  };

  struct Listener {
    int socket;
    std::string peer;
    std::string fault;
  };

  explicit Works(Address inner)
      : circuits(epoll, [inner = std::move(inner)] {
          // Having a name of that kind tells the server that the caller is relayed.
          return inner.path.empty() ? -1 : InnerSocket(Address::Inner(), &inner);
        }) {}
  ~Works() {
    circuits.Clear("");
    close(stop);
    close(epoll);
  }

  bool Watch(int socket, uint64_t id) const {
    epoll_event interest{.events = EPOLLIN | EPOLLET, .data = {.u64 = id}};
    return epoll_ctl(epoll, EPOLL_CTL_ADD, socket, &interest) == 0;
  }

  void Detach() {
    if (current != nullptr) std::exchange(current, nullptr)->context.TryCancel();
    circuits.Clear(Tunnel::kDetached);
  }

  void Write(const v1::RelayMessage& message) const {
    current->write.busy = true;
    current->call->Write(message, static_cast<Event*>(&current->write));
  }

  void Read() const {
    current->read.busy = true;
    current->call->Read(&current->heard, static_cast<Event*>(&current->read));
  }

  void SendNext() {
    if (current == nullptr || current->write.busy) return;
    if (const v1::RelayMessage next = circuits.Next(); !next.frames().empty()) Write(next);
  }

  void Accept(uint64_t line) {
    const auto found = listeners.find(line);
    if (found == listeners.end()) return;
    Listener& listener = found->second;
    const auto on_fault = [this, line](const std::string& cause) {
      if (listeners.contains(line)) listeners.at(line).fault = Shortened(cause, kMostCauseBytes);
    };
    for (int socket = -1; (socket = accept4(listener.socket, nullptr, nullptr,
                                            SOCK_CLOEXEC | SOCK_NONBLOCK)) >= 0;) {
      listener.fault = current == nullptr ? Tunnel::kDetached : "";
      if (current != nullptr && IsOwnProcess(socket)) {
        circuits.Open(socket, listener.peer, on_fault);
      } else {
        close(socket);
      }
    }
  }

  // Returns false once the tunnel is closing.
  bool ServeSockets() {
    std::array<epoll_event, 64> events{};
    const int count = epoll_wait(epoll, events.data(), events.size(), -1);
    const std::lock_guard lock(mutex);
    if (closing) return false;
    for (int k = 0; k < count; ++k) {
      const uint64_t id = events[k].data.u64;
      id >= kFirstLine ? Accept(id) : circuits.Ready(id);
    }
    SendNext();
    return true;
  }

  void OnStep(Stream::Step& step, bool ok) {
    const std::lock_guard lock(mutex);
    step.busy = false;
    if (&step.stream == current && !ok) Detach();
    if (current != nullptr && &step == &current->read) {
      ++messages_heard;
      for (v1::RelayFrame& frame : *current->heard.mutable_frames())
        circuits.Take(std::move(frame));
      Read();
    }
    SendNext();
    streams.remove_if([](const Stream& one) { return !one.read.busy && !one.write.busy; });
  }

  std::mutex mutex;
  const int epoll = epoll_create1(EPOLL_CLOEXEC);
  const int stop = eventfd(0, EFD_CLOEXEC);

  std::map<uint64_t, Listener> listeners;
  uint64_t next_line = kFirstLine;
  Circuits circuits;
  std::list<Stream> streams;
  Stream* current = nullptr;
  std::atomic<uint64_t> messages_heard = 0;
  bool closing = false;
};

class SocketLine final : public Tunnel::Line {
 public:
  SocketLine(Works& works, uint64_t id, Address address)
      : works_(works), id_(id), address_(std::move(address)) {}

  ~SocketLine() override {
    const std::lock_guard lock(works_.mutex);
    close(works_.listeners.extract(id_).mapped().socket);
  }

  const Address& address() const override { return address_; }

  std::string fault() const override {
    const std::lock_guard lock(works_.mutex);
    return works_.listeners.at(id_).fault;
  }

 private:
  Works& works_;
  const uint64_t id_;
  const Address address_;
};

class SocketTunnel final : public Tunnel {
 public:
  SocketTunnel(uint64_t life, std::unique_ptr<Works> works, grpc::CompletionQueue* queue)
      : life_(life),
        works_(std::move(works)),
        queue_(queue != nullptr ? *queue : own_queue_.emplace()) {
    sockets_ = std::thread([this] {
      while (works_->ServeSockets()) {
        const std::lock_guard lock(poll_mutex_);
        if (poll_) poll_();
      }
    });
    if (!own_queue_) return;
    poller_ = std::thread([this] {
      void* tag = nullptr;
      for (bool ok = false; queue_.Next(&tag, &ok);) static_cast<Event*>(tag)->Fire(ok);
    });
  }

  ~SocketTunnel() override {
    {
      const std::lock_guard lock(works_->mutex);
      works_->closing = true;
      works_->Detach();
    }
    eventfd_write(works_->stop, 1);
    sockets_.join();
    if (!own_queue_) return;
    queue_.Shutdown();
    poller_.join();
  }

  void SetPoller(std::function<void()> poll) override {
    const std::lock_guard lock(poll_mutex_);
    poll_ = std::move(poll);
  }

  void Attach(std::shared_ptr<grpc::Channel> channel) override {
    const std::lock_guard lock(works_->mutex);
    if (works_->current != nullptr && works_->current->channel == channel) return;
    works_->Detach();
    Works::Stream& stream = *(works_->current = &works_->streams.emplace_back(*works_));
    stream.channel = std::move(channel);
    stream.context.set_initial_metadata_corked(true);  // So starting is no step of its own.
    stream.call = v1::Relay::Stub(stream.channel).AsyncAttach(&stream.context, &queue_, nullptr);
    v1::RelayMessage first;
    first.set_life(life_);
    works_->Write(first);
    works_->Read();
  }

  void Detach() override {
    const std::lock_guard lock(works_->mutex);
    works_->Detach();
  }

  bool attached() const override {
    const std::lock_guard lock(works_->mutex);
    return works_->current != nullptr;
  }

  uint64_t messages_heard() const override { return works_->messages_heard; }

  absl::StatusOr<std::unique_ptr<Line>> Open(const std::string& peer) override {
    Address address = Address::Inner();
    const int socket = InnerSocket(address);
    if (socket < 0) return NoSocket();
    const std::lock_guard lock(works_->mutex);
    const uint64_t id = ++works_->next_line;
    if (listen(socket, SOMAXCONN) != 0 || !works_->Watch(socket, id)) {
      const absl::Status fault = NoSocket();
      close(socket);
      return fault;
    }
    works_->listeners[id] = {socket, peer, ""};
    return std::make_unique<SocketLine>(*works_, id, std::move(address));
  }

 private:
  const uint64_t life_;
  const std::unique_ptr<Works> works_;
  std::optional<grpc::CompletionQueue> own_queue_;
  grpc::CompletionQueue& queue_;
  std::mutex poll_mutex_;
  std::function<void()> poll_;
  std::thread sockets_;
  std::thread poller_;  // Of its own queue.
};

absl::StatusOr<std::unique_ptr<Tunnel>> MakeTunnel(uint64_t life, Address inner,
                                                   grpc::CompletionQueue* queue) {
  PrepareRuntime();
  auto works = std::make_unique<Works>(std::move(inner));
  if (!works->Watch(works->stop, kFirstLine)) return NoSocket();
  return std::make_unique<SocketTunnel>(life, std::move(works), queue);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Tunnel>> Tunnel::Make() { return MakeTunnel(0, {}, nullptr); }

absl::StatusOr<std::unique_ptr<Tunnel>> Tunnel::Make(uint64_t life, Address inner,
                                                     grpc::CompletionQueue& queue) {
  return MakeTunnel(life, std::move(inner), &queue);
}

}  // namespace walkman::rpc
