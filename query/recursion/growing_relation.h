#pragma once

#include <deque>
#include <memory>

#include "query/joins/key_table.h"
#include "query/joins/operator.h"

namespace mvdb {

/// The rows of a recursive relation while they are found. Each is taken once, to find what follows
/// from it, and joins see only those that have been taken.
class GrowingRelation {
 public:
  explicit GrowingRelation(std::size_t width) : width_(width), rows_(width) {}

  void Insert(std::span<const Datum* const> columns, std::size_t row) {
    rows_.Insert(columns, row);
  }
  std::size_t size() const { return rows_.size(); }
  std::size_t bytes() const;

  /// Takes the next batch of rows; false if there is none.
  bool Take(Batch& batch);

  /// The operator for a probe of this relation. It comes before any row is taken.
  std::unique_ptr<Operator> MakeProbe(const Step& step, std::size_t slot_count, Operator& next);

  Rows ToRows() const;

 private:
  class Probe;

  /// The rows with each value of some columns, as a list from the newest back.
  struct Index {
    static constexpr Row kNoRow = ~Row{0};

    std::vector<std::uint32_t> columns;
    KeyTable keys;
    std::vector<Row> newest;
    std::vector<Row> older;
  };

  void Read(Row begin, Row end, Columns& columns) const;

  std::size_t width_;
  KeyTable rows_;
  Row taken_ = 0;
  std::deque<Index> indexes_;
  std::vector<const Datum*> key_;
};

}  // namespace mvdb
