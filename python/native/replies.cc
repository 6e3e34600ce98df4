#include "python/native/replies.h"

#include <pybind11/stl.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "engine/answering/listing/answer_ranking.h"

namespace mvdb {
namespace {

using namespace py::literals;

/// Making an array costs as much as a list of about so many numbers.
constexpr std::size_t kShortestArray = 32;

py::list ListOf(std::span<const SharedColumn> columns) {
  py::list list;
  for (const SharedColumn& column : columns) {
    const std::size_t rows = column->cells().size();
    list.append(rows < kShortestArray ? CellsOf(*column, 0, rows) : py::cast(column));
  }
  return list;
}

py::dict SummaryOf(const Summary& summary, const auto& heading) {
  return py::dict("generation"_a = heading.generation, "version"_a = heading.version,
                  "exact"_a = summary.exact, "elapsed_ms"_a = summary.elapsed_ms,
                  "warning"_a = summary.warning);
}

}  // namespace

py::object CellsOf(const ValueColumn& column, std::size_t begin, std::size_t end) {
  const std::span<const Datum> cells = column.cells().subspan(begin, end - begin);
  if (column.type() <= Type::kFloat && cells.size() >= kShortestArray &&
      std::ranges::count(cells, kMissing) == 0) {
    py::object array =
        py::module_::import("array").attr("array")(column.type() == Type::kInt ? "q" : "d");
    array.attr("frombytes")(
        py::memoryview::from_memory(cells.data(), static_cast<Py_ssize_t>(cells.size_bytes())));
    return array;
  }
  py::list list(cells.size());
  for (std::size_t i = 0; i < cells.size(); ++i) list[i] = py::cast(column.At(begin + i));
  return list;
}

void AnswerColumns::Begin(const Heading& heading) {
  heading_ = heading;
  for (const Type type : heading.types) columns_.push_back(std::make_shared<ValueColumn>(type));
  columns_.push_back(std::make_shared<ValueColumn>(Type::kFloat));
}

/// Ranking takes 28 more bytes for each row.
void AnswerColumns::Add(const Answer& answer) {
  const std::size_t row = columns_.back()->cells().size();
  if (answer.interval || answer.method != Method::kExact) inexact_.emplace(row, answer);
  columns_.back()->Add(answer.probability);
  std::size_t bytes = columns_.back()->bytes() + (heading_.ordered ? 0 : 28 * row);
  for (std::size_t i = 0; i < answer.values.size(); ++i) {
    columns_[i]->Add(answer.values[i]);
    bytes += columns_[i]->bytes();
  }
  if (row % 1024 == 0) memory_.Cover(bytes);
}

void AnswerColumns::Rank() {
  if (heading_.ordered || columns_.back()->cells().size() < 2) return;
  std::vector<std::pair<double, std::uint32_t>> keys;
  keys.reserve(columns_.back()->cells().size());
  for (const Datum probability : columns_.back()->cells())
    keys.emplace_back(ToDouble(probability), keys.size());
  const std::vector<std::uint32_t> order =
      RankedOrder(std::move(keys), heading_.types.size(),
                  [&](std::size_t one, std::size_t other, std::size_t i) {
                    return columns_[i]->Compare(one, other);
                  });
  std::map<std::uint32_t, Answer> inexact;
  for (std::uint32_t row = 0; !inexact_.empty(); ++row) {
    if (auto own = inexact_.extract(order[row])) inexact.emplace(row, std::move(own.mapped()));
  }
  inexact_ = std::move(inexact);
  for (const SharedColumn& column : columns_) column->Reorder(order);
}

py::dict AnswerColumns::Reply(const Summary& summary) const {
  py::dict inexact;
  for (const auto& [row, answer] : inexact_)
    inexact[py::int_(row)] =
        py::dict("interval"_a = answer.interval, "value_intervals"_a = answer.value_intervals,
                 "method"_a = answer.method == Method::kBounds ? "bounds" : "sampling");
  py::dict reply = SummaryOf(summary, heading_);
  py::list types;
  for (const Type type : heading_.types) types.append(Name(type));
  reply["columns"] = heading_.columns;
  reply["types"] = types;
  reply["certain"] = heading_.certain;
  reply["cells"] = ListOf(columns_);
  reply["inexact"] = inexact;
  return reply;
}

void WorldColumns::Begin(const WorldHeading& heading) {
  heading_ = heading;
  for (const RelationInfo& relation : heading.tables) {
    std::vector<SharedColumn>& table =
        tables_.emplace_back(1, std::make_shared<ValueColumn>(Type::kInt));
    for (const ColumnInfo& column : relation.columns)
      table.push_back(std::make_shared<ValueColumn>(column.type));
  }
}

void WorldColumns::Add(const std::vector<Value>& tuple) {
  tables_[table_][0]->Add(world_);
  for (std::size_t i = 0; i < tuple.size(); ++i) tables_[table_][i + 1]->Add(tuple[i]);
}

py::dict WorldColumns::Reply(const WorldSummary& summary) const {
  py::dict columns;
  py::dict types;
  py::dict cells;
  for (std::size_t i = 0; i < tables_.size(); ++i) {
    py::list names;
    py::list own_types;
    for (const ColumnInfo& column : heading_.tables[i].columns) {
      names.append(column.name);
      own_types.append(Name(column.type));
    }
    types[py::str(heading_.tables[i].name)] = own_types;
    columns[py::str(heading_.tables[i].name)] = names;
    cells[py::str(heading_.tables[i].name)] = ListOf(tables_[i]);
  }
  py::dict reply = SummaryOf(summary, heading_);
  reply["columns"] = columns;
  reply["types"] = types;
  reply["cells"] = cells;
  reply["seed"] = heading_.seed;
  reply["log_probability"] = summary.log_probability;
  return reply;
}

}  // namespace mvdb
