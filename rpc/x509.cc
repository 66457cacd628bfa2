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

}  // namespace

absl::StatusOr<std::string> CertifiedName(X509* certificate) {
  const Owned<GENERAL_NAMES, GENERAL_NAMES_free> others(static_cast<GENERAL_NAMES*>(
      X509_get_ext_d2i(certificate, NID_subject_alt_name, nullptr, nullptr)));
  std::vector<std::string> hosts;
  for (int k = 0; others && k < sk_GENERAL_NAME_num(others.get()); ++k) {
    const GENERAL_NAME* other = sk_GENERAL_NAME_value(others.get(), k);
    if (other->type == GEN_DNS) hosts.push_back(TextOf(other->d.dNSName));
  }
  const X509_NAME* subject = X509_get_subject_name(certificate);
  const int common = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
  if (common < 0 && hosts.empty()) return BadInput("has neither a common name nor a DNS name");
  if (common < 0) return hosts.front();
  return TextOf(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, common)));
}

absl::Status VerifyChain(const std::vector<Certificate>& chain,
                         const std::vector<Certificate>& authorities) {
  const Owned<X509_STORE, X509_STORE_free> store(X509_STORE_new());
  for (const Certificate& authority : authorities)
    X509_STORE_add_cert(store.get(), authority.get());
  STACK_OF(X509)* intermediates = sk_X509_new_null();
  for (const Certificate& link : chain) sk_X509_push(intermediates, link.get());
  const Owned<X509_STORE_CTX, X509_STORE_CTX_free> check(X509_STORE_CTX_new());
  X509_STORE_CTX_init(check.get(), store.get(), chain.front().get(), intermediates);
  const bool valid = X509_verify_cert(check.get()) == 1;
  sk_X509_free(intermediates);
  if (valid) return absl::OkStatus();
  const int code = X509_STORE_CTX_get_error(check.get());
  const bool dated = code == X509_V_ERR_CERT_HAS_EXPIRED || code == X509_V_ERR_CERT_NOT_YET_VALID;
  return BadInput(dated ? "is refused: " : "is not signed by ca.pem: ",
                  X509_verify_cert_error_string(code));
}

}  // namespace walkman::rpc
