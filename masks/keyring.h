// The secrets of one run of an agent, and the masks that come from them. None is ever stored.
#pragma once

#include <functional>
#include <unordered_map>

#include "masks/partners.h"
#include "masks/primitives.h"
#include "masks/words.h"

namespace walkman::masks {

// Ties keys to the names in certificates. Without one, keys are taken on the coordinator's word.
class Notary {
 public:
  virtual ~Notary() = default;

  // Sets the key's certificates and signature.
  virtual absl::Status Sign(const std::string& statement, v1::MaskKey& key) const = 0;
  virtual absl::Status Verify(const std::string& statement, const v1::MaskKey& key) const = 0;

  // Changes whenever a verdict of Verify may have.
  virtual uint64_t version() const = 0;
};

// Also after a renewal, since a key is trusted only while the certificate that signed it is.
absl::Status SignKey(const Notary& notary, v1::MaskKey& key);

// One site's partners, among one list of members and their keys.
struct Circle {
  struct Partner {
    Secret secret;
    bool subtracts;  // Of each pair, one adds the mask and the other subtracts it.
  };
  Digest members;
  std::vector<Partner> partners;
};

// Not thread-safe.
class Keyring {
 public:
  // `notary` may be null.
  static absl::StatusOr<Keyring> Make(const std::string& name,
                                      std::shared_ptr<const Notary> notary);

  const v1::MaskKey& key() const { return key_; }

  // Checks the partners' keys against their `proofs`. An error names the site whose key is wrong.
  absl::StatusOr<std::shared_ptr<const Circle>> Meet(
      const Members& members, const google::protobuf::RepeatedPtrField<v1::MaskKey>& proofs);

  // Adds the masks for a question, which all members must name alike. Refuses to put those on other
  // words than it did before, since the two would then give away their difference.
  absl::Status Cover(const Circle& circle, const Digest& question, Words& words);

  // Sees each covering: what names its masks, and the words before and after.
  std::function<void(const Digest&, const Words&, const Words&)> witness;

 private:
  absl::StatusOr<Secret> SecretWith(const v1::Member& partner, const v1::MaskKey* proof) const;

  KeyPair pair_;
  v1::MaskKey key_;
  std::shared_ptr<const Notary> notary_;
  std::shared_ptr<const Circle> last_;
  uint64_t last_version_ = 0;
  std::unordered_map<uint64_t, uint64_t> covered_;  // Hashes: of each mask's name, and its words.
};

}  // namespace walkman::masks
