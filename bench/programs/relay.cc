// Passes a vector round a ring of processes on loopback and does nothing else: the least a hop
// costs. Usage: bench_relay tcp|grpc|update PROCESSES SIZE HOPS. Prints the seconds of one hop.
// `update` is `grpc` with an agent's arithmetic, which shows what that costs with cold caches.
#include <arpa/inet.h>
#include <grpcpp/grpcpp.h>
#include <netinet/tcp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <string>
#include <vector>

#include "mean_update.h"
#include "rpc/channel.h"
#include "rpc/runtime.h"
#include "walkman/v1/agent.grpc.pb.h"

namespace walkman {
namespace {

void Require(bool done, const char* what) {
  if (done) return;
  std::fprintf(stderr, "bench_relay: cannot %s\n", what);
  _exit(1);
}

// One process's place in the ring. The first starts the vector off, times it and ends the run.
class Place {
 public:
  Place(int index, int count, int laps, std::atomic<int>* ports)
      : index_(index), count_(count), laps_(laps), ports_(ports) {}

  bool first() const { return index_ == 0; }

  // Publishes this process's port, and waits for the next one's.
  int NextPort(int own) const {
    ports_[index_] = own;
    while (ports_[(index_ + 1) % count_] == 0) usleep(1000);
    return ports_[(index_ + 1) % count_];
  }

  void CountArrival() {
    constexpr int kWarmLaps = 5;
    if (!first()) return;
    const auto now = std::chrono::steady_clock::now();
    if (++arrivals_ == kWarmLaps) start_ = now;
    if (arrivals_ < kWarmLaps + laps_) return;
    std::printf("%g\n", std::chrono::duration<double>(now - start_).count() / (laps_ * count_));
    _exit(std::fflush(stdout));
  }

 private:
  int index_;
  int count_;
  int laps_;
  std::atomic<int>* ports_;
  int arrivals_ = 0;
  std::chrono::steady_clock::time_point start_;
};

[[noreturn]] void RelayByTcp(Place place, int size) {
  sockaddr_in address{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
  auto* any = reinterpret_cast<sockaddr*>(&address);
  socklen_t length = sizeof(address);
  const int door = socket(AF_INET, SOCK_STREAM, 0);
  Require(
      bind(door, any, length) == 0 && listen(door, 1) == 0 && getsockname(door, any, &length) == 0,
      "listen");
  address.sin_port = htons(place.NextPort(ntohs(address.sin_port)));
  const int out = socket(AF_INET, SOCK_STREAM, 0);
  const int on = 1;
  setsockopt(out, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
  Require(connect(out, any, length) == 0, "connect");
  const int in = accept(door, nullptr, nullptr);
  std::vector<char> bytes(size * sizeof(double));
  const auto pass = [&] {
    Require(send(out, bytes.data(), bytes.size(), 0) == std::ssize(bytes), "send");
  };
  if (place.first()) pass();
  while (recv(in, bytes.data(), bytes.size(), MSG_WAITALL) == std::ssize(bytes)) {
    place.CountArrival();
    pass();
  }
  _exit(place.first() ? 1 : 0);
}

struct Call {
  virtual ~Call() = default;
};

struct Outgoing : Call {
  grpc::ClientContext context;
  v1::TokenReceipt receipt;
  grpc::Status status;
};

struct Incoming : Call {
  grpc::ServerContext context;
  v1::Token token;
  grpc::ServerAsyncResponseWriter<v1::TokenReceipt> responder{&context};
};

// gRPC's fastest unary shape: one thread and one queue, forwarding before it acknowledges, and
// no bandwidth probes at either end.
[[noreturn]] void RelayByGrpc(Place place, int size, MeanUpdate* update) {
  rpc::PrepareRuntime();
  v1::Agent::AsyncService service;
  grpc::ServerBuilder builder;
  for (const auto& [name, value] : rpc::kLinkSettings) builder.AddChannelArgument(name, value);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  int port = 0;
  builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
  builder.RegisterService(&service);
  const std::unique_ptr<grpc::ServerCompletionQueue> queue = builder.AddCompletionQueue();
  const std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  Require(server != nullptr, "listen");
  const std::string next = "127.0.0.1:" + std::to_string(place.NextPort(port));
  v1::Agent::Stub stub(rpc::Dial(*rpc::Address::Parse(next, ""), "", {}));

  const auto pass = [&](const v1::Token& token) {
    auto* call = new Outgoing;
    stub.AsyncReceiveToken(&call->context, token, queue.get())
        ->Finish(&call->receipt, &call->status, call);
  };
  const auto await = [&] {
    auto* call = new Incoming;
    service.RequestReceiveToken(&call->context, &call->token, &call->responder, queue.get(),
                                queue.get(), call);
    return call;
  };
  Incoming* awaited = await();
  if (place.first()) {
    v1::Token token;
    token.mutable_walk()->mutable_sum()->Resize(size, 1);
    pass(token);
  }
  void* tag = nullptr;
  for (bool ok = false; queue->Next(&tag, &ok);) {
    if (tag != awaited) {
      delete static_cast<Call*>(tag);
      continue;
    }
    place.CountArrival();
    if (update != nullptr) update->Visit(*awaited->token.mutable_walk()->mutable_sum());
    pass(awaited->token);
    awaited->responder.Finish({}, grpc::Status::OK, awaited);
    awaited = await();
  }
  _exit(1);
}

// The arguments are the parent's, then the shared file of ports and this process's index.
[[noreturn]] void Relay(char** argv) {
  const std::string mode = argv[1];
  const int count = std::atoi(argv[2]);
  const int size = std::atoi(argv[3]);
  const int index = std::atoi(argv[6]);
  void* ports =
      mmap(nullptr, count * sizeof(int), PROT_READ | PROT_WRITE, MAP_SHARED, std::atoi(argv[5]), 0);
  Require(ports != MAP_FAILED, "share memory");
  const Place place(index, count, std::atoi(argv[4]) / count,
                    static_cast<std::atomic<int>*>(ports));
  if (mode == "tcp") RelayByTcp(place, size);
  MeanUpdate update(index, count, size);
  RelayByGrpc(place, size, mode == "update" ? &update : nullptr);
}

// Each process is a program of its own, as an agent is. Mere forks would share their addresses and
// most of their pages, and so the processor's caches and branch predictor.
bool RunRing(char** argv) {
  const int count = std::atoi(argv[2]);
  const int ports = memfd_create("ports", 0);
  Require(ftruncate(ports, count * sizeof(int)) == 0, "share memory");
  std::vector<pid_t> children(count);
  for (int index = 0; index < count; ++index) {
    children[index] = fork();
    Require(children[index] >= 0, "start a process");
    if (children[index] > 0) continue;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    execl("/proc/self/exe", argv[0], argv[1], argv[2], argv[3], argv[4],
          std::to_string(ports).c_str(), std::to_string(index).c_str(), nullptr);
    Require(false, "run itself");
  }
  int status = 1;
  waitpid(children[0], &status, 0);
  for (int index = 1; index < count; ++index) kill(children[index], SIGKILL);
  while (wait(nullptr) > 0) continue;
  return status == 0;
}

}  // namespace
}  // namespace walkman

int main(int argc, char** argv) {
  if (argc == 7) walkman::Relay(argv);
  if (argc == 5) return walkman::RunRing(argv) ? 0 : 1;
  std::fputs("usage: bench_relay tcp|grpc|update PROCESSES SIZE HOPS\n", stderr);
  return 2;
}
