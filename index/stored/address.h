#pragma once

#include <cstdint>
#include <string>

#include "base/numbers/scaled.h"
#include "mvdb/error.h"

namespace mvdb {

/// Where a level of an OBDD or a clique of a tree is stored: its chunk's number, then 16 bits for
/// its index in the chunk. Within a partition, addresses ascend with the variable order.
using Address = std::uint64_t;

constexpr Address AddressOf(std::uint64_t chunk, std::uint32_t index) {
  return chunk << 16 | index;
}
constexpr std::uint32_t ChunkOf(Address address) {
  return static_cast<std::uint32_t>(address >> 16);
}
constexpr std::uint32_t IndexInChunk(Address address) {
  return address & 0xffff;
}

/// The scale of a Scaled, or a difference of two, as a record holds it.
inline std::int32_t StoredScale(std::int64_t scale) {
  if (scale == static_cast<std::int32_t>(scale)) return static_cast<std::int32_t>(scale);
  throw Error(ErrorCode::kLimit, "the weights make a probability below 2^-(2^40)");
}

}  // namespace mvdb
