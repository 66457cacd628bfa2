#include "masks/primitives.h"

#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <openssl/kdf.h>
#include <openssl/rand.h>

#include <algorithm>
#include <new>

namespace walkman::masks {
namespace {

template <typename Type>
using Held = std::unique_ptr<Type, void (*)(Type*)>;

constexpr size_t kLongestCall = 1 << 30;  // OpenSSL counts in int.

absl::Status Succeeded(bool ok, const char* what) {
  return ok ? absl::OkStatus() : absl::InternalError(absl::StrCat("OpenSSL could not ", what));
}

unsigned char* BytesOf(std::span<std::byte> bytes) {
  return reinterpret_cast<unsigned char*>(bytes.data());
}

}  // namespace

void LoadAlgorithms() {
  EVP_MD_free(EVP_MD_fetch(nullptr, "SHA256", nullptr));
  EVP_KDF_free(EVP_KDF_fetch(nullptr, "HKDF", nullptr));
  EVP_MAC_free(EVP_MAC_fetch(nullptr, "HMAC", nullptr));
  EVP_CIPHER_free(EVP_CIPHER_fetch(nullptr, "ChaCha20", nullptr));
  EVP_RAND_free(EVP_RAND_fetch(nullptr, "CTR-DRBG", nullptr));
  EVP_KEYMGMT_free(EVP_KEYMGMT_fetch(nullptr, "X25519", nullptr));
  EVP_KEYEXCH_free(EVP_KEYEXCH_fetch(nullptr, "X25519", nullptr));
}

absl::Status FillRandom(std::span<std::byte> bytes) {
  return Succeeded(RAND_priv_bytes_ex(nullptr, BytesOf(bytes), bytes.size(), 0) == 1,
                   "draw random bytes");
}

Digest DigestOf(std::initializer_list<std::string_view> parts) {
  static const EVP_MD* const kSha = EVP_MD_fetch(nullptr, "SHA256", nullptr);
  const Held<EVP_MD_CTX> context(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  bool ok = context && EVP_DigestInit_ex(context.get(), kSha, nullptr) == 1;
  for (const std::string_view part : parts) {
    const std::string length = absl::StrCat(part.size(), ":");
    ok = ok && EVP_DigestUpdate(context.get(), length.data(), length.size()) == 1 &&
         EVP_DigestUpdate(context.get(), part.data(), part.size()) == 1;
  }
  Digest digest{};
  // Nothing but a lack of memory makes these fail.
  if (!ok || EVP_DigestFinal_ex(context.get(), digest.data(), nullptr) != 1) throw std::bad_alloc();
  return digest;
}

Secret::~Secret() { OPENSSL_cleanse(bytes.data(), bytes.size()); }

absl::StatusOr<Secret> DeriveKey(const Secret& secret, const Digest& purpose) {
  static EVP_KDF* const kHkdf = EVP_KDF_fetch(nullptr, "HKDF", nullptr);
  const Held<EVP_KDF_CTX> context(EVP_KDF_CTX_new(kHkdf), EVP_KDF_CTX_free);
  std::string hash = "SHA256";
  Secret input = secret;
  Digest info = purpose;
  const OSSL_PARAM settings[] = {
      OSSL_PARAM_construct_utf8_string(OSSL_KDF_PARAM_DIGEST, hash.data(), 0),
      OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_KEY, input.bytes.data(), input.bytes.size()),
      OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_INFO, info.data(), info.size()),
      OSSL_PARAM_construct_end()};
  Secret key;
  WALKMAN_RETURN_IF_ERROR(Succeeded(
      context && EVP_KDF_derive(context.get(), key.bytes.data(), key.bytes.size(), settings) == 1,
      "derive a key"));
  return key;
}

absl::Status FillStream(const Secret& key, std::span<std::byte> bytes) {
  static const EVP_CIPHER* const kChaCha = EVP_CIPHER_fetch(nullptr, "ChaCha20", nullptr);
  const Held<EVP_CIPHER_CTX> context(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free);
  const std::array<unsigned char, 16> start{};
  std::ranges::fill(bytes, std::byte{0});
  int written = 0;
  return Succeeded(context && bytes.size() <= kLongestCall &&
                       EVP_EncryptInit_ex2(context.get(), kChaCha, key.bytes.data(), start.data(),
                                           nullptr) == 1 &&
                       EVP_EncryptUpdate(context.get(), BytesOf(bytes), &written, BytesOf(bytes),
                                         static_cast<int>(bytes.size())) == 1 &&
                       std::cmp_equal(written, bytes.size()),
                   "draw a mask");
}

absl::StatusOr<KeyPair> KeyPair::Make() {
  KeyPair made;
  made.pair_ = {EVP_PKEY_Q_keygen(nullptr, nullptr, "X25519"), EVP_PKEY_free};
  made.public_key_.resize(kKeyBytes);
  size_t size = kKeyBytes;
  auto* bytes = reinterpret_cast<unsigned char*>(made.public_key_.data());
  WALKMAN_RETURN_IF_ERROR(
      Succeeded(made.pair_ && EVP_PKEY_get_raw_public_key(made.pair_.get(), bytes, &size) == 1,
                "make a key"));
  return made;
}

// OpenSSL refuses a point of small order, whose secret would be zero.
absl::StatusOr<Secret> KeyPair::Agree(const std::string& other) const {
  const auto* bytes = reinterpret_cast<const unsigned char*>(other.data());
  const Held<EVP_PKEY> peer(
      EVP_PKEY_new_raw_public_key(EVP_PKEY_X25519, nullptr, bytes, other.size()), EVP_PKEY_free);
  const Held<EVP_PKEY_CTX> context(EVP_PKEY_CTX_new(pair_.get(), nullptr), EVP_PKEY_CTX_free);
  Secret secret;
  size_t size = secret.bytes.size();
  WALKMAN_RETURN_IF_ERROR(
      Succeeded(peer && context && EVP_PKEY_derive_init(context.get()) == 1 &&
                    EVP_PKEY_derive_set_peer(context.get(), peer.get()) == 1 &&
                    EVP_PKEY_derive(context.get(), secret.bytes.data(), &size) == 1,
                "agree on a secret with it"));
  return secret;
}

}  // namespace walkman::masks
