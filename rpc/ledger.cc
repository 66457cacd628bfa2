#include "rpc/ledger.h"

#include <algorithm>
#include <ctime>
#include <filesystem>

#include "base/files.h"
#include "base/text.h"
#include "rpc/x509.h"

namespace walkman::rpc {

absl::StatusOr<Ledger> Ledger::Read(const std::string& folder, const Signed& authority) {
  // A copy that is missed would stay in force unnoticed, or lose its name's role.
  Ledger ledger;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder + kIssuedFolder, error)) {
    if (entry.path().extension() != ".pem") continue;
    WALKMAN_ASSIGN_OR_RETURN(const std::string pem, ReadFile(entry.path().string(), kMaxPemBytes));
    std::vector<Certificate> copy = ParseCertificates(pem);
    if (copy.empty())
      return BadInput(Printable(entry.path().string()),
                      " holds no certificate; restore it, or remove it");
    if (X509_verify(copy[0].get(), authority.key.get()) != 1) continue;
    const std::string name = CertifiedName(copy[0].get()).value_or("");
    ledger.issued_[name].push_back(std::move(copy[0]));
  }
  if (error && error != std::errc::no_such_file_or_directory)
    return BadInput("cannot read ", Printable(folder), kIssuedFolder, ": ", error.message());
  for (auto& [name, issued] : ledger.issued_) std::ranges::sort(issued, {}, StartOf);
  ledger.lists_ = ParseRevocationLists(ReadFile(folder + kRevocationsFile).value_or(""));
  return ledger;
}

const std::vector<Certificate>& Ledger::IssuedTo(const std::string& name) const {
  static const std::vector<Certificate> kNone;
  const auto found = issued_.find(name);
  return found != issued_.end() ? found->second : kNone;
}

Terms Ledger::NextTerms(const std::string& name, std::optional<Role> role, int days) const {
  const std::time_t now = std::time(nullptr);
  Terms terms{name, role.value_or(Role::kNone), now - kClockSkewSeconds, days};
  if (IssuedTo(name).empty()) return terms;
  const Certificate& newest = IssuedTo(name).back();
  if (!role) terms.role = RoleOf(newest.get());
  // The start tells which is the newest, so two that are made in one second must not share it.
  const std::time_t after = static_cast<std::time_t>(StartOf(newest)) + 1;
  if (after < now) terms.start = std::max(terms.start, after);
  return terms;
}

bool Ledger::IsRevoked(const Certificate& certificate) const {
  return std::ranges::any_of(lists_, [&](const RevocationList& list) {
    X509_REVOKED* entry = nullptr;
    return X509_CRL_get0_by_cert(list.get(), &entry, certificate.get()) != 0;
  });
}

bool Ledger::InForce(const Certificate& certificate) const {
  return !IsRevoked(certificate) && ExpiryOf(certificate) > static_cast<double>(std::time(nullptr));
}

bool Ledger::HasOtherRole(const std::string& name, Role role) const {
  return std::ranges::any_of(IssuedTo(name), [&](const Certificate& certificate) {
    return RoleOf(certificate.get()) != role && InForce(certificate);
  });
}

}  // namespace walkman::rpc
