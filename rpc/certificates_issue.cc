#include <openssl/rand.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "absl/strings/ascii.h"
#include "base/files.h"
#include "base/text.h"
#include "rpc/authority.h"
#include "rpc/certificates.h"

namespace walkman::rpc {
namespace {

constexpr size_t kMaxCommonName = 64;

// A CA if `issuer` is null.
absl::StatusOr<Signed> MakeCertificate(const std::string& name, int days, const Signed* issuer) {
  Signed made{Certificate(X509_new()), Key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"))};
  X509* own = made.certificate.get();
  const Signed& signer = issuer != nullptr ? *issuer : made;
  uint64_t serial = 0;
  bool ok = own != nullptr && made.key &&
            RAND_bytes(reinterpret_cast<unsigned char*>(&serial), sizeof(serial)) == 1 &&
            X509_set_version(own, X509_VERSION_3) == 1 &&
            ASN1_INTEGER_set_uint64(X509_get_serialNumber(own), serial | 1) == 1 &&
            X509_gmtime_adj(X509_getm_notBefore(own), -kClockSkewSeconds) != nullptr &&
            X509_time_adj_ex(X509_getm_notAfter(own), days, 0, nullptr) != nullptr &&
            X509_set_pubkey(own, made.key.get()) == 1 &&
            X509_NAME_add_entry_by_txt(X509_get_subject_name(own), "CN", MBSTRING_UTF8,
                                       reinterpret_cast<const unsigned char*>(name.c_str()), -1, -1,
                                       0) == 1 &&
            X509_set_issuer_name(own, X509_get_subject_name(signer.certificate.get())) == 1;
  const auto extend = [&](int id, const std::string& value) {
    X509V3_CTX context{};
    X509V3_set_ctx(&context, signer.certificate.get(), own, nullptr, nullptr, 0);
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
    extend(NID_ext_key_usage, "serverAuth,clientAuth");
    extend(NID_subject_alt_name, "DNS:" + name);
  }
  if (!ok || X509_sign(own, signer.key.get(), EVP_sha256()) <= 0) {
    return absl::InternalError(absl::StrCat("OpenSSL could not make a certificate for ", name));
  }
  return made;
}

// The certificate goes last, since it marks the pair as whole.
absl::Status WritePair(const Signed& pair, const std::string& certificate_path,
                       const std::string& key_path) {
  const Bio key(BIO_new(BIO_s_mem()));
  const Bio certificate(BIO_new(BIO_s_mem()));
  PEM_write_bio_PrivateKey(key.get(), pair.key.get(), nullptr, nullptr, 0, nullptr, nullptr);
  PEM_write_bio_X509(certificate.get(), pair.certificate.get());
  WALKMAN_RETURN_IF_ERROR(WriteFile(key_path, Drain(key), 0600));
  return WriteFile(certificate_path, Drain(certificate));
}

absl::StatusOr<Signed> OpenAuthority(const std::string& folder) {
  const absl::StatusOr<std::string> pem = ReadFile(folder + "/ca.pem");
  if (absl::IsNotFound(pem.status())) {
    std::error_code error;
    if (std::filesystem::exists(folder + "/ca.key", error) ||
        std::filesystem::exists(folder + "/" + kCoordinatorName, error)) {
      return BadInput(Printable(folder),
                      " has certificates but no ca.pem; copy it back from a "
                      "party's folder, or use a new folder");
    }
    WALKMAN_ASSIGN_OR_RETURN(Signed authority,
                             MakeCertificate("Walkman CA", kAuthorityDays, nullptr));
    WALKMAN_RETURN_IF_ERROR(WritePair(authority, folder + "/ca.pem", folder + "/ca.key"));
    return authority;
  }
  return ReadAuthority(folder);
}

// A name is also a folder and a DNS name, which other tools compare without regard to letter case.
absl::Status CheckNames(const std::string& folder, const std::vector<std::string>& names) {
  std::map<std::string, std::string> spellings;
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
        !absl::ascii_isalnum(name.front()) || name.back() == '.' || name == "ca.pem" ||
        name == "ca.key" || name == "crl.pem") {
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

absl::Status MakeFolder(const std::string& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  return error ? BadInput("cannot make ", Printable(path), ": ", error.message())
               : absl::OkStatus();
}

}  // namespace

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
  return Signed{std::move(certificates[0]), std::move(key)};
}

absl::StatusOr<std::vector<std::string>> IssueCredentials(const std::string& folder,
                                                          std::vector<std::string> names,
                                                          int days) {
  names.insert(names.begin(), {kCoordinatorName, kOperatorName});
  WALKMAN_RETURN_IF_ERROR(CheckNames(folder, names));
  WALKMAN_RETURN_IF_ERROR(MakeFolder(folder));
  WALKMAN_ASSIGN_OR_RETURN(const Signed authority, OpenAuthority(folder));
  WALKMAN_ASSIGN_OR_RETURN(const std::string authority_pem, ReadFile(folder + "/ca.pem"));
  const absl::StatusOr<std::string> revoked = ReadFile(folder + kRevocationsFile);
  std::vector<std::string> made;
  for (const std::string& name : names) {
    const std::string own = folder + "/" + name;
    if (std::error_code error; std::filesystem::exists(own + "/cert.pem", error)) continue;
    WALKMAN_ASSIGN_OR_RETURN(const Signed party, MakeCertificate(name, days, &authority));
    WALKMAN_RETURN_IF_ERROR(MakeFolder(own));
    WALKMAN_RETURN_IF_ERROR(WriteFile(own + "/ca.pem", authority_pem));
    if (revoked.ok()) WALKMAN_RETURN_IF_ERROR(WriteFile(own + kRevocationsFile, *revoked));
    WALKMAN_RETURN_IF_ERROR(WritePair(party, own + "/cert.pem", own + "/key.pem"));
    made.push_back(name);
  }
  return made;
}

}  // namespace walkman::rpc
