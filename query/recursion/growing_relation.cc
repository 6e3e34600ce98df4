#include "query/recursion/growing_relation.h"

#include "config/tuning.h"

namespace mvdb {

class GrowingRelation::Probe final : public Operator {
 public:
  Probe(const GrowingRelation& relation, Index& index, std::vector<Slot> key_slots,
        const Step& step, std::size_t slot_count, Operator& next)
      : relation_(&relation),
        index_(&index),
        key_slots_(std::move(key_slots)),
        step_(&step),
        next_(&next),
        out_{Columns(slot_count)} {}

  void Push(Batch& batch) override {
    key_.clear();
    for (const Slot slot : key_slots_) key_.push_back(batch.slots[slot].data());
    Tick(batch.size);
    for (std::uint32_t parent = 0; parent < batch.size; ++parent) {
      if (std::ranges::any_of(key_,
                              [&](const Datum* column) { return column[parent] == kMissing; }))
        continue;
      const std::optional<std::uint32_t> key = index_->keys.Find(key_, parent);
      for (Row row = key ? index_->newest[*key] : Index::kNoRow; row != Index::kNoRow;
           row = index_->older[row]) {
        parents_.push_back(parent);
        rows_.push_back(row);
        if (rows_.size() == tuning.batch_rows) Emit(batch);
        if (step_->As<ProbeStep>()->first_only) break;
      }
    }
    if (!rows_.empty()) Emit(batch);
  }

 private:
  void Emit(const Batch& batch) {
    Tick(rows_.size());
    CopyCarried(batch, parents_, step_->carried, out_);
    for (const auto [column, slot] : step_->As<ProbeStep>()->bound) {
      out_.slots[slot].clear();
      for (const Row row : rows_) out_.slots[slot].push_back(relation_->rows_.Key(row)[column]);
    }
    parents_.clear();
    rows_.clear();
    next_->Push(out_);
  }

  const GrowingRelation* relation_;
  Index* index_;
  std::vector<Slot> key_slots_;
  const Step* step_;
  Operator* next_;
  std::vector<const Datum*> key_;
  std::vector<std::uint32_t> parents_;
  std::vector<Row> rows_;
  Batch out_;
};

std::unique_ptr<Operator> GrowingRelation::MakeProbe(const Step& step, std::size_t slot_count,
                                                     Operator& next) {
  const ProbeStep& probe = *step.As<ProbeStep>();
  std::vector<ColumnSlot> known = probe.narrowed;
  known.insert(known.end(), probe.checked.begin(), probe.checked.end());
  if (probe.key != kNoSlot) known.push_back({probe.index_column, probe.key});
  std::ranges::sort(known, {}, &ColumnSlot::column);
  std::vector<std::uint32_t> columns;
  std::vector<Slot> slots;
  for (const auto [column, slot] : known) {
    columns.push_back(column);
    slots.push_back(slot);
  }
  const auto found = std::ranges::find(indexes_, columns, &Index::columns);
  Index& index = found != indexes_.end()
                     ? *found
                     : indexes_.emplace_back(Index{columns, KeyTable(columns.size())});
  return std::make_unique<Probe>(*this, index, std::move(slots), step, slot_count, next);
}

void GrowingRelation::Read(Row begin, Row end, Columns& columns) const {
  columns.resize(width_);
  for (std::size_t column = 0; column < width_; ++column) {
    columns[column].resize(end - begin);
    for (Row row = begin; row < end; ++row) columns[column][row - begin] = rows_.Key(row)[column];
  }
}

bool GrowingRelation::Take(Batch& batch) {
  batch.size = std::min<std::size_t>(tuning.batch_rows, rows_.size() - taken_);
  if (batch.size == 0) return false;
  const Row first = std::exchange(taken_, taken_ + static_cast<Row>(batch.size));
  Read(first, taken_, batch.slots);
  for (Index& index : indexes_) {
    key_.clear();
    for (const std::uint32_t column : index.columns) key_.push_back(batch.slots[column].data());
    for (Row row = first; row < taken_; ++row) {
      const std::uint32_t key = index.keys.Insert(key_, row - first);
      index.newest.resize(index.keys.size(), Index::kNoRow);
      index.older.push_back(std::exchange(index.newest[key], row));
    }
  }
  return true;
}

std::size_t GrowingRelation::bytes() const {
  std::size_t bytes = rows_.bytes();
  for (const Index& index : indexes_)
    bytes += index.keys.bytes() + BytesOf(index.newest, index.older);
  return bytes;
}

Rows GrowingRelation::ToRows() const {
  Rows rows{.size = size()};
  Read(0, rows_.size(), rows.columns);
  return rows;
}

}  // namespace mvdb
