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

std::string IdIn(const std::string& pem) {
  const std::vector<Certificate> chain = ParseCertificates(pem);
  return chain.empty() ? "" : IdOf(chain[0].get());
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
  const std::vector<Certificate> issuers = ParseCertificates(issuers_);
  if (lists.empty()) return BadInput("crl.pem holds no PEM list of revoked certificates");
  std::set<std::string> ids;
  for (const RevocationList& list : lists) {
    const X509_NAME* name = X509_CRL_get_issuer(list.get());
    const auto signed_it = [&](const Certificate& issuer) {
      return X509_check_ca(issuer.get()) != 0 &&
             X509_NAME_cmp(X509_get_subject_name(issuer.get()), name) == 0 &&
             X509_CRL_verify(list.get(), X509_get0_pubkey(issuer.get())) == 1;
    };
    if (std::ranges::none_of(issuers, signed_it))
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

bool Revocations::Has(X509* certificate) const {
  const std::string id = IdOf(certificate);
  const std::lock_guard lock(mutex_);
  return ids_.contains(id);
}

bool Revocations::Has(const std::string& certificate_pem) const {
  if (version_ == 0) return false;
  const std::vector<Certificate> chain = ParseCertificates(certificate_pem);
  return chain.empty() || Has(chain[0].get());
}

bool Revocations::HasCaller(const std::string& endpoint, std::string_view certificate_pem) {
  const uint64_t hash = Hash(certificate_pem);
  const std::lock_guard lock(mutex_);
  if (callers_.size() >= kMostCallers) callers_.clear();
  Caller& caller = callers_[endpoint];
  if (caller.pem_hash != hash) caller = {hash, IdIn(std::string(certificate_pem))};
  return ids_.contains(caller.id);
}

std::set<std::string> Revocations::TakeRevokedCallers() {
  std::set<std::string> endpoints;
  if (version_ == 0) return endpoints;
  const std::lock_guard lock(mutex_);
  std::erase_if(callers_, [&](const auto& entry) {
    return ids_.contains(entry.second.id) && endpoints.insert(entry.first).second;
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
