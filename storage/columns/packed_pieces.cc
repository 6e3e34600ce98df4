#include "storage/columns/packed_pieces.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/running/work.h"

namespace mvdb {

void PackedPieces::Append(std::span<const Datum> values) {
  if (values.empty()) return;
  const ValueRange range = ValueRange::Of(values);
  pieces_.push_back(PackedArray::Pack(values, range));
  size_ += values.size();
  range_.Include(range);
}

PackedArray PackedPieces::TakePacked() {
  PackedPieces own = std::exchange(*this, {});
  if (own.pieces_.size() == 1) return std::move(own.pieces_[0]);
  PackedArray whole = PackedArray::Blank(own.size_, own.range_);
  std::array<Datum, 2048> block;
  std::size_t filled = 0;
  std::uint64_t done = 0;
  for (PackedArray& piece : own.pieces_) {
    for (std::uint64_t read = 0; read < piece.size;) {
      const std::size_t count = std::min<std::uint64_t>(piece.size - read, block.size() - filled);
      piece.Unpack(read, std::span(block).subspan(filled, count));
      read += count;
      if ((filled += count) < block.size()) continue;
      whole.Fill(done, block);
      done += std::exchange(filled, 0);
    }
    piece = {};
  }
  whole.Fill(done, std::span(block).first(filled));
  return whole;
}

std::vector<Datum> PackedPieces::TakeValues() {
  PackedPieces own = std::exchange(*this, {});
  std::vector<Datum> values;
  values.reserve(own.size_);
  for (PackedArray& piece : own.pieces_) {
    Tick(piece.size);
    values.resize(values.size() + piece.size);
    piece.Unpack(0, std::span(values).last(piece.size));
    piece = {};
  }
  return values;
}

}  // namespace mvdb
