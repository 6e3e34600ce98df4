// An index nested-loop join. Each stage is a tight loop over the whole batch.

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/running/work.h"
#include "query/joins/operator.h"
#include "query/joins/row_ranges.h"

namespace mvdb {
namespace {

class Probe final : public Operator {
 public:
  Probe(const Step& step, Workspace& workspace, Operator& next, const Morsel* morsel)
      : step_(&step),
        probe_(step.As<ProbeStep>()),
        next_(&next),
        morsel_(morsel),
        relation_(workspace.context->catalog[probe_->relation]),
        found_(*probe_, *workspace.context),
        lineage_(*relation_, workspace.context->pager),
        out_{Columns(workspace.slot_count)} {
    readers_.reserve(probe_->checked.size() + probe_->bound.size());
    for (const auto* read : {&probe_->checked, &probe_->bound}) {
      for (const ColumnSlot& own : *read) {
        if (own.column < relation_->columns.size())
          readers_.emplace_back(relation_->columns[own.column].values, workspace.context->pager);
      }
    }
  }

  void Push(Batch& batch) override {
    Tick(batch.size);
    morsel_ != nullptr ? found_.Take(*morsel_) : found_.Find(batch);
    if (probe_->first_only) KeepFirstRows();
    std::size_t total = 0;
    for (const IndexRange range : found_.ranges) total += range.end - range.begin;
    std::uint32_t parent = 0;
    while (total > 0) {
      const std::size_t count = std::min(total, tuning.batch_rows);
      total -= count;
      ListPositions(parent, count);
      Emit(batch);
    }
  }

 private:
  void KeepFirstRows() {
    const std::vector<std::uint32_t>& owners = found_.owners;
    std::optional<std::uint32_t> served;
    for (std::size_t i = 0; i < found_.ranges.size(); ++i) {
      auto& [begin, end] = found_.ranges[i];
      if (!owners.empty() && owners[i] == served) end = begin;
      for (;
           relation_->deleted_rows > 0 && begin < end && relation_->IsDeleted(found_.RowAt(begin));
           Tick())
        ++begin;
      end = std::min(end, begin + 1);
      if (!owners.empty() && begin < end) served = owners[i];
    }
  }

  /// Takes the next `count` positions off the ranges, from the range of `parent` on.
  void ListPositions(std::uint32_t& parent, std::size_t count) {
    // Short ranges are written as whole strides, and the next overwrites the excess.
    constexpr std::uint32_t kStride = 8;
    constexpr std::uint32_t kLongRange = 64;
    parents_.resize(count + kStride);
    rows_.resize(count + kStride);
    std::uint32_t* const parents = parents_.data();
    Row* const rows = rows_.data();
    IndexRange* const ranges = found_.ranges.data();
    std::uint32_t own = parent;
    for (std::size_t filled = 0;; ++own) {
      const std::uint32_t begin = ranges[own].begin;
      const auto taken = static_cast<std::uint32_t>(
          std::min<std::size_t>(ranges[own].end - begin, count - filled));
      if (taken > kLongRange) {
        std::fill_n(parents + filled, taken, own);
        std::iota(rows + filled, rows + filled + taken, begin);
      } else {
        std::uint32_t done = 0;
        do {
          for (std::uint32_t i = 0; i < kStride; ++i) parents[filled + done + i] = own;
          for (std::uint32_t i = 0; i < kStride; ++i) rows[filled + done + i] = begin + done + i;
        } while ((done += kStride) < taken);
      }
      if ((filled += taken) < count) continue;
      ranges[parent = own].begin += taken;
      break;
    }
    parents_.resize(count);
    rows_.resize(count);
    found_.ToRows(rows_);
    if (morsel_ != nullptr) {
      std::ranges::fill(parents_, 0);
    } else if (!found_.owners.empty()) {
      for (std::uint32_t& range : parents_) range = found_.owners[range];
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
    auto reader = readers_.begin();
    for (const ColumnSlot& own : probe_->checked) Check(*reader++, batch.slots[own.slot]);
    if (rows_.empty()) return;
    CopyCarried(batch, parents_, step_->carried, out_);
    for (const auto [column, slot] : probe_->bound) {
      if (column == relation_->columns.size()) {
        std::ranges::copy(rows_, Resized(slot));
      } else {
        reader++->Read(rows_, Resized(slot));
      }
    }
    if (step_->lineage != kNoSlot)
      std::ranges::transform(rows_, Resized(step_->lineage),
                             [&](Row row) { return lineage_[row].bits(); });
    next_->Push(out_);
  }

  void Check(ArrayReader& cells, const std::vector<Datum>& values) {
    cells_.resize(rows_.size());
    cells.Read(rows_, cells_.data());
    std::size_t kept = 0;
    for (std::size_t i = 0; i < cells_.size(); ++i) {
      const Datum value = values[parents_[i]];
      parents_[kept] = parents_[i];
      rows_[kept] = rows_[i];
      kept += static_cast<std::size_t>(cells_[i] == value) &
              static_cast<std::size_t>(value != kMissing);
    }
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
  const Morsel* morsel_;
  const Relation* relation_;
  RowRanges found_;
  /// For the checked columns, and then the bound ones.
  std::vector<ArrayReader> readers_;
  RowLineage lineage_;

  std::vector<Datum> cells_;
  std::vector<std::uint32_t> parents_;
  std::vector<Row> rows_;
  Batch out_;
};

}  // namespace

std::unique_ptr<Operator> MakeProbe(const Step& step, Workspace& workspace, Operator& next,
                                    const Morsel* morsel) {
  return std::make_unique<Probe>(step, workspace, next, morsel);
}

}  // namespace mvdb
