#pragma once

#include <cstdint>
#include <cstdlib>

namespace walkman::testing {

// For SEEDS and FIRST_SEED, which widen a random test or replay a part of it.
inline uint64_t FromEnvironment(const char* name, uint64_t otherwise) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::strtoull(text, nullptr, 10) : otherwise;
}

}  // namespace walkman::testing
