// An index nested-loop join. Each stage is a tight loop over the whole batch.

#include <algorithm>
#include <array>
#include <functional>
#include <numeric>
#include <utility>

#include "base/running/work.h"
#include "query/joins/appended_rows.h"
#include "query/joins/operator.h"

namespace mvdb {
namespace {

class Probe final : public Operator {
 public:
  Probe(const Step& step, Workspace& workspace, Operator& next, Morsel morsel)
      : step_(&step),
        probe_(step.As<ProbeStep>()),

        next_(&next),
        relation_(workspace.context->catalog[probe_->relation]),
        pager_(workspace.context->pager),
        lineage_(*relation_, pager_),
        scan_{static_cast<Row>(morsel.begin),
              static_cast<Row>(std::min(morsel.end, relation_->stored_rows()))},
        out_{Columns(workspace.slot_count)} {
    if (!relation_->columns.empty())
      index_.emplace(relation_->columns[probe_->index_column], pager_);
    if (relation_->appended_rows > 0) appended_.emplace(*relation_, *probe_, pager_);
    readers_.reserve(relation_->columns.size());
    for (const Column& column : relation_->columns) readers_.emplace_back(column.values, pager_);
  }

  void Push(Batch& batch) override {
    Tick(batch.size);
    FindRanges(batch);
    if (appended_) appended_->Merge(batch, ranges_, owners_);
    if (probe_->first_only) KeepFirstRows();
    std::size_t total = 0;
    for (const IndexRange range : ranges_) total += range.end - range.begin;
    std::uint32_t parent = 0;
    while (total > 0) {
      const std::size_t count = std::min(total, tuning.batch_rows);
      total -= count;
      ListPositions(parent, count);
      Emit(batch);
    }
  }

 private:
  void FindRanges(const Batch& batch) {
    ranges_.assign(batch.size, scan_);
    if (probe_->key == kNoSlot || !index_) return;
    index_->Find(batch.slots[probe_->key], ranges_);
    for (const auto [column, slot] : probe_->narrowed) {
      const bool is_last = probe_->narrowed.size() + 1 == readers_.size() &&
                           column == probe_->narrowed.back().column;
      Narrow(*index_, readers_[column], batch.slots[slot], is_last);
    }
  }

  Row RowAt(std::uint32_t position) {
    return index_ && position < relation_->stored_rows() ? index_->RowAt(position) : position;
  }

  void KeepFirstRows() {
    std::optional<std::uint32_t> served;
    for (std::size_t i = 0; i < ranges_.size(); ++i) {
      auto& [begin, end] = ranges_[i];
      if (!owners_.empty() && owners_[i] == served) end = begin;
      for (; relation_->deleted_rows > 0 && begin < end && relation_->IsDeleted(RowAt(begin));
           Tick())
        ++begin;
      end = std::min(end, begin + 1);
      if (!owners_.empty() && begin < end) served = owners_[i];
    }
  }

  /// When every other column is fixed, a value occurs at most once and one search is enough.
  void Narrow(ColumnIndexReader& index, ArrayReader& reader, const std::vector<Datum>& values,
              bool is_last) {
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
      Search(values, is_last, [own = cells](std::uint32_t at) mutable { return own[at]; });
    });
  }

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
    found_ = ranges_;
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
    found_ = ranges_;
    searching_ = open_;
    settle(std::less());
    for (const std::uint32_t i : open_)
      ranges_[i].begin = found_[i].begin + (cell(found_[i].begin) < values[i] ? 1 : 0);
  }

  /// Takes the next `count` positions off the ranges, from the range of `parent` on.
  void ListPositions(std::uint32_t& parent, std::size_t count) {
    // Short ranges are written as whole strides, and the next overwrites the excess.
    constexpr std::uint32_t kStride = 4;
    parents_.resize(count + kStride);
    rows_.resize(count + kStride);
    std::uint32_t* const parents = parents_.data();
    Row* const rows = rows_.data();
    std::uint32_t own = parent;
    for (std::size_t filled = 0;; ++own) {
      const std::uint32_t begin = ranges_[own].begin;
      const auto taken = static_cast<std::uint32_t>(
          std::min<std::size_t>(ranges_[own].end - begin, count - filled));
      std::uint32_t done = 0;
      do {
        for (std::uint32_t i = 0; i < kStride; ++i) parents[filled + done + i] = own;
        for (std::uint32_t i = 0; i < kStride; ++i) rows[filled + done + i] = begin + done + i;
      } while ((done += kStride) < taken);
      if ((filled += taken) < count) continue;
      ranges_[parent = own].begin += taken;
      break;
    }
    parents_.resize(count);
    rows_.resize(count);
    if (owners_.empty()) {
      if (index_) index_->ToRows(rows_);
    } else {
      for (std::size_t i = 0; i < count; ++i) {
        parents[i] = owners_[parents[i]];
        rows[i] = RowAt(rows[i]);
      }
    }
    if (relation_->deleted_rows > 0) DropDeleted();
  }

  void DropDeleted() {
    std::size_t kept = 0;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      parents_[kept] = parents_[i];
      rows_[kept] = rows_[i];
      kept += relation_->IsDeleted(rows_[i]) ? 0 : 1;
    }
    parents_.resize(kept);
    rows_.resize(kept);
  }

  void Emit(const Batch& batch) {
    Tick(rows_.size());
    for (const auto [column, slot] : probe_->checked) Check(readers_[column], batch.slots[slot]);
    if (rows_.empty()) return;
    CopyCarried(batch, parents_, step_->carried, out_);
    for (const auto [column, slot] : probe_->bound) {
      Datum* values = Resized(slot);
      if (column == readers_.size()) {
        std::ranges::copy(rows_, values);
        continue;
      }
      readers_[column].Gather(rows_, [values](std::size_t i, Datum value) { values[i] = value; });
    }
    if (step_->lineage != kNoSlot)
      std::ranges::transform(rows_, Resized(step_->lineage),
                             [&](Row row) { return lineage_[row].bits(); });
    next_->Push(out_);
  }

  void Check(ArrayReader& cells, const std::vector<Datum>& values) {
    std::size_t kept = 0;
    cells.Gather(rows_, [&](std::size_t i, Datum cell) {
      const Datum value = values[parents_[i]];
      parents_[kept] = parents_[i];
      rows_[kept] = rows_[i];
      kept += cell == value && value != kMissing ? 1 : 0;
    });
    parents_.resize(kept);
    rows_.resize(kept);
  }

  Datum* Resized(Slot slot) {
    out_.slots[slot].resize(rows_.size());
    return out_.slots[slot].data();
  }

  const Step* step_;
  const ProbeStep* probe_;

  Operator* next_;
  const Relation* relation_;
  Pager* pager_;
  std::optional<ColumnIndexReader> index_;
  std::vector<ArrayReader> readers_;
  RowLineage lineage_;
  IndexRange scan_;
  std::optional<AppendedRows> appended_;
  std::vector<IndexRange> ranges_;
  /// The match of each range, or empty if each has one.
  std::vector<std::uint32_t> owners_;
  /// For narrowing: the matches with rows left, those still searching, and where they have got to.
  std::vector<std::uint32_t> open_;
  std::vector<std::uint32_t> searching_;
  std::vector<IndexRange> found_;
  bool tries_consecutive_ = true;
  std::vector<std::uint32_t> parents_;
  std::vector<Row> rows_;
  Batch out_;
};

}  // namespace

std::unique_ptr<Operator> MakeProbe(const Step& step, Workspace& workspace, Operator& next,
                                    Morsel morsel) {
  return std::make_unique<Probe>(step, workspace, next, morsel);
}

}  // namespace mvdb
