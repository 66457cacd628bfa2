#include <filesystem>

#include "absl/strings/strip.h"
#include "base/files.h"
#include "base/text.h"
#include "rpc/authority.h"
#include "rpc/certificates.h"
#include "rpc/ledger.h"
#include "rpc/x509.h"

namespace walkman::rpc {
namespace {

using Time = Owned<ASN1_TIME, ASN1_TIME_free>;

absl::StatusOr<RevocationList> ReadList(const std::string& path, const Signed& authority) {
  const absl::StatusOr<std::string> pem = ReadFile(path);
  if (absl::IsNotFound(pem.status())) return RevocationList(X509_CRL_new());
  WALKMAN_RETURN_IF_ERROR(pem.status());
  std::vector<RevocationList> lists = ParseRevocationLists(*pem);
  if (lists.size() != 1 || X509_CRL_verify(lists[0].get(), authority.key.get()) != 1)
    return BadInput(Printable(path), " is not a list that this CA has signed");
  return std::move(lists[0]);
}

bool List(X509* certificate, X509_CRL* list, const Time& now) {
  X509_REVOKED* known = nullptr;
  ASN1_INTEGER* serial = X509_get_serialNumber(certificate);
  if (X509_CRL_get0_by_serial(list, &known, serial) != 0) return true;
  Owned<X509_REVOKED, X509_REVOKED_free> entry(X509_REVOKED_new());
  return entry && X509_REVOKED_set_serialNumber(entry.get(), serial) == 1 &&
         X509_REVOKED_set_revocationDate(entry.get(), now.get()) == 1 &&
         X509_CRL_add0_revoked(list, entry.release()) == 1;
}

// A list that lapsed would admit everyone or no one, so it lasts as long as a CA.
bool Sign(X509_CRL* list, const Signed& authority, const Time& now) {
  X509* issuer = authority.certificate.get();
  const Time until(X509_time_adj_ex(nullptr, kAuthorityDays, 0, nullptr));
  const Owned<ASN1_INTEGER, ASN1_INTEGER_free> number(ASN1_INTEGER_new());
  X509V3_CTX context{};
  X509V3_set_ctx(&context, issuer, nullptr, nullptr, list, 0);
  const Owned<X509_EXTENSION, X509_EXTENSION_free> key_id(
      X509V3_EXT_conf_nid(nullptr, &context, NID_authority_key_identifier, "keyid"));
  const bool has_key_id = X509_CRL_get_ext_by_NID(list, NID_authority_key_identifier, -1) >= 0;
  return until && number && key_id && X509_CRL_set_version(list, X509_CRL_VERSION_2) == 1 &&
         X509_CRL_set_issuer_name(list, X509_get_subject_name(issuer)) == 1 &&
         X509_CRL_set1_lastUpdate(list, now.get()) == 1 &&
         X509_CRL_set1_nextUpdate(list, until.get()) == 1 &&
         ASN1_INTEGER_set(number.get(), sk_X509_REVOKED_num(X509_CRL_get_REVOKED(list))) == 1 &&
         X509_CRL_add1_ext_i2d(list, NID_crl_number, number.get(), 0, X509V3_ADD_REPLACE) == 1 &&
         (has_key_id || X509_CRL_add_ext(list, key_id.get(), -1) == 1) &&
         X509_CRL_sort(list) == 1 && X509_CRL_sign(list, authority.key.get(), EVP_sha256()) > 0;
}

}  // namespace

absl::Status RevokeCredentials(const std::string& folder, const std::vector<std::string>& names) {
  const absl::StatusOr<Signed> authority = ReadAuthority(folder);
  if (!authority.ok()) return BadInput("--revoke needs the CA: ", authority.status().message());
  WALKMAN_ASSIGN_OR_RETURN(const RevocationList list,
                           ReadList(folder + kRevocationsFile, *authority));
  WALKMAN_ASSIGN_OR_RETURN(const Ledger ledger, Ledger::Read(folder, *authority));
  const Time now(X509_gmtime_adj(nullptr, -kClockSkewSeconds));
  bool ok = list && now;
  for (const std::string& typed : names) {
    const std::string name(absl::StripSuffix(typed, "/"));  // As a shell completes a folder.
    const std::vector<Certificate>& issued = ledger.IssuedTo(name);
    // The folder may have been given another name than its certificate's.
    const Certificate held = OwnCertificateIn(folder + "/" + name + "/cert.pem", *authority);
    if (held) {
      for (const Certificate& party : ledger.IssuedTo(CertifiedName(held.get()).value_or(name)))
        ok = ok && List(party.get(), list.get(), now);
    }
    if (issued.empty() && !held)
      return BadInput("--revoke ", Quoted(name), ": ", Printable(folder),
                      " knows of no certificate for that name");
    for (const Certificate& party : issued) ok = ok && List(party.get(), list.get(), now);
  }
  const Bio output(BIO_new(BIO_s_mem()));
  if (!ok || !Sign(list.get(), *authority, now) ||
      PEM_write_bio_X509_CRL(output.get(), list.get()) != 1)
    return absl::InternalError("OpenSSL could not make the list of revoked certificates");
  const std::string pem = Drain(output);
  WALKMAN_RETURN_IF_ERROR(WriteFile(folder + kRevocationsFile, pem));
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    if (!std::filesystem::exists(entry.path() / "cert.pem", error)) continue;
    WALKMAN_RETURN_IF_ERROR(WriteFile(entry.path().string() + kRevocationsFile, pem));
  }
  return absl::OkStatus();
}

}  // namespace walkman::rpc
