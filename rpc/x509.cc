#include "rpc/x509.h"

namespace walkman::rpc {
namespace {

std::string TextOf(const ASN1_STRING* value) {
  unsigned char* bytes = nullptr;
  const int size = ASN1_STRING_to_UTF8(&bytes, value);
  std::string text = size > 0 ? std::string(reinterpret_cast<char*>(bytes), size) : "";
  OPENSSL_free(bytes);
  return text;
}

// One run of OpenSSL's path validation.
class PathSearch {
 public:
  PathSearch(X509* own, const std::vector<X509*>& links,
             const std::vector<Certificate>& authorities, unsigned long flags) {
    for (const Certificate& authority : authorities)
      X509_STORE_add_cert(store_.get(), authority.get());
    X509_STORE_set_flags(store_.get(), flags);
    STACK_OF(X509)* intermediates = sk_X509_new_null();
    for (X509* link : links) sk_X509_push(intermediates, link);
    found_ = X509_STORE_CTX_init(check_.get(), store_.get(), own, intermediates) == 1 &&
             X509_verify_cert(check_.get()) == 1;
    sk_X509_free(intermediates);
  }

  bool found() const { return found_; }
  int error() const { return X509_STORE_CTX_get_error(check_.get()); }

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

absl::Status VerifyChain(const std::vector<Certificate>& chain,
                         const std::vector<Certificate>& authorities) {
  std::vector<X509*> links;
  links.reserve(chain.size());
  for (const Certificate& link : chain) links.push_back(link.get());
  const PathSearch search(chain.front().get(), links, authorities, 0);
  if (search.found()) return absl::OkStatus();
  const int code = search.error();
  const bool dated = code == X509_V_ERR_CERT_HAS_EXPIRED || code == X509_V_ERR_CERT_NOT_YET_VALID;
  return BadInput(dated ? "is refused: " : "is not signed by ca.pem: ",
                  X509_verify_cert_error_string(code));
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
