#include "rpc/authority.h"

#include <openssl/rand.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "base/files.h"
#include "base/text.h"
#include "rpc/certificates.h"
#include "rpc/x509.h"

namespace walkman::rpc {
namespace {

bool AddToSubject(X509* certificate, const char* field, const std::string& text) {
  return X509_NAME_add_entry_by_txt(X509_get_subject_name(certificate), field, MBSTRING_UTF8,
                                    reinterpret_cast<const unsigned char*>(text.c_str()), -1, -1,
                                    0) == 1;
}

// A CA if `issuer` is null.
absl::StatusOr<Certificate> Certify(const Terms& terms, EVP_PKEY* key, const Signed* issuer) {
  const std::string& name = terms.name;
  Certificate made(X509_new());
  X509* own = made.get();
  X509* signer = issuer != nullptr ? issuer->certificate.get() : own;
  uint64_t serial = 0;
  bool ok = own != nullptr && key != nullptr &&
            RAND_bytes(reinterpret_cast<unsigned char*>(&serial), sizeof(serial)) == 1 &&
            X509_set_version(own, X509_VERSION_3) == 1 &&
            ASN1_INTEGER_set_uint64(X509_get_serialNumber(own), serial | 1) == 1 &&
            ASN1_TIME_set(X509_getm_notBefore(own), terms.start) != nullptr &&
            X509_time_adj_ex(X509_getm_notAfter(own), terms.days, 0, nullptr) != nullptr &&
            X509_set_pubkey(own, key) == 1 &&
            (terms.role == Role::kNone || AddToSubject(own, "OU", UnitOf(terms.role))) &&
            AddToSubject(own, "CN", name) &&
            X509_set_issuer_name(own, X509_get_subject_name(signer)) == 1;
  const auto extend = [&](int id, const std::string& value) {
    X509V3_CTX context{};
    X509V3_set_ctx(&context, signer, own, nullptr, nullptr, 0);
    const Owned<X509_EXTENSION, X509_EXTENSION_free> extension(
        ok ? X509V3_EXT_conf_nid(nullptr, &context, id, value.c_str()) : nullptr);
    ok = extension && X509_add_ext(own, extension.get(), -1) == 1;
  };
  extend(NID_subject_key_identifier, "hash");
  if (issuer == nullptr) {
    extend(NID_basic_constraints, "critical,CA:TRUE,pathlen:0");
    extend(NID_key_usage, "critical,keyCertSign,cRLSign");
  } else {
    extend(NID_authority_key_identifier, "keyid");
    extend(NID_basic_constraints, "critical,CA:FALSE");
    extend(NID_key_usage, "critical,digitalSignature");
    // So even a release that knows no roles lets no analyst serve.
    extend(NID_ext_key_usage,
           terms.role == Role::kAnalyst ? "clientAuth" : "serverAuth,clientAuth");
    extend(NID_subject_alt_name, "DNS:" + name);
  }
  if (!ok || X509_sign(own, issuer != nullptr ? issuer->key.get() : key, EVP_sha256()) <= 0) {
    return absl::InternalError(absl::StrCat("OpenSSL could not make a certificate for ", name));
  }
  return made;
}

absl::Status Remember(const std::string& folder, const Certificate& certificate) {
  const Owned<BIGNUM, BN_free> serial(
      ASN1_INTEGER_to_BN(X509_get0_serialNumber(certificate.get()), nullptr));
  char* const digits = serial ? BN_bn2hex(serial.get()) : nullptr;
  if (digits == nullptr) return absl::InternalError("OpenSSL could not read a serial number");
  const std::string path = absl::StrCat(folder, kIssuedFolder, "/", digits, ".pem");
  OPENSSL_free(digits);
  if (std::error_code error; std::filesystem::exists(path, error)) return absl::OkStatus();
  WALKMAN_RETURN_IF_ERROR(MakeFolder(folder + kIssuedFolder));
  return WriteFile(path, PemOf(certificate));
}

// A party's folder of that name would be in the way of a file, or of its draft as it is written.
bool IsFileName(const std::string& name) {
  const absl::string_view file = absl::StripSuffix(name, ".draft");
  return file == "ca.pem" || file == "ca.key" || file == "crl.pem" || file == "cert.pem" ||
         file == "key.pem";
}

// Earlier releases kept no copies.
absl::Status RememberParties(const std::string& folder, const Signed& authority) {
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    if (const Certificate party = OwnCertificateIn(entry.path() / "cert.pem", authority))
      WALKMAN_RETURN_IF_ERROR(Remember(folder, party));
  }
  return absl::OkStatus();
}

}  // namespace

Key NewKey() { return Key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256")); }

absl::Status WriteKey(const Key& key, const std::string& path) {
  const std::string pem = PemOf(key);
  if (pem.empty()) return absl::InternalError("OpenSSL could not make a key");
  return WriteFile(path, pem, 0600);
}

// A name is also a folder and a DNS name, which other tools compare without regard to letter case.
absl::Status CheckNames(const std::string& folder, const std::vector<std::string>& names) {
  std::map<std::string, std::string> spellings{{kCoordinatorName, kCoordinatorName},
                                               {kOperatorName, kOperatorName}};
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    const std::string name = entry.path().filename().string();
    spellings[absl::AsciiStrToLower(name)] = name;
  }
  for (const std::string& name : names) {
    const auto allowed = [](char c) {
      return absl::ascii_isalnum(c) || c == '-' || c == '_' || c == '.';
    };
    if (name.empty() || name.size() > kMaxCommonName || !std::ranges::all_of(name, allowed) ||
        !absl::ascii_isalnum(name.front()) || name.back() == '.' || IsFileName(name)) {
      return BadInput(Quoted(name), " cannot name a certificate: use up to ", kMaxCommonName,
                      " letters, digits, '-', '_' and '.', starting with a letter or digit");
    }
    const std::string& first =
        spellings.try_emplace(absl::AsciiStrToLower(name), name).first->second;
    if (first != name)
      return BadInput(Quoted(name), " and ", Quoted(first), " differ only in letter case");
  }
  return absl::OkStatus();
}

absl::Status CheckRole(const std::string& name, std::optional<Role> role) {
  if (!role || TakesRole(name)) return absl::OkStatus();
  return BadInput("--role is not for ", Quoted(name), ", whose rights come with its name");
}

absl::Status MakeFolder(const std::string& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  return error ? BadInput("cannot make ", Printable(path), ": ", error.message())
               : absl::OkStatus();
}

absl::StatusOr<Signed> ReadAuthority(const std::string& folder) {
  const absl::StatusOr<std::string> pem = ReadFile(folder + "/ca.pem");
  WALKMAN_RETURN_IF_ERROR(pem.status());
  WALKMAN_ASSIGN_OR_RETURN(const std::string key_pem, ReadFile(folder + "/ca.key"));
  std::vector<Certificate> certificates = ParseCertificates(*pem);
  Key key = ParseKey(key_pem);
  if (certificates.empty() || !key ||
      X509_check_private_key(certificates[0].get(), key.get()) != 1) {
    return BadInput(Printable(folder), ": ca.pem and ca.key are not a certificate and its key");
  }
  Signed authority{std::move(certificates[0]), std::move(key)};
  WALKMAN_RETURN_IF_ERROR(RememberParties(folder, authority));
  return authority;
}

absl::StatusOr<Signed> OpenAuthority(const std::string& folder) {
  WALKMAN_RETURN_IF_ERROR(MakeFolder(folder));
  if (!absl::IsNotFound(ReadFile(folder + "/ca.pem").status())) return ReadAuthority(folder);
  std::error_code error;
  if (std::filesystem::exists(folder + "/ca.key", error) ||
      std::filesystem::exists(folder + "/" + kCoordinatorName, error)) {
    return BadInput(
        Printable(folder),
        " has certificates but no ca.pem; copy it back from a party's folder, or use a new folder");
  }
  Signed authority{nullptr, NewKey()};
  const Terms terms{"Walkman CA", Role::kNone, std::time(nullptr) - kClockSkewSeconds,
                    kAuthorityDays};
  WALKMAN_ASSIGN_OR_RETURN(authority.certificate, Certify(terms, authority.key.get(), nullptr));
  // The certificate goes last, since it marks the pair as whole.
  WALKMAN_RETURN_IF_ERROR(WriteKey(authority.key, folder + "/ca.key"));
  WALKMAN_RETURN_IF_ERROR(WriteFile(folder + "/ca.pem", PemOf(authority.certificate)));
  return authority;
}

absl::Status Issue(const std::string& folder, const Signed& authority, const Terms& terms,
                   EVP_PKEY* key) {
  const std::string own = folder + "/" + terms.name;
  WALKMAN_ASSIGN_OR_RETURN(const std::string authority_pem, ReadFile(folder + "/ca.pem"));
  WALKMAN_ASSIGN_OR_RETURN(const Certificate party, Certify(terms, key, &authority));
  WALKMAN_RETURN_IF_ERROR(Remember(folder, party));
  WALKMAN_RETURN_IF_ERROR(MakeFolder(own));
  WALKMAN_RETURN_IF_ERROR(WriteFile(own + "/ca.pem", authority_pem));
  if (const absl::StatusOr<std::string> revoked = ReadFile(folder + kRevocationsFile); revoked.ok())
    WALKMAN_RETURN_IF_ERROR(WriteFile(own + kRevocationsFile, *revoked));
  return WriteFile(own + "/cert.pem", PemOf(party));
}

Certificate OwnCertificateIn(const std::string& path, const Signed& authority) {
  std::vector<Certificate> chain = ParseCertificates(ReadFile(path, kMaxPemBytes).value_or(""));
  const bool own = !chain.empty() && X509_verify(chain[0].get(), authority.key.get()) == 1;
  return own ? std::move(chain[0]) : nullptr;
}

}  // namespace walkman::rpc
