// How a private job shows the coordinator that some site's file has changed, without any site's own
// hash. A mark is a hash of the members' names beside a hash of the survey's pooled digest. That
// digest also changes with the members, so only marks of the same members can be compared.
#pragma once

#include <cstdint>

#include "masks/partners.h"

namespace walkman::masks {

uint32_t HashOfNames(const Members& members);  // Never 0.

uint64_t PooledMark(uint32_t names, uint64_t digest);

inline uint32_t NamesOfMark(uint64_t mark) { return mark >> 32; }

}  // namespace walkman::masks
