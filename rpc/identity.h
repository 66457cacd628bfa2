#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <string>

#include "rpc/certificates.h"

namespace walkman::rpc {

class Revocations;

// A party's own credentials, which follow its folder as that is renewed. Thread-safe.
class Identity {
 public:
  Identity(std::string folder, Credentials first)
      : folder_(std::move(folder)), own_(std::make_shared<Credentials>(std::move(first))) {}

  // Takes up changed files, if the party could start from them and they keep its name and role.
  // `revocations` then trusts their roots too. One thread at a time may call this.
  void Refresh(Revocations& revocations);

  std::shared_ptr<const Credentials> Own() const;
  uint64_t version() const { return version_; }  // Rises with each renewal.
  std::string fault() const;  // Why the folder's files are not taken up; empty if they are.

 private:
  absl::Status Renew(Revocations& revocations);

  const std::string folder_;
  std::atomic<uint64_t> version_ = 0;
  mutable std::mutex mutex_;
  std::shared_ptr<const Credentials> own_;
  std::string fault_;
};

}  // namespace walkman::rpc
