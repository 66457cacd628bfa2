#include "rpc/x509.h"

#include <openssl/ssl.h>

#include <ctime>

#include "absl/strings/match.h"
#include "absl/time/time.h"
#include "base/text.h"

namespace walkman::rpc {
namespace {

std::string TextOf(const ASN1_STRING* value) {
  unsigned char* bytes = nullptr;
  const int size = ASN1_STRING_to_UTF8(&bytes, value);
  std::string text = size > 0 ? std::string(reinterpret_cast<char*>(bytes), size) : "";
  OPENSSL_free(bytes);
  return text;
}

double SecondsOf(const ASN1_TIME* time) {
  std::tm parts{};
  return ASN1_TIME_to_tm(time, &parts) == 1 ? static_cast<double>(timegm(&parts)) : 0;
}

std::string UtcText(const char* format, double seconds) {
  return absl::FormatTime(format, absl::FromUnixSeconds(static_cast<int64_t>(seconds)),
                          absl::UTCTimeZone());
}

// How strong this machine's TLS wants keys and signatures to be.
int TlsSecurityLevel() {
  static const int level = [] {
    constexpr int kDebianLevel = 2;
    const Owned<SSL_CTX, SSL_CTX_free> context(SSL_CTX_new(TLS_method()));
    return context ? SSL_CTX_get_security_level(context.get()) : kDebianLevel;
  }();
  return level;
}

std::vector<X509*> LinksOf(const std::vector<Certificate>& chain) {
  std::vector<X509*> links;
  links.reserve(chain.size());
  for (const Certificate& link : chain) links.push_back(link.get());
  return links;
}

bool IsTooWeak(int code) {
  return code == X509_V_ERR_EE_KEY_TOO_SMALL || code == X509_V_ERR_CA_KEY_TOO_SMALL ||
         code == X509_V_ERR_CA_MD_TOO_WEAK;
}

// One run of OpenSSL's path validation. `use` names the rules for one side of TLS.
class PathSearch {
 public:
  PathSearch(X509* own, const std::vector<X509*>& links,
             const std::vector<Certificate>& authorities, unsigned long flags,
             const char* use = nullptr) {
    for (const Certificate& authority : authorities)
      X509_STORE_add_cert(store_.get(), authority.get());
    X509_STORE_set_flags(store_.get(), flags);
    STACK_OF(X509)* intermediates = sk_X509_new_null();
    for (X509* link : links) sk_X509_push(intermediates, link);
    if (X509_STORE_CTX_init(check_.get(), store_.get(), own, intermediates) == 1 &&
        (use == nullptr || X509_STORE_CTX_set_default(check_.get(), use) == 1)) {
      X509_VERIFY_PARAM_set_auth_level(X509_STORE_CTX_get0_param(check_.get()), TlsSecurityLevel());
      found_ = X509_verify_cert(check_.get()) == 1;
    }
    sk_X509_free(intermediates);
  }

  bool found() const { return found_; }
  int error() const { return X509_STORE_CTX_get_error(check_.get()); }
  X509* culprit() const { return X509_STORE_CTX_get_current_cert(check_.get()); }  // May be null.

  std::vector<Certificate> Path() const {
    std::vector<Certificate> path;
    const STACK_OF(X509)* chain = X509_STORE_CTX_get0_chain(check_.get());
    for (int k = 0; k < sk_X509_num(chain); ++k) {
      X509_up_ref(sk_X509_value(chain, k));
      path.emplace_back(sk_X509_value(chain, k));
    }
    return path;
  }

 private:
  const Owned<X509_STORE, X509_STORE_free> store_{X509_STORE_new()};
  const Owned<X509_STORE_CTX, X509_STORE_CTX_free> check_{X509_STORE_CTX_new()};
  bool found_ = false;
};

std::string CauseOfRefusal(const PathSearch& search, const X509* own) {
  const X509* culprit = search.culprit() != nullptr ? search.culprit() : own;
  const std::string signer = Quoted(CommonNameOf(X509_get_subject_name(culprit)));
  const std::string which =
      culprit == own ? "its certificate" : absl::StrCat("the certificate of its CA, ", signer, ",");
  switch (search.error()) {
    case X509_V_ERR_CERT_HAS_EXPIRED:
      return absl::StrCat(which, " expired on ", DayOf(SecondsOf(X509_get0_notAfter(culprit))));
    case X509_V_ERR_CERT_NOT_YET_VALID:
      return absl::StrCat(which, " is not valid until ",
                          UtcText("%Y-%m-%d %H:%M UTC", SecondsOf(X509_get0_notBefore(culprit))),
                          "; check the clocks");
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
      return "its certificate is signed by itself, not by the CA";
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    case X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE:
    case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
    case X509_V_ERR_CERT_SIGNATURE_FAILURE:
      return absl::StrCat("its certificate is from another CA, ",
                          Quoted(CommonNameOf(X509_get_issuer_name(culprit))));
    case X509_V_ERR_INVALID_CA:
      return absl::StrCat("its certificate is signed by ", signer, ", which is not a CA");
    case X509_V_ERR_INVALID_PURPOSE:
      return absl::StrCat(which, " does not permit clientAuth");
    default:
      return absl::StrCat(which, " is refused: ", X509_verify_cert_error_string(search.error()));
  }
}

}  // namespace

std::string CommonNameOf(const X509_NAME* subject) {
  const int common = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
  return common < 0 ? "" : TextOf(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, common)));
}

absl::StatusOr<std::string> CertifiedName(X509* certificate) {
  const Owned<GENERAL_NAMES, GENERAL_NAMES_free> others(static_cast<GENERAL_NAMES*>(
      X509_get_ext_d2i(certificate, NID_subject_alt_name, nullptr, nullptr)));
  std::vector<std::string> hosts;
  for (int k = 0; others && k < sk_GENERAL_NAME_num(others.get()); ++k) {
    const GENERAL_NAME* other = sk_GENERAL_NAME_value(others.get(), k);
    if (other->type == GEN_DNS) hosts.push_back(TextOf(other->d.dNSName));
  }
  const std::string name = CommonNameOf(X509_get_subject_name(certificate));
  if (name.empty() && hosts.empty()) return BadInput("has neither a common name nor a DNS name");
  return name.empty() ? hosts.front() : name;
}

std::string UnitOf(Role role) { return absl::StrCat("walkman ", NameOf(role)); }

Role RoleOf(const X509* certificate) {
  const X509_NAME* subject = X509_get_subject_name(certificate);
  Role role = Role::kNone;
  for (int k = -1; (k = X509_NAME_get_index_by_NID(subject, NID_organizationalUnitName, k)) >= 0;) {
    const std::string unit = TextOf(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, k)));
    // One that names both roles must not join as a site.
    if (absl::EqualsIgnoreCase(unit, UnitOf(Role::kAnalyst))) return Role::kAnalyst;
    if (absl::EqualsIgnoreCase(unit, UnitOf(Role::kSite))) role = Role::kSite;
  }
  return role;
}

double StartOf(const Certificate& certificate) {
  return SecondsOf(X509_get0_notBefore(certificate.get()));
}

double ExpiryOf(const Certificate& certificate) {
  return SecondsOf(X509_get0_notAfter(certificate.get()));
}

std::string DayOf(double seconds) { return UtcText("%Y-%m-%d", seconds); }

absl::Status VerifyChain(const std::vector<Certificate>& chain,
                         const std::vector<Certificate>& authorities) {
  const PathSearch search(chain.front().get(), LinksOf(chain), authorities, 0);
  if (search.found()) return absl::OkStatus();
  const int code = search.error();
  const bool dated = code == X509_V_ERR_CERT_HAS_EXPIRED || code == X509_V_ERR_CERT_NOT_YET_VALID;
  return BadInput(dated || IsTooWeak(code) ? "is refused: " : "is not signed by ca.pem: ",
                  X509_verify_cert_error_string(code));
}

absl::Status VerifyCaller(const std::vector<Certificate>& chain,
                          const std::vector<Certificate>& authorities) {
  X509* own = chain.front().get();
  const PathSearch search(own, LinksOf(chain), authorities, X509_V_FLAG_PARTIAL_CHAIN,
                          "ssl_client");
  return search.found() ? absl::OkStatus() : BadInput(CauseOfRefusal(search, own));
}

std::vector<Certificate> PathToAuthority(X509* own, const std::vector<X509*>& links,
                                         const std::vector<Certificate>& authorities) {
  // gRPC also trusts an intermediate in ca.pem whose root is not there.
  for (const int ending : {0, X509_V_FLAG_PARTIAL_CHAIN}) {
    const PathSearch search(own, links, authorities, X509_V_FLAG_NO_CHECK_TIME | ending);
    if (search.found()) return search.Path();
  }
  return {};
}

}  // namespace walkman::rpc
