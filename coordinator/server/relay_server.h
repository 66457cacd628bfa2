#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <thread>

#include "base/clock.h"
#include "base/log.h"
#include "coordinator/switchboard.h"
#include "rpc/security.h"
#include "walkman/v1/relay.grpc.pb.h"

namespace walkman::coordinator {

// The Switchboard on a real network. One thread serves every stream.
class RelayServer {
 public:
  // `security` must outlive this. `life_of` is the Switchboard's.
  RelayServer(const rpc::Security& security, Logger log,
              std::function<uint64_t(const std::string&)> life_of);
  ~RelayServer();

  // Give the service to a server, and Start with that server's queue. Stop once it has shut down,
  // and before it is destroyed.
  grpc::Service& service() { return service_; }
  void Start(std::unique_ptr<grpc::ServerCompletionQueue> queue);
  void Stop();

 private:
  struct Stream;
  struct Step;

  void Serve();  // The thread's body.
  void Await();  // The next stream.
  void Fire(Step& step, bool ok);
  void Hear(Stream& stream);
  void Read(Stream& stream);
  void Write(Stream& stream, bool even_if_empty = false);
  void End(Stream& stream, const grpc::Status& status);

  // Starts the writes that have become due, and the reads that had to wait.
  void Advance();
  void DropStalled();

  const rpc::Security& security_;
  const Logger log_;
  const Clock clock_{};
  v1::Relay::AsyncService service_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  Switchboard board_;
  std::map<Stream*, std::unique_ptr<Stream>> streams_;
  std::map<Switchboard::Party, Stream*> attached_;
  std::set<Switchboard::Party> paused_;
  std::mutex mutex_;  // Keeps steps from starting once the queue has shut down.
  bool stopped_ = false;
  std::thread thread_;
};

}  // namespace walkman::coordinator
