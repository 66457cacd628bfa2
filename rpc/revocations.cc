#include "rpc/revocations.h"

#include <sys/stat.h>

#include <algorithm>

#include "base/files.h"
#include "base/text.h"
#include "rpc/x509.h"

namespace walkman::rpc {
namespace {

constexpr size_t kMaxListBytes = 16 << 20;
constexpr size_t kMostCallers = 100'000;  // Those that still call are soon remembered again.

// The hash is of the name's canonical form, and only tells apart the few issuers that are trusted.
std::string IdOf(const X509_NAME* issuer, const ASN1_INTEGER* serial) {
  const auto* bytes = reinterpret_cast<const char*>(ASN1_STRING_get0_data(serial));
  return absl::StrCat(X509_NAME_hash_ex(issuer, nullptr, nullptr, nullptr), ":",
                      std::string(bytes, ASN1_STRING_length(serial)));
}

std::string IdOf(const X509* certificate) {
  return IdOf(X509_get_issuer_name(certificate), X509_get0_serialNumber(certificate));
}

std::string StampOf(const std::string& path) {
  struct stat facts {};
  if (stat(path.c_str(), &facts) != 0) return "";
  return absl::StrCat(facts.st_ino, " ", facts.st_size, " ", facts.st_ctim.tv_sec, " ",
                      facts.st_ctim.tv_nsec);
}

}  // namespace

absl::Status Revocations::Refresh() {
  const std::string stamp = StampOf(path_);
  {
    const std::lock_guard lock(mutex_);
    if (std::exchange(stamp_, stamp) == stamp) return fault_;
    fault_ = absl::OkStatus();
    if (stamp.empty()) return fault_;
  }
  absl::StatusOr<std::string> pem = ReadFile(path_, kMaxListBytes);
  const absl::Status status = pem.ok() ? Merge(*pem) : BadInput("crl.pem cannot be read");
  const std::lock_guard lock(mutex_);
  if (status.ok()) text_ = *std::move(pem);
  return fault_ = status;
}

absl::Status Revocations::Add(const std::string& pem) {
  absl::Status status = Merge(pem);
  const std::lock_guard lock(mutex_);
  refused_ = status.ok() ? "" : pem;
  return status;
}

void Revocations::Trust(const Credentials& own) {
  std::unique_lock lock(mutex_);
  if (std::exchange(authority_pem_, own.authority) != own.authority) ++roots_version_;
  authorities_ = ParseCertificates(own.authority);
  own_chain_ = ParseCertificates(own.certificate);
  stamp_ = "unread";  // A list may have come before its signer, or outlasted it.
  const std::string refused = refused_;
  lock.unlock();
  Refresh().IgnoreError();  // fault() has it.
  if (!refused.empty()) Merge(refused).IgnoreError();
}

absl::Status Revocations::Merge(const std::string& pem) {
  const std::vector<RevocationList> lists = ParseRevocationLists(pem);
  if (lists.empty()) return BadInput("crl.pem holds no PEM list of revoked certificates");
  std::set<std::string> ids;
  const std::lock_guard lock(mutex_);
  for (const RevocationList& list : lists) {
    const X509_NAME* name = X509_CRL_get_issuer(list.get());
    const auto signed_it = [&](const Certificate& issuer) {
      return X509_check_ca(issuer.get()) != 0 &&
             X509_NAME_cmp(X509_get_subject_name(issuer.get()), name) == 0 &&
             X509_CRL_verify(list.get(), X509_get0_pubkey(issuer.get())) == 1;
    };
    if (std::ranges::none_of(authorities_, signed_it) &&
        std::ranges::none_of(own_chain_, signed_it))
      return BadInput("crl.pem is not signed by ca.pem, or by an intermediate in cert.pem");
    const STACK_OF(X509_REVOKED)* entries = X509_CRL_get_REVOKED(list.get());
    for (int k = 0; k < sk_X509_REVOKED_num(entries); ++k)
      ids.insert(IdOf(name, X509_REVOKED_get0_serialNumber(sk_X509_REVOKED_value(entries, k))));
  }
  const size_t before = ids_.size();
  ids_.merge(ids);
  if (ids_.size() != before) ++version_;
  return absl::OkStatus();
}

// What a party shows is not enough: it may leave out an intermediate that ca.pem also holds.
Revocations::Lineage Revocations::Trace(const std::vector<Certificate>& chain,
                                        const std::vector<Certificate>& authorities) {
  if (chain.empty()) return {};
  Lineage lineage;
  std::vector<X509*> links;
  for (const Certificate& shown : chain) {
    lineage.ids.push_back(IdOf(shown.get()));
    links.push_back(shown.get());
  }
  for (const Certificate& link : PathToAuthority(chain[0].get(), links, authorities)) {
    lineage.ids.push_back(IdOf(link.get()));
    lineage.whole = true;
  }
  return lineage;
}

Revocations::Standing Revocations::StandingOf(const Lineage& lineage) const {
  const auto listed = [&](const std::string& id) { return ids_.contains(id); };
  if (std::ranges::any_of(lineage.ids, listed)) return Standing::kRevoked;
  return lineage.whole || ids_.empty() ? Standing::kGood : Standing::kUntraced;
}

Revocations::Standing Revocations::StandingOf(Peer& peer) const {
  if (std::exchange(peer.roots_version, roots_version_) != roots_version_) {
    peer.was_whole = peer.was_whole || peer.lineage.whole;
    peer.lineage = Trace(peer.chain, authorities_);
  }
  return peer.was_whole && !peer.lineage.whole ? Standing::kDisowned : StandingOf(peer.lineage);
}

bool Revocations::Lists(const Credentials& own) const {
  const Lineage lineage =
      Trace(ParseCertificates(own.certificate), ParseCertificates(own.authority));
  const std::lock_guard lock(mutex_);
  return StandingOf(lineage) == Standing::kRevoked;
}

bool Revocations::Admits(const std::vector<Certificate>& chain) const {
  if (version_ == 0) return true;
  const std::lock_guard lock(mutex_);
  return StandingOf(Trace(chain, authorities_)) == Standing::kGood;
}

bool Revocations::Admits(const std::string& chain_pem) const {
  return version_ == 0 || Admits(ParseCertificates(chain_pem));
}

std::shared_ptr<Revocations::Peer> Revocations::Recognise(const ShownChain& shown) {
  const std::shared_ptr<Peer>* known = peers_.Find(shown);
  if (known == nullptr) {
    auto peer = std::make_shared<Peer>();
    peer->chain = ParseCertificates(shown.Joined());
    peer->lineage = Trace(peer->chain, authorities_);
    peer->roots_version = roots_version_;
    known = &peers_.Add(shown, std::move(peer));
  }
  // A resumed TLS session shows no intermediates, but the connection that began it did.
  if (!(*known)->lineage.whole && shown.intermediates.empty()) {
    for (const std::shared_ptr<Peer>& earlier : peers_.AllOf(shown.certificate)) {
      if (earlier->lineage.whole) return earlier;
    }
  }
  return *known;
}

Revocations::Standing Revocations::StandingOfCaller(const std::string& endpoint,
                                                    const ShownChain& shown) {
  const std::lock_guard lock(mutex_);
  const std::shared_ptr<Peer> peer = Recognise(shown);
  if (callers_.size() >= kMostCallers) callers_.clear();
  if (!endpoint.empty()) callers_[endpoint] = peer;
  return StandingOf(*peer);
}

std::set<std::string> Revocations::TakeRevokedCallers() {
  std::set<std::string> endpoints;
  const std::lock_guard lock(mutex_);
  if (version_ == 0 && roots_version_ == 0) return endpoints;
  std::erase_if(callers_, [&](const auto& entry) {
    const Standing standing = StandingOf(*entry.second);
    return (standing == Standing::kRevoked || standing == Standing::kDisowned) &&
           endpoints.insert(entry.first).second;
  });
  return endpoints;
}

std::string Revocations::text() const {
  const std::lock_guard lock(mutex_);
  return text_;
}

std::string Revocations::fault() const {
  const std::lock_guard lock(mutex_);
  return MessageOf(fault_);
}

}  // namespace walkman::rpc
