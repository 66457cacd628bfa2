#include "masks/keyring.h"

#include <algorithm>
#include <bit>

#include "base/hash.h"

namespace walkman::masks {
namespace {

static_assert(std::endian::native == std::endian::little, "sites must read a stream alike");

constexpr size_t kMostQuestions = 4'000'000;  // So that remembering them takes under 200 MB.

std::string StatementOf(const v1::MaskKey& key) {
  return absl::StrCat("walkman mask key 1\n", key.name(), "\n", key.key());
}

absl::Status WrongKey(const std::string& name, const std::string& why) {
  return absl::PermissionDeniedError(
      absl::StrCat("the key that the coordinator gave for site ", name, " ", why));
}

}  // namespace

absl::Status SignKey(const Notary& notary, v1::MaskKey& key) {
  return notary.Sign(StatementOf(key), key);
}

absl::StatusOr<Keyring> Keyring::Make(const std::string& name,
                                      std::shared_ptr<const Notary> notary) {
  Keyring keyring;
  WALKMAN_ASSIGN_OR_RETURN(keyring.pair_, KeyPair::Make());
  keyring.key_.set_name(name);
  keyring.key_.set_key(keyring.pair_.public_key());
  if (notary) WALKMAN_RETURN_IF_ERROR(SignKey(*notary, keyring.key_));
  keyring.notary_ = std::move(notary);
  return keyring;
}

absl::StatusOr<Secret> Keyring::SecretWith(const v1::Member& partner,
                                           const v1::MaskKey* proof) const {
  if (notary_) {
    if (proof == nullptr || proof->key() != partner.key())
      return WrongKey(partner.name(), "is not one that the site has signed");
    const absl::Status sound = notary_->Verify(StatementOf(*proof), *proof);
    if (!sound.ok()) return WrongKey(partner.name(), "is refused: " + MessageOf(sound));
  }
  absl::StatusOr<Secret> secret = pair_.Agree(partner.key());
  return secret.ok() ? secret
                     : WrongKey(partner.name(), "is no key: " + MessageOf(secret.status()));
}

absl::StatusOr<std::shared_ptr<const Circle>> Keyring::Meet(
    const Members& members, const google::protobuf::RepeatedPtrField<v1::MaskKey>& proofs) {
  const auto own = std::ranges::find(members, key_.name(), &v1::Member::name);
  if (own == members.end() || members.size() < kFewestSites ||
      std::ranges::adjacent_find(members, std::greater_equal(), &v1::Member::name) !=
          members.end()) {
    return absl::InternalError("the members of a private job are malformed");
  }
  if (own->key() != key_.key()) return WrongKey(key_.name(), "is not the site's own");
  std::string list;
  for (const v1::Member& member : members) {
    if (member.key().size() != KeyPair::kKeyBytes) return WrongKey(member.name(), "is no key");
    absl::StrAppend(&list, member.name(), "\n", member.key());
  }
  auto circle = std::make_shared<Circle>();
  circle->members = DigestOf({list});
  const uint64_t version = notary_ ? notary_->version() : 0;
  if (last_ && last_->members == circle->members && last_version_ == version) return last_;

  const auto self = static_cast<int>(own - members.begin());
  const std::vector<std::vector<int>> partners = PartnersOf(members);
  for (const int other : partners[self]) {
    const auto proof = std::ranges::find(proofs, members[other].name(), &v1::MaskKey::name);
    WALKMAN_ASSIGN_OR_RETURN(const Secret secret,
                             SecretWith(members[other], proof != proofs.end() ? &*proof : nullptr));
    circle->partners.push_back({secret, other < self});
  }
  last_version_ = version;
  return last_ = std::move(circle);
}

absl::Status Keyring::Cover(const Circle& circle, const Digest& question, Words& words) {
  const Digest name = DigestOf({"walkman mask 1", TextOf(circle.members), TextOf(question)});
  if (covered_.size() >= kMostQuestions) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "its key has masked ", kMostQuestions, " answers, which is the limit; restart the agent"));
  }
  const uint64_t content =
      Hash({reinterpret_cast<const char*>(words.data()), words.size() * sizeof(uint64_t)});
  if (covered_.try_emplace(Hash(TextOf(name)), content).first->second != content) {
    return absl::FailedPreconditionError("it was asked to use one mask for two different answers");
  }
  const Words plain = witness ? words : Words();
  Words mask(words.size());
  for (const Circle::Partner& partner : circle.partners) {
    WALKMAN_ASSIGN_OR_RETURN(const Secret key, DeriveKey(partner.secret, name));
    WALKMAN_RETURN_IF_ERROR(FillStream(key, std::as_writable_bytes(std::span(mask))));
    AddWords(mask, words, partner.subtracts);
  }
  if (witness) witness(name, plain, words);
  return absl::OkStatus();
}

}  // namespace walkman::masks
