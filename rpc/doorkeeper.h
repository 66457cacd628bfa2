#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>

#include "base/log.h"
#include "rpc/security.h"

namespace walkman::rpc {

class ServerTls;

// While it lives, follows a certified party's folder. It takes up a renewed certificate, rereads
// the list of revoked ones, and closes the connections that their holders have open to this
// process's `port`. gRPC has no call for that, so it finds their sockets.
class Doorkeeper {
 public:
  // `tls` must outlive it.
  Doorkeeper(Security security, ServerTls& tls, int port, Logger log);
  ~Doorkeeper();

 private:
  void FollowRenewal();

  const Security security_;
  ServerTls& tls_;
  const Logger log_;
  uint64_t presented_ = 0;  // The version of the identity that `tls_` has.
  std::string logged_fault_;
  std::mutex mutex_;
  std::condition_variable stopped_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace walkman::rpc
