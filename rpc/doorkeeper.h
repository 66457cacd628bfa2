#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>

namespace walkman::rpc {

class Revocations;

// While it lives, rereads the list of revoked certificates, and closes the connections that their
// holders have open to this process's `port`. gRPC has no call for that, so it finds their sockets.
class Doorkeeper {
 public:
  Doorkeeper(std::shared_ptr<Revocations> revocations, int port);
  ~Doorkeeper();

 private:
  std::mutex mutex_;
  std::condition_variable stopped_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace walkman::rpc
