#include "rpc/caller_check.h"

#include <algorithm>

#include "base/text.h"
#include "rpc/x509.h"

namespace walkman::rpc {

void CallerCheck::Trust(const std::string& authority_pem) {
  // Like gRPC, this also reads a root that is marked with what it is trusted for.
  auto authorities = std::make_shared<std::vector<Certificate>>(
      ParseCertificates(authority_pem, PEM_read_bio_X509_AUX));
  const std::lock_guard lock(mutex_);
  authorities_ = std::move(authorities);
}

std::optional<CallerCheck::Refusal> CallerCheck::Check(const ShownChain& shown) {
  // Parsed apart, so that no intermediate can stand in for the certificate whose key was proved.
  std::vector<Certificate> chain = ParseCertificates(std::string(shown.certificate));
  if (chain.size() != 1) return Refusal{"", "its certificate cannot be read"};

  // A resumed session is verified like any other, since TLS also gives tickets to callers that are
  // then refused. It shows no intermediates, so it borrows those with which it was admitted.
  std::vector<std::string> links{std::string(shown.intermediates)};
  std::unique_lock lock(mutex_);
  const std::shared_ptr<const std::vector<Certificate>> authorities = authorities_;
  if (shown.intermediates.empty()) links = admitted_.AllOf(shown.certificate);
  lock.unlock();
  for (const std::string& pem : links) {
    for (Certificate& link : ParseCertificates(pem)) chain.push_back(std::move(link));
  }

  if (const absl::Status verified = VerifyCaller(chain, *authorities); !verified.ok()) {
    const std::string name = CertifiedName(chain[0].get()).value_or("");
    std::vector<X509*> shown_links(chain.size());
    std::ranges::transform(chain, shown_links.begin(), &Certificate::get);
    return Refusal{Shortened(Printable(name), kMaxCommonName), MessageOf(verified),
                   !PathToAuthority(chain[0].get(), shown_links, *authorities).empty()};
  }
  lock.lock();
  if (!shown.intermediates.empty()) admitted_.Add(shown, links[0]);
  return std::nullopt;
}

}  // namespace walkman::rpc
