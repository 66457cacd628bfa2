#include "agent/server/notary.h"

#include "base/text.h"
#include "rpc/revocations.h"
#include "rpc/x509.h"

namespace walkman::agent {
namespace {

using DigestContext = rpc::Owned<EVP_MD_CTX, EVP_MD_CTX_free>;

const unsigned char* BytesOf(const std::string& text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

// OpenSSL takes the digest that goes with the kind of key.
class CertifiedNotary final : public masks::Notary {
 public:
  explicit CertifiedNotary(rpc::Security security) : security_(std::move(security)) {}

  absl::Status Sign(const std::string& statement, v1::MaskKey& key) const override {
    const std::shared_ptr<const rpc::Credentials> own = security_.Own();
    const rpc::Key own_key = rpc::ParseKey(own->key);
    const rpc::Bio encoded(BIO_new(BIO_s_mem()));
    const DigestContext context(EVP_MD_CTX_new());
    bool ok = own_key && encoded && context;
    for (const rpc::Certificate& link : rpc::ParseCertificates(own->certificate))
      ok = ok && i2d_X509_bio(encoded.get(), link.get()) == 1;
    std::string signature(ok ? EVP_PKEY_get_size(own_key.get()) : 0, 0);
    size_t size = signature.size();
    ok = ok && EVP_DigestSignInit(context.get(), nullptr, nullptr, nullptr, own_key.get()) == 1 &&
         EVP_DigestSign(context.get(), reinterpret_cast<unsigned char*>(signature.data()), &size,
                        BytesOf(statement), statement.size()) == 1;
    if (!ok) return BadInput("--certs: OpenSSL cannot sign with key.pem");
    key.set_certificates(rpc::Drain(encoded));
    key.set_signature(signature.substr(0, size));
    return absl::OkStatus();
  }

  absl::Status Verify(const std::string& statement, const v1::MaskKey& key) const override {
    std::vector<rpc::Certificate> chain;
    const unsigned char* next = BytesOf(key.certificates());
    for (const unsigned char* end = next + key.certificates().size(); next < end;) {
      if (!chain.emplace_back(d2i_X509(nullptr, &next, end - next)))
        return BadInput("its certificate is damaged");
    }
    if (chain.empty()) return BadInput("it comes with no certificate");
    const absl::Status verified =
        rpc::VerifyChain(chain, rpc::ParseCertificates(security_.Own()->authority));
    const absl::StatusOr<std::string> name =
        verified.ok() ? rpc::CertifiedName(chain[0].get()) : verified;
    if (!name.ok()) return BadInput("its certificate ", name.status().message());
    if (*name != key.name()) return BadInput("its certificate is that of ", Quoted(*name));
    if (rpc::RoleOf(chain[0].get()) == rpc::Role::kAnalyst)
      return BadInput("its certificate is an analyst's");
    if (!security_.revocations->Admits(chain)) return BadInput("its certificate is revoked");
    const DigestContext context(EVP_MD_CTX_new());
    const bool holds =
        context &&
        EVP_DigestVerifyInit(context.get(), nullptr, nullptr, nullptr,
                             X509_get0_pubkey(chain[0].get())) == 1 &&
        EVP_DigestVerify(context.get(), BytesOf(key.signature()), key.signature().size(),
                         BytesOf(statement), statement.size()) == 1;
    return holds ? absl::OkStatus() : BadInput("the site has not signed it");
  }

  uint64_t version() const override { return security_.version(); }

 private:
  const rpc::Security security_;
};

}  // namespace

std::shared_ptr<const masks::Notary> NotaryFor(const rpc::Security& security) {
  if (!security.certified()) return nullptr;
  return std::make_shared<CertifiedNotary>(security);
}

}  // namespace walkman::agent
