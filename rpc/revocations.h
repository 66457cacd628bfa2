// The certificates that a party refuses. A list counts only if its own CA has signed it, and
// nothing leaves the set while the process runs, so an older list that is replayed admits nobody.
// A certificate is revoked if it is listed, or if any certificate above it is.
#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <set>
#include <string_view>
#include <vector>

#include "rpc/certificates.h"
#include "rpc/openssl.h"

namespace walkman::rpc {

// Thread-safe.
class Revocations {
 public:
  enum class Standing {
    kGood,
    kRevoked,
    kUntraced,  // Something is revoked, and the certificates above this one are not known.
  };

  // `folder` is the party's. Nothing is read until Refresh.
  Revocations(const std::string& folder, const Credentials& own)
      : path_(folder + kRevocationsFile),
        authorities_(ParseCertificates(own.authority)),
        own_chain_(ParseCertificates(own.certificate)) {}

  // Reads the folder's crl.pem, if there is one and it has changed.
  absl::Status Refresh();
  absl::Status Add(const std::string& pem);

  // A chain is a party's certificate and then its intermediates. Only a good one is admitted.
  bool Admits(const std::vector<Certificate>& chain) const;
  bool Admits(const std::string& chain_pem) const;

  // For whoever calls from `endpoint`. Callers are remembered, so that the endpoints of those that
  // are revoked, then or later, can be taken.
  Standing StandingOfCaller(const std::string& endpoint, std::string_view certificate_pem,
                            std::string_view intermediates_pem);
  std::set<std::string> TakeRevokedCallers();

  uint64_t version() const { return version_; }  // Rises with each change.
  std::string text() const;                      // Of the last sound crl.pem.
  std::string fault() const;                     // Of the present one; empty if there is none.

 private:
  // The certificates on which a party's standing depends.
  struct Lineage {
    std::vector<std::string> ids;  // Its own comes first.
    bool whole = false;            // Whether they reach ca.pem.
  };

  struct Caller {
    uint64_t pem_hash = 0;
    Lineage lineage;
  };

  Lineage Trace(const std::vector<Certificate>& chain) const;
  Standing StandingOf(const Lineage& lineage) const;  // With the mutex held.

  const std::string path_;
  const std::vector<Certificate> authorities_;
  const std::vector<Certificate> own_chain_;
  std::atomic<uint64_t> version_ = 0;
  mutable std::mutex mutex_;
  std::string stamp_;  // Of the file as last read.
  std::string text_;
  absl::Status fault_;
  std::set<std::string> ids_;  // An issuer and a serial number each.
  std::map<std::string, Caller> callers_;
};

}  // namespace walkman::rpc
