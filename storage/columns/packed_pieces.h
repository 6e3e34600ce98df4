#pragma once

#include <span>
#include <vector>

#include "storage/records/packed_array.h"

namespace mvdb {

/// Gathers integers whose number and range are not known yet. Each piece is packed as it comes, so
/// a long column never takes eight bytes a value.
class PackedPieces {
 public:
  void Append(std::span<const Datum> values);

  std::uint64_t size() const { return size_; }
  const ValueRange& range() const { return range_; }

  /// Each gives all the values, and leaves none.
  PackedArray TakePacked();
  std::vector<Datum> TakeValues();

 private:
  std::vector<PackedArray> pieces_;
  std::uint64_t size_ = 0;
  ValueRange range_;
};

}  // namespace mvdb
