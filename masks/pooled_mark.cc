#include "masks/pooled_mark.h"

#include <cstring>

#include "masks/primitives.h"

namespace walkman::masks {
namespace {

uint32_t ShortDigestOf(const std::string& text) {
  uint32_t start = 0;
  std::memcpy(&start, DigestOf({text}).data(), sizeof(start));
  return start;
}

}  // namespace

uint32_t HashOfNames(const Members& members) {
  std::string names;
  for (const v1::Member& member : members) absl::StrAppend(&names, member.name(), "\n");
  return ShortDigestOf(names) | 1;
}

uint64_t PooledMark(uint32_t names, uint64_t digest) {
  return uint64_t{names} << 32 | ShortDigestOf(absl::StrCat(digest));
}

}  // namespace walkman::masks
