// The certificates that a party refuses. A list counts only if its own CA has signed it, and
// nothing leaves the set while the process runs, so an older list that is replayed admits nobody.
// A certificate is revoked if it is listed, or if any certificate above it is.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <vector>

#include "rpc/certificates.h"
#include "rpc/chain_map.h"
#include "rpc/openssl.h"

namespace walkman::rpc {

// Thread-safe.
class Revocations {
 public:
  enum class Standing {
    kGood,
    kRevoked,
    kUntraced,  // Something is revoked, and the certificates above this one are not known.
    kDisowned,  // Its root has been taken out of ca.pem since it connected.
  };

  // `folder` is the party's. Nothing is read until Refresh.
  Revocations(const std::string& folder, const Credentials& own)
      : path_(folder + kRevocationsFile),
        authority_pem_(own.authority),
        authorities_(ParseCertificates(own.authority)),
        own_chain_(ParseCertificates(own.certificate)) {}

  // Reads the folder's crl.pem, if there is one and it has changed.
  absl::Status Refresh();
  absl::Status Add(const std::string& pem);

  // Goes by the roots and the chain of the party's renewed folder from now on.
  void Trust(const Credentials& own);

  // Whether that folder's certificate is revoked, or any above it under that folder's roots.
  bool Lists(const Credentials& own) const;

  // A chain is a party's certificate and then its intermediates. Only a good one is admitted.
  bool Admits(const std::vector<Certificate>& chain) const;
  bool Admits(const std::string& chain_pem) const;

  // For whoever calls from `endpoint`, which is empty on a Unix socket. Callers are remembered, so
  // that the endpoints of those that are revoked or disowned, then or later, can be taken.
  Standing StandingOfCaller(const std::string& endpoint, const ShownChain& shown);
  std::set<std::string> TakeRevokedCallers();

  uint64_t version() const { return version_; }  // Rises when any is revoked.
  std::string text() const;                      // Of the last sound crl.pem.
  std::string fault() const;                     // Of the present one; empty if there is none.

 private:
  // The certificates on which a party's standing depends.
  struct Lineage {
    std::vector<std::string> ids;  // Its own comes first.
    bool whole = false;            // Whether they reach ca.pem.
  };

  struct Peer {
    std::vector<Certificate> chain;  // As shown.
    Lineage lineage;
    uint64_t roots_version = 0;  // Under which that was traced.
    bool was_whole = false;
  };

  static Lineage Trace(const std::vector<Certificate>& chain,
                       const std::vector<Certificate>& authorities);
  absl::Status Merge(const std::string& pem);

  // With the mutex held.
  Standing StandingOf(const Lineage& lineage) const;
  Standing StandingOf(Peer& peer) const;
  std::shared_ptr<Peer> Recognise(const ShownChain& shown);

  const std::string path_;
  std::atomic<uint64_t> version_ = 0;
  mutable std::mutex mutex_;
  std::string authority_pem_;
  std::vector<Certificate> authorities_;
  std::vector<Certificate> own_chain_;
  uint64_t roots_version_ = 0;
  std::string stamp_;  // Of the file as last read.
  std::string text_;
  std::string refused_;  // The last list that Add refused, which new roots may vouch for.
  absl::Status fault_;
  std::set<std::string> ids_;  // An issuer and a serial number each.
  ChainMap<std::shared_ptr<Peer>> peers_;
  std::map<std::string, std::shared_ptr<Peer>> callers_;  // By endpoint.
};

}  // namespace walkman::rpc
