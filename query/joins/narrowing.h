#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "storage/columns/column.h"

namespace mvdb {

/// Narrows ranges of an index to the rows that hold a value in the column by which they are sorted
/// next.
class Narrower {
 public:
  /// When every other column is fixed, a value occurs at most once and one search is enough.
  void Narrow(ColumnIndexReader& index, ArrayReader& reader, const std::vector<Datum>& values,
              bool is_last, std::span<IndexRange> ranges) {
    ranges_ = ranges;
    open_.resize(ranges_.size());
    std::size_t count = 0;
    for (std::uint32_t i = 0; i < ranges_.size(); ++i) {
      if (values[i] == kMissing) [[unlikely]]
        ranges_[i] = {};
      open_[count] = i;
      count += static_cast<std::size_t>(ranges_[i].begin < ranges_[i].end);
    }
    open_.resize(count);
    reader.WithFastest([&](auto& cells) {
      if (!index.sorted())
        return Search(values, is_last, [&](std::uint32_t at) { return cells[index.RowAt(at)]; });
      for (const std::uint32_t i : open_)
        cells.Prefetch(std::midpoint(ranges_[i].begin, ranges_[i].end));
      if constexpr (std::is_const_v<std::remove_reference_t<decltype(cells)>>) {
        Search(values, is_last, [own = cells](std::uint32_t at) { return own[at]; });
      } else {
        Search(values, is_last, [&](std::uint32_t at) { return cells[at]; });
      }
    });
  }

 private:
  /// Distinct values rise by at least 1 a row, which bounds a search and ends it if they are
  /// consecutive, as years and positions are. It is given up when it seldom does.
  void SkipIfConsecutive(const std::vector<Datum>& values, auto cell) {
    searching_.resize(open_.size());
    std::size_t count = 0;
    for (const std::uint32_t i : open_) {
      const auto [begin, end] = found_[i];
      const Datum first = cell(begin);
      const std::uint64_t rise = static_cast<std::uint64_t>(std::max(values[i], first)) -
                                 static_cast<std::uint64_t>(first);
      const auto last =
          static_cast<std::uint32_t>(begin + std::min<std::uint64_t>(rise, end - begin - 1));
      const auto is_past = static_cast<std::uint32_t>(cell(last) > values[i]) &
                           static_cast<std::uint32_t>(last > begin);
      found_[i] = {last - ((last - begin) & -is_past), last + 1 - is_past};
      searching_[count] = i;
      count += is_past;
    }
    searching_.resize(count);
    tries_consecutive_ = 4 * count <= open_.size();
  }

  /// Settles each long run of neighbours that search one range, and leaves the others searching.
  /// They need no lengths of their own, which halves the work of a step.
  void SettleRuns(const Datum* values, auto cell, auto is_not_past) {
    constexpr std::size_t kShortestRun = 4;
    constexpr std::size_t kLongestRun = 64;
    std::array<std::uint32_t, kLongestRun> begins;
    std::array<Datum, kLongestRun> wanted;
    std::size_t left = 0;
    for (std::size_t offset = 0, count = 0; offset < searching_.size(); offset += count) {
      const std::span run =
          std::span(searching_).subspan(offset, std::min(kLongestRun, searching_.size() - offset));
      const auto [begin, end] = found_[run[0]];
      for (count = 0;
           count < run.size() && found_[run[count]].begin == begin && found_[run[count]].end == end;
           ++count) {
        begins[count] = begin;
        wanted[count] = values[run[count]];
      }
      if (count < kShortestRun) {
        for (const std::uint32_t i : run.first(count)) searching_[left++] = i;
        continue;
      }
      for (std::uint32_t length = end - begin; length > 1; length -= length / 2) {
        for (std::size_t i = 0; i < count; ++i)
          begins[i] += (length / 2) & -static_cast<std::uint32_t>(
                                          is_not_past(cell(begins[i] + (length / 2)), wanted[i]));
      }
      for (std::size_t i = 0; i < count; ++i) found_[run[i]] = {begins[i], begins[i] + 1};
    }
    searching_.resize(left);
  }

  /// The binary searches of a batch take each step together, so that none waits for its own last
  /// load.
  void Search(const std::vector<Datum>& values, bool is_last, auto cell) {
    // Which way a step goes cannot be predicted, so it is arithmetic and no branch.
    const auto settle = [&](auto is_not_past) {
      SettleRuns(values.data(), cell, is_not_past);
      std::uint32_t* const searching = searching_.data();
      IndexRange* const found = found_.data();
      const Datum* const wanted = values.data();
      for (std::size_t count = searching_.size(); count > 0;) {
        const std::size_t before = std::exchange(count, 0);
        for (std::size_t offset = 0; offset < before; ++offset) {
          const std::uint32_t i = searching[offset];
          const std::uint32_t length = found[i].end - found[i].begin;
          const std::uint32_t half = length / 2;
          const std::uint32_t begin =
              found[i].begin + (half & -static_cast<std::uint32_t>(
                                           is_not_past(cell(found[i].begin + half), wanted[i])));
          found[i] = {begin, begin + length - half};
          searching[count] = i;
          count += static_cast<std::size_t>(length - half > 1);
        }
      }
    };
    // Each search ends at the last position that is not past its value, or else at the first.
    found_.assign(ranges_.begin(), ranges_.end());
    if (is_last && tries_consecutive_) {
      SkipIfConsecutive(values, cell);
    } else {
      searching_ = open_;
    }
    settle(std::less_equal());
    for (const std::uint32_t i : open_) {
      const std::uint32_t last = found_[i].begin;
      const auto is_there = static_cast<std::uint32_t>(cell(last) == values[i]);
      ranges_[i] = {is_last ? last : last - ((last - ranges_[i].begin) & -is_there),
                    last + is_there};
    }
    if (is_last) return;
    std::erase_if(open_, [&](std::uint32_t i) { return ranges_[i].end - ranges_[i].begin < 2; });
    found_.assign(ranges_.begin(), ranges_.end());
    searching_ = open_;
    settle(std::less());
    for (const std::uint32_t i : open_)
      ranges_[i].begin = found_[i].begin + (cell(found_[i].begin) < values[i] ? 1 : 0);
  }

  std::span<IndexRange> ranges_;
  /// The matches with rows left, those still searching, and where they have got to.
  std::vector<std::uint32_t> open_;
  std::vector<std::uint32_t> searching_;
  std::vector<IndexRange> found_;
  bool tries_consecutive_ = true;
};

}  // namespace mvdb
