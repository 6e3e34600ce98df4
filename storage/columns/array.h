#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <span>

#include "storage/columns/persistent_map.h"
#include "storage/records/packed_array.h"
#include "storage/records/record.h"

namespace mvdb {

class Pager;

inline constexpr std::uint64_t kPageValues = 16384;
/// Loads are started so far ahead. Neighbours often share a cache line, so it is a few times the
/// misses that a core can have in flight.
inline constexpr std::size_t kLookAhead = 56;

/// An array of integers, either in memory or in a generation's pages. Copies are cheap, and setting
/// an element of one changes no other.
struct Array {
  static constexpr std::uint64_t kBlockValues = 32;

  std::uint64_t size = 0;
  std::shared_ptr<const PackedArray> memory;
  Family family = Family::kTables;
  /// 0 until it has its place in a generation.
  std::uint32_t id = 0;
  /// The blocks in which an element was set. They hide those of `memory` or of the pages.
  PersistentMap<std::array<Datum, kBlockValues>> edits;
  /// How many of its elements were appended, and whether any other was set.
  std::uint64_t appended = 0;
  bool is_patched = false;
  /// Whether it is seldom read whole, so that it is worth storing in a form that must be decoded.
  bool is_cold = false;

  /// `i` may be the size, which appends. `pager` is as for an ArrayReader. A reader that was made
  /// before may go on seeing the old element.
  void Set(std::uint64_t i, Datum value, Pager* pager);
  void Append(Datum value, Pager* pager) { Set(size, value, pager); }

  static Array Of(std::span<const Datum> values) { return Hold(PackedArray::Pack(values)); }
  static Array Of(std::span<const std::uint32_t> values) { return Hold(PackedArray::Pack(values)); }

  std::uint32_t page_count() const {
    return static_cast<std::uint32_t>((size + kPageValues - 1) / kPageValues);
  }

  static Array Hold(PackedArray packed) {
    const std::uint64_t size = packed.size;
    return {size, std::make_shared<const PackedArray>(std::move(packed))};
  }
};

/// Reads an Array wherever it lives. An array in memory is one large page, so the same evaluator
/// runs at full speed in a build and page by page in a query. For one thread.
class ArrayReader {
 public:
  ArrayReader() = default;

  /// `array` must outlive the reader. `pager` may be null for an array in memory.
  ArrayReader(const Array& array, Pager* pager) : array_(&array), pager_(pager) {}

  Datum operator[](std::uint64_t i) {
    if (i - first_ < count_) [[likely]]
      return page_[i - first_];
    if (i < table_size_ && !table_[i / kPageValues].is_null())
      return table_[i / kPageValues][i % kPageValues];
    return Elsewhere(i);
  }

  /// An element that is known to be a row number or a position.
  std::uint32_t At(std::uint64_t i) { return static_cast<std::uint32_t>((*this)[i]); }

  void Prefetch(std::uint64_t i) const {
    if (i - first_ < count_) {
      page_.Prefetch(i - first_);
    } else if (i < table_size_ && !table_[i / kPageValues].is_null()) {
      table_[i / kPageValues].Prefetch(i % kPageValues);
    }
  }

  /// Calls `use` with this reader, or for an array in memory with its view, which needs no checks.
  template <typename Use>
  void WithFastest(Use use) {
    if (!array_->memory || !array_->edits.empty()) return use(*this);
    const PackedView view = array_->memory->view();
    use(view);
  }

  /// Calls `use(i, element)` for the element at each of `indexes`, and starts loading each ahead of
  /// time.
  template <typename Use>
  void Gather(std::span<const std::uint32_t> indexes, Use use) {
    WithFastest([&](auto& cells) {
      for (const std::uint32_t index : indexes.first(std::min(kLookAhead, indexes.size())))
        cells.Prefetch(index);
      for (std::size_t i = 0; i < indexes.size(); ++i) {
        if (i + kLookAhead < indexes.size()) cells.Prefetch(indexes[i + kLookAhead]);
        use(i, cells[indexes[i]]);
      }
    });
  }

  /// The same into `values`. It is far quicker where the indexes ascend and lie close together.
  void Read(std::span<const std::uint32_t> indexes, Datum* values);
  /// Reads as many elements as `values` has room for, from `first` on.
  void Read(std::uint64_t first, std::span<Datum> values);

  std::uint64_t size() const { return array_->size; }

 private:
  struct Borrowed {
    std::uint32_t number = 0;
    std::shared_ptr<const Record> record;
  };

  Datum Elsewhere(std::uint64_t i);
  void ReadByTable(std::span<const std::uint32_t> indexes, Datum* values);
  void TurnTo(std::uint64_t i);
  void TurnToUnedited(std::uint64_t i);
  const void* FetchPage(const RecordKey& key);

  PackedView page_;
  std::uint64_t first_ = 0;
  std::uint64_t count_ = 0;
  const Array* array_ = nullptr;
  Pager* pager_ = nullptr;

  /// Once it jumps about, it finds the first `table_size_` elements through a table of their pages.
  PackedView* table_ = nullptr;
  std::uint64_t table_size_ = 0;
  std::uint32_t last_page_ = 0;
  std::uint32_t turns_ahead_ = 0;
  std::uint32_t turns_back_ = 0;
  /// While it only goes ahead, it keeps just the last two pages.
  std::array<Borrowed, 2> borrowed_;
};

/// The first i in [begin, end) for which `before(i)` is false; it must be true up to there.
template <typename Before>
std::uint32_t PartitionPoint(std::uint32_t begin, std::uint32_t end, Before before) {
  std::uint32_t count = end - begin;
  while (count > 1) {
    const std::uint32_t half = count / 2;
    begin += before(begin + half - 1) ? half : 0;
    count -= half;
  }
  return begin + (count == 1 && before(begin) ? 1 : 0);
}

}  // namespace mvdb
