// All the cryptography that masks use. Each is one call of OpenSSL's.
#pragma once

#include <array>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "base/status.h"

struct evp_pkey_st;

namespace walkman::masks {

// Spares each process that is forked afterwards OpenSSL's set-up. It starts no generator.
void LoadAlgorithms();

using Digest = std::array<unsigned char, 32>;

inline std::string_view TextOf(const Digest& digest) {
  return {reinterpret_cast<const char*>(digest.data()), digest.size()};
}

// From the system's generator.
absl::Status FillRandom(std::span<std::byte> bytes);

// SHA-256 of the parts, each after its length.
Digest DigestOf(std::initializer_list<std::string_view> parts);

// A key that is wiped when it goes.
struct Secret {
  ~Secret();

  Digest bytes{};
};

// HKDF with SHA-256.
absl::StatusOr<Secret> DeriveKey(const Secret& secret, const Digest& purpose);

// ChaCha20's stream under a key that is used for nothing else.
absl::Status FillStream(const Secret& key, std::span<std::byte> bytes);

// An X25519 pair, from the system's generator.
class KeyPair {
 public:
  static constexpr size_t kKeyBytes = 32;

  static absl::StatusOr<KeyPair> Make();

  const std::string& public_key() const { return public_key_; }
  absl::StatusOr<Secret> Agree(const std::string& other) const;

 private:
  std::shared_ptr<evp_pkey_st> pair_;
  std::string public_key_;
};

}  // namespace walkman::masks
