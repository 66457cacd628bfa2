// The certificates that a party refuses. A list counts only if its own CA has signed it, and
// nothing leaves the set while the process runs, so an older list that is replayed admits nobody.
#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <set>
#include <string_view>

#include "rpc/certificates.h"

struct x509_st;

namespace walkman::rpc {

// Thread-safe.
class Revocations {
 public:
  // `folder` is the party's. Nothing is read until Refresh.
  Revocations(const std::string& folder, const Credentials& own)
      : path_(folder + kRevocationsFile), issuers_(own.authority + "\n" + own.certificate) {}

  // Reads the folder's crl.pem, if there is one and it has changed.
  absl::Status Refresh();
  absl::Status Add(const std::string& pem);

  bool Has(x509_st* certificate) const;
  bool Has(const std::string& certificate_pem) const;

  // Has, for whoever calls from `endpoint`. Callers are remembered, so that the endpoints of those
  // that are revoked, then or later, can be taken.
  bool HasCaller(const std::string& endpoint, std::string_view certificate_pem);
  std::set<std::string> TakeRevokedCallers();

  uint64_t version() const { return version_; }  // Rises with each change.
  std::string text() const;                      // Of the last sound crl.pem.
  std::string fault() const;                     // Of the present one; empty if there is none.

 private:
  struct Caller {
    uint64_t pem_hash = 0;
    std::string id;
  };

  const std::string path_;
  const std::string issuers_;
  std::atomic<uint64_t> version_ = 0;
  mutable std::mutex mutex_;
  std::string stamp_;  // Of the file as last read.
  std::string text_;
  absl::Status fault_;
  std::set<std::string> ids_;  // An issuer and a serial number each.
  std::map<std::string, Caller> callers_;
};

}  // namespace walkman::rpc
