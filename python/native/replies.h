#pragma once

#include <map>
#include <span>
#include <variant>
#include <vector>

#include "base/running/budget.h"
#include "mvdb/request.h"
#include "mvdb/world.h"
#include "python/native/calls.h"

namespace mvdb {

// Results by columns, as `mvdb._results` takes them. They are gathered without the GIL.

/// Numbers take 8 bytes each until the column meets anything else.
class Cells {
 public:
  void Add(const Value& value);
  /// As answers are ordered, with missing values last.
  std::partial_ordering Compare(std::size_t one, std::size_t other, Type type) const;
  void Reorder(std::span<const std::uint32_t> order);

  /// An `array.array` if it is long and all numbers, and otherwise a list.
  py::object ToPython() const;

 private:
  std::variant<std::vector<std::int64_t>, std::vector<double>, std::vector<Value>> cells_;
};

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
  std::vector<Cells> columns_;
  std::vector<double> probabilities_;
  /// By row.
  std::map<std::uint32_t, Answer> inexact_;
  std::size_t bytes_ = 0;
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
  std::vector<std::vector<Cells>> tables_;
  std::int64_t world_ = 0;
  std::size_t table_ = 0;
};

}  // namespace mvdb
