// A party makes its own key, and the CA signs only a request for it: PKCS #10.
#include <openssl/core_names.h>

#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "base/files.h"
#include "base/text.h"
#include "rpc/authority.h"
#include "rpc/certificates.h"
#include "rpc/ledger.h"
#include "rpc/x509.h"

namespace walkman::rpc {
namespace {

using Request = Owned<X509_REQ, X509_REQ_free>;

constexpr int kLeastSecurityBits = 112;  // Those of RSA with 2,048.
constexpr char kUsableKeys[] =
    "RSA of 2,048 bits or more, or on the named curve P-256, P-384 or P-521";

// TLS 1.3 signs with no other curve, so every handshake would fail.
bool IsUsableKey(const EVP_PKEY* key) {
  if (EVP_PKEY_is_a(key, "RSA") == 1) return EVP_PKEY_get_security_bits(key) >= kLeastSecurityBits;
  const auto parameter = [&](const char* name) {
    char text[64] = "";
    EVP_PKEY_get_utf8_string_param(key, name, text, sizeof(text), nullptr);
    return std::string(text);
  };
  const std::string curve = parameter(OSSL_PKEY_PARAM_GROUP_NAME);
  return EVP_PKEY_is_a(key, "EC") == 1 &&
         parameter(OSSL_PKEY_PARAM_EC_ENCODING) == OSSL_PKEY_EC_ENCODING_GROUP &&
         (curve == SN_X9_62_prime256v1 || curve == SN_secp384r1 || curve == SN_secp521r1);
}

// SHA-256 of the public key as a certificate holds it, in groups that can be read aloud.
std::string FingerprintOf(EVP_PKEY* key) {
  unsigned char* encoded = nullptr;
  const int size = i2d_PUBKEY(key, &encoded);
  unsigned char hash[EVP_MAX_MD_SIZE];
  unsigned length = 0;
  if (size > 0) EVP_Digest(encoded, size, hash, &length, EVP_sha256(), nullptr);
  OPENSSL_free(encoded);
  std::vector<std::string> groups;
  for (unsigned k = 0; k + 1 < length; k += 2)
    groups.push_back(absl::StrFormat("%02x%02x", hash[k], hash[k + 1]));
  return absl::StrJoin(groups, " ");
}

// A setgid folder gives its files to its group, which is how a service's user reads root's key.
absl::Status ShareWithGroup(const std::string& folder, const std::string& path) {
  using std::filesystem::perms;
  std::error_code error;
  const perms mode = std::filesystem::status(folder, error).permissions();
  if (!error && (mode & perms::set_gid) != perms::none)
    std::filesystem::permissions(path, perms::group_read, std::filesystem::perm_options::add,
                                 error);
  return error ? BadInput("cannot let the folder's group read ", Printable(path), ": ",
                          error.message())
               : absl::OkStatus();
}

std::string DigitsOf(const std::string& fingerprint) {
  return absl::AsciiStrToLower(absl::StrReplaceAll(fingerprint, {{" ", ""}, {":", ""}}));
}

absl::StatusOr<Key> OpenOwnKey(const std::string& folder) {
  const std::string path = folder + "/key.pem";
  const absl::StatusOr<std::string> pem = ReadFile(path, kMaxPemBytes);
  if (absl::IsNotFound(pem.status())) {
    Key key = NewKey();
    WALKMAN_RETURN_IF_ERROR(WriteKey(key, path));
    WALKMAN_RETURN_IF_ERROR(ShareWithGroup(folder, path));
    return key;
  }
  WALKMAN_RETURN_IF_ERROR(pem.status());
  Key key = ParseKey(*pem);
  if (!key) return BadInput(Printable(path), " holds no unencrypted PEM private key");
  if (!IsUsableKey(key.get())) return BadInput(Printable(path), " must be ", kUsableKeys);
  return key;
}

// Mail quotes, indents and rewraps a pasted request, so all but its base 64 is passed over.
Request ParseRequest(const std::string& text) {
  constexpr std::string_view kLabelEnd = "REQUEST-----";
  const size_t start = text.find(kLabelEnd);
  if (start == std::string::npos) return nullptr;
  std::string body = text.substr(start + kLabelEnd.size());
  body.resize(std::min(body.size(), body.find("-----END")));
  std::erase_if(body, [](char c) { return !absl::ascii_isalnum(c) && c != '+' && c != '/'; });
  std::string bytes;
  if (!absl::Base64Unescape(body, &bytes)) return nullptr;
  const auto* next = reinterpret_cast<const unsigned char*>(bytes.data());
  return Request(d2i_X509_REQ(nullptr, &next, std::ssize(bytes)));
}

absl::StatusOr<Request> ReadRequest(const std::string& path) {
  absl::StatusOr<std::string> pem = ReadFile(path, kMaxPemBytes);
  if (!pem.ok()) return BadInput("--sign: ", pem.status().message());
  std::erase(*pem, '\0');  // Which makes ASCII of it, if it was saved as UTF-16.
  const auto refuse = [&](const auto&... why) {
    return BadInput("--sign ", Printable(path), ": ", why...);
  };
  if (pem->find("PRIVATE KEY") != std::string::npos)
    return refuse(
        "it holds a private key, which must not leave its site; have the site make a new one, and "
        "send only the .csr");
  Request request = ParseRequest(*pem);
  if (!request) return refuse("it holds no PEM certificate request");
  EVP_PKEY* key = X509_REQ_get0_pubkey(request.get());
  if (key == nullptr || X509_REQ_verify(request.get(), key) != 1)
    return refuse("it is not signed by its own key, so it has been changed");
  if (!IsUsableKey(key)) return refuse("its key must be ", kUsableKeys);
  return request;
}

}  // namespace

absl::StatusOr<std::string> RequestCredentials(const std::string& folder, const std::string& name) {
  if (std::error_code error; std::filesystem::exists(folder + "/ca.key", error))
    return BadInput(Printable(folder),
                    " is the CA's folder; make the request at the site, in a folder of its own");
  WALKMAN_RETURN_IF_ERROR(CheckNames("", {name}));
  WALKMAN_RETURN_IF_ERROR(MakeFolder(folder));
  WALKMAN_ASSIGN_OR_RETURN(const Key key, OpenOwnKey(folder));
  const Request request(X509_REQ_new());
  const Bio output(BIO_new(BIO_s_mem()));
  if (!request ||
      X509_NAME_add_entry_by_txt(X509_REQ_get_subject_name(request.get()), "CN", MBSTRING_UTF8,
                                 reinterpret_cast<const unsigned char*>(name.c_str()), -1, -1,
                                 0) != 1 ||
      X509_REQ_set_pubkey(request.get(), key.get()) != 1 ||
      X509_REQ_sign(request.get(), key.get(), EVP_sha256()) <= 0 ||
      PEM_write_bio_X509_REQ(output.get(), request.get()) != 1) {
    return absl::InternalError(absl::StrCat("OpenSSL could not make a request for ", name));
  }
  WALKMAN_RETURN_IF_ERROR(WriteFile(absl::StrCat(folder, "/", name, ".csr"), Drain(output)));
  return FingerprintOf(key.get());
}

absl::StatusOr<SignedRequest> SignRequest(const std::string& folder, const std::string& path,
                                          std::optional<Role> role, int days,
                                          const std::string& fingerprint) {
  WALKMAN_ASSIGN_OR_RETURN(const Request request, ReadRequest(path));
  EVP_PKEY* key = X509_REQ_get0_pubkey(request.get());
  // Only the name and the key are taken. Any extension that it asks for could make it a CA.
  SignedRequest done{CommonNameOf(X509_REQ_get_subject_name(request.get())), FingerprintOf(key)};
  if (const absl::Status named = CheckNames(folder, {done.name}); !named.ok())
    return BadInput("--sign ", Printable(path), ": ", named.message());
  WALKMAN_RETURN_IF_ERROR(CheckRole(done.name, role));
  if (!fingerprint.empty() && DigitsOf(fingerprint) != DigitsOf(done.fingerprint)) {
    return BadInput("--sign ", Printable(path), ": nothing is signed, as the key that asks to be ",
                    Quoted(done.name), " does not have that --fingerprint, but ", done.fingerprint);
  }
  const std::string own_key = absl::StrCat(folder, "/", done.name, "/key.pem");
  std::error_code error;
  const Key made_here = ParseKey(ReadFile(own_key, kMaxPemBytes).value_or(""));
  if (std::filesystem::exists(own_key, error) &&
      !(made_here && EVP_PKEY_eq(made_here.get(), key) == 1)) {
    return BadInput("--sign ", Printable(path), ": ", Quoted(done.name),
                    " has a key that was made here; to replace it, ",
                    "--revoke that name and delete ", Printable(own_key));
  }
  if (std::filesystem::exists(folder + "/key.pem", error) &&
      !std::filesystem::exists(folder + "/ca.key", error)) {
    return BadInput("--out ", Printable(folder), " is a party's folder; --sign needs the CA's");
  }
  done.new_authority = !std::filesystem::exists(folder + "/ca.pem", error);
  WALKMAN_ASSIGN_OR_RETURN(const Signed authority, OpenAuthority(folder));
  WALKMAN_ASSIGN_OR_RETURN(const Ledger ledger, Ledger::Read(folder, authority));
  // A key keeps its own role, whatever another request in that name has been given since.
  std::optional<Role> own_role;
  for (const Certificate& earlier : ledger.IssuedTo(done.name)) {
    if (EVP_PKEY_eq(X509_get0_pubkey(earlier.get()), key) == 1) {
      own_role = RoleOf(earlier.get());
      done.key_was_revoked = ledger.IsRevoked(earlier);
    } else if (ledger.InForce(earlier)) {
      done.had_other_key = true;
    }
  }
  const Terms terms = ledger.NextTerms(done.name, role ? role : own_role, days);
  done.role = terms.role;
  done.had_other_role = ledger.HasOtherRole(done.name, terms.role);
  if (done.had_other_role && !role && !own_role)
    return BadInput("--sign ", Printable(path), ": ", Quoted(done.name),
                    " has certificates with different roles; give --role");
  WALKMAN_RETURN_IF_ERROR(Issue(folder, authority, terms, key));
  return done;
}

}  // namespace walkman::rpc
