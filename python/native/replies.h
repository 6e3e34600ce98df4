#pragma once

#include <map>
#include <span>
#include <variant>
#include <vector>

#include "base/running/budget.h"
#include "engine/output/value_column.h"
#include "mvdb/request.h"
#include "mvdb/world.h"
#include "python/native/calls.h"

namespace mvdb {

// Results by columns, as `mvdb._results` takes them. They are gathered without the GIL. A long
// column becomes Python objects only if they are asked for.

using SharedColumn = std::shared_ptr<ValueColumn>;

/// The cells from `begin` to `end` as a list, or as an `array.array` if they are many and all
/// numbers.
py::object CellsOf(const ValueColumn& column, std::size_t begin, std::size_t end);

class AnswerColumns final : public AnswerSink {
 public:
  explicit AnswerColumns(Budget& budget) : memory_(budget) {}

  void Begin(const Heading& heading) override;
  void Add(const Answer& answer) override;
  /// By falling probability, and ties by value, unless they are in order already.
  void Rank();

  py::dict Reply(const Summary& summary) const;

 private:
  Heading heading_;
  /// The last has the probabilities.
  std::vector<SharedColumn> columns_;
  /// By row.
  std::map<std::uint32_t, Answer> inexact_;
  Reservation memory_;
};

class WorldColumns final : public WorldSink {
 public:
  void Begin(const WorldHeading& heading) override;
  void BeginWorld(std::uint64_t world) override { world_ = static_cast<std::int64_t>(world); }
  void BeginTable(std::size_t table) override { table_ = table; }
  void Add(const std::vector<Value>& tuple) override;

  py::dict Reply(const WorldSummary& summary) const;

 private:
  WorldHeading heading_;
  /// Each starts with the numbers of the worlds.
  std::vector<std::vector<SharedColumn>> tables_;
  std::int64_t world_ = 0;
  std::size_t table_ = 0;
};

}  // namespace mvdb
