#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace walkman::rpc {

// What a caller showed in its handshake, as PEM. A resumed TLS session shows no intermediates.
struct ShownChain {
  std::string_view certificate;
  std::string_view intermediates;

  std::string Joined() const { return std::string(certificate).append("\n").append(intermediates); }
};

// Remembers what was worked out from each chain, which spares parsing it for every call. The key is
// the whole text, since a caller could choose intermediates to collide with another's hash.
// Not thread-safe.
template <typename Value>
class ChainMap {
 public:
  const Value* Find(const ShownChain& shown) const {
    const auto variants = values_.find(shown.certificate);
    if (variants == values_.end()) return nullptr;
    const auto found = variants->second.find(shown.intermediates);
    return found != variants->second.end() ? &found->second : nullptr;
  }

  // The values of this certificate, with whatever intermediates.
  std::vector<Value> AllOf(std::string_view certificate) const {
    std::vector<Value> all;
    if (const auto variants = values_.find(certificate); variants != values_.end()) {
      for (const auto& [intermediates, value] : variants->second) all.push_back(value);
    }
    return all;
  }

  // When it is full, it first forgets everything. Those that still call are soon remembered again.
  const Value& Add(const ShownChain& shown, Value value) {
    if (const Value* known = Find(shown)) return *known;
    if (bytes_ > kMostBytes) *this = {};
    bytes_ += shown.certificate.size() + shown.intermediates.size();
    ByText<Value>& variants = values_[std::string(shown.certificate)];
    if (variants.size() >= kMostVariants) variants.clear();
    return variants[std::string(shown.intermediates)] = std::move(value);
  }

 private:
  static constexpr size_t kMostBytes = 8 << 20;
  static constexpr size_t kMostVariants = 8;  // Of one certificate's intermediates.

  template <typename Mapped>
  using ByText = std::map<std::string, Mapped, std::less<>>;

  ByText<ByText<Value>> values_;
  size_t bytes_ = 0;
};

}  // namespace walkman::rpc
