#include "rpc/revocations.h"

#include <sys/stat.h>

#include <algorithm>

#include "base/files.h"
#include "base/hash.h"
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
  const absl::Status status = pem.ok() ? Add(*pem) : BadInput("crl.pem cannot be read");
  const std::lock_guard lock(mutex_);
  if (status.ok()) text_ = *std::move(pem);
  return fault_ = status;
}

absl::Status Revocations::Add(const std::string& pem) {
  const std::vector<RevocationList> lists = ParseRevocationLists(pem);
  if (lists.empty()) return BadInput("crl.pem holds no PEM list of revoked certificates");
  std::set<std::string> ids;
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
  const std::lock_guard lock(mutex_);
  const size_t before = ids_.size();
  ids_.merge(ids);
  if (ids_.size() != before) ++version_;
  return absl::OkStatus();
}

// What a party shows is not enough: it may leave out an intermediate that ca.pem also holds.
Revocations::Lineage Revocations::Trace(const std::vector<Certificate>& chain) const {
  if (chain.empty()) return {};
  Lineage lineage;
  std::vector<X509*> links;
  for (const Certificate& shown : chain) {
    lineage.ids.push_back(IdOf(shown.get()));
    links.push_back(shown.get());
  }
  for (const Certificate& link : PathToAuthority(chain[0].get(), links, authorities_)) {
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

bool Revocations::Admits(const std::vector<Certificate>& chain) const {
  if (version_ == 0) return true;
  const Lineage lineage = Trace(chain);
  const std::lock_guard lock(mutex_);
  return StandingOf(lineage) == Standing::kGood;
}

bool Revocations::Admits(const std::string& chain_pem) const {
  return version_ == 0 || Admits(ParseCertificates(chain_pem));
}

Revocations::Standing Revocations::StandingOfCaller(const std::string& endpoint,
                                                    std::string_view certificate_pem,
                                                    std::string_view intermediates_pem) {
  const uint64_t hash = Hash(intermediates_pem, Hash(certificate_pem));
  std::unique_lock lock(mutex_);
  if (const auto known = callers_.find(endpoint);
      known != callers_.end() && known->second.pem_hash == hash) {
    return StandingOf(known->second.lineage);
  }
  lock.unlock();
  std::string pem(certificate_pem);
  Lineage lineage = Trace(ParseCertificates(pem.append("\n").append(intermediates_pem)));
  lock.lock();
  // A resumed TLS session shows no intermediates, but the connection that began it did.
  if (!lineage.whole && !lineage.ids.empty()) {
    const auto earlier = std::ranges::find_if(callers_, [&](const auto& entry) {
      return entry.second.lineage.whole && entry.second.lineage.ids[0] == lineage.ids[0];
    });
    if (earlier != callers_.end()) lineage = earlier->second.lineage;
  }
  if (callers_.size() >= kMostCallers) callers_.clear();
  return StandingOf((callers_[endpoint] = {hash, std::move(lineage)}).lineage);
}

std::set<std::string> Revocations::TakeRevokedCallers() {
  std::set<std::string> endpoints;
  if (version_ == 0) return endpoints;
  const std::lock_guard lock(mutex_);
  std::erase_if(callers_, [&](const auto& entry) {
    return StandingOf(entry.second.lineage) == Standing::kRevoked &&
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
