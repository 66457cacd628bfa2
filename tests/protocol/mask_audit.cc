#include "protocol/mask_audit.h"

namespace walkman::testing {
namespace {

class PlainNotary final : public masks::Notary {
  absl::Status Sign(const std::string& statement, v1::MaskKey& key) const override {
    key.set_signature(statement);
    return absl::OkStatus();
  }
  absl::Status Verify(const std::string& statement, const v1::MaskKey& key) const override {
    return key.signature() == statement ? absl::OkStatus() : BadInput("the site has not signed it");
  }
  uint64_t version() const override { return 0; }
};

}  // namespace

std::shared_ptr<masks::Keyring> MaskAudit::KeyringFor(const std::string& site) {
  auto keyring = std::make_shared<masks::Keyring>(
      masks::Keyring::Make(site, std::make_shared<PlainNotary>()).value());
  keyring->witness = [this, site](const masks::Digest& name, const masks::Words& plain,
                                  const masks::Words& masked) {
    See(site, sweeps_[name], plain, masked);
  };
  return keyring;
}

void MaskAudit::See(const std::string& site, Sweep& sweep, const masks::Words& plain,
                    const masks::Words& masked) {
  const auto [earlier, fresh] = sweep.answers.try_emplace(site, plain);
  if (earlier->second != plain) violation_ = "one mask covered two answers of " + site;
  if (plain[0] == masked[0]) violation_ = "no mask covered an answer of " + site;
  if (!fresh) return;
  sweep.plain.resize(plain.size());
  sweep.masked.resize(plain.size());
  masks::AddWords(plain, sweep.plain);
  masks::AddWords(masked, sweep.masked);
  // The lowest word is zero only once every mask has met its twin.
  if (sweep.masked[0] != 0) return;
  if (sweep.masked != sweep.plain) violation_ = "a total is not that of the answers";
  if (std::ssize(sweep.answers) < masks::kFewestSites)
    violation_ = "a total of too few sites could be read";
  ++exact_totals_;
}

}  // namespace walkman::testing
