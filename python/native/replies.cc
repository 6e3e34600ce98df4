#include "python/native/replies.h"

#include <pybind11/stl.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "engine/answering/answer_ranking.h"

namespace mvdb {
namespace {

using namespace py::literals;

/// Making an array costs as much as a list of about so many numbers.
constexpr std::size_t kShortestArray = 32;

template <typename Cell>
py::object SequenceOf(const std::vector<Cell>& cells) {
  if (std::is_same_v<Cell, Value> || cells.size() < kShortestArray) return py::cast(cells);
  py::object array =
      py::module_::import("array").attr("array")(std::is_integral_v<Cell> ? "q" : "d");
  array.attr("frombytes")(py::memoryview::from_memory(
      cells.data(), static_cast<Py_ssize_t>(cells.size() * sizeof(Cell))));
  return array;
}

py::list ListOf(std::span<const Cells> columns) {
  py::list list;
  for (const Cells& column : columns) list.append(column.ToPython());
  return list;
}

py::dict SummaryOf(const Summary& summary, const auto& heading) {
  return py::dict("generation"_a = heading.generation, "version"_a = heading.version,
                  "exact"_a = summary.exact, "elapsed_ms"_a = summary.elapsed_ms,
                  "warning"_a = summary.warning);
}

}  // namespace

void Cells::Add(const Value& value) {
  auto* integers = std::get_if<std::vector<std::int64_t>>(&cells_);
  if (integers != nullptr && std::holds_alternative<std::int64_t>(value))
    return integers->push_back(std::get<std::int64_t>(value));
  if (integers != nullptr && integers->empty()) cells_ = std::vector<double>();
  auto* floats = std::get_if<std::vector<double>>(&cells_);
  if (floats != nullptr && std::holds_alternative<double>(value))
    return floats->push_back(std::get<double>(value));
  if (!std::holds_alternative<std::vector<Value>>(cells_))
    cells_ = std::visit([](const auto& old) { return std::vector<Value>(old.begin(), old.end()); },
                        cells_);
  std::get<std::vector<Value>>(cells_).push_back(value);
}

std::partial_ordering Cells::Compare(std::size_t one, std::size_t other, Type type) const {
  return std::visit(
      [&]<typename Cell>(const std::vector<Cell>& cells) -> std::partial_ordering {
        if constexpr (std::is_same_v<Cell, Value>) {
          return CompareCells(cells[one], cells[other], type);
        } else {
          return cells[one] <=> cells[other];
        }
      },
      cells_);
}

void Cells::Reorder(std::span<const std::uint32_t> order) {
  std::visit(
      [&]<typename Cell>(std::vector<Cell>& cells) {
        std::vector<Cell> ordered;
        ordered.reserve(order.size());
        for (const std::uint32_t row : order) ordered.push_back(std::move(cells[row]));
        cells = std::move(ordered);
      },
      cells_);
}

py::object Cells::ToPython() const {
  return std::visit([](const auto& cells) { return SequenceOf(cells); }, cells_);
}

void AnswerColumns::Begin(const Heading& heading) {
  heading_ = heading;
  columns_.resize(heading.columns.size());
}

void AnswerColumns::Add(const Answer& answer) {
  if (answer.interval || answer.method != Method::kExact)
    inexact_.emplace(probabilities_.size(), answer);
  probabilities_.push_back(answer.probability);
  bytes_ += 4 * sizeof(double);
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const auto* text = std::get_if<std::string>(&answer.values[i]);
    bytes_ += text != nullptr ? sizeof(Value) + text->size() : 2 * sizeof(double);
    columns_[i].Add(answer.values[i]);
  }
  memory_.Cover(bytes_);
}

void AnswerColumns::Rank() {
  if (heading_.ordered) return;
  std::vector<std::pair<double, std::uint32_t>> ranked;
  for (const double probability : probabilities_) ranked.emplace_back(probability, ranked.size());
  std::ranges::sort(ranked, [&](const auto& a, const auto& b) {
    return RanksBefore(a.first, b.first, columns_.size(), [&](std::size_t column) {
      return columns_[column].Compare(a.second, b.second, heading_.types[column]);
    });
  });
  std::vector<std::uint32_t> order;
  std::map<std::uint32_t, Answer> inexact;
  for (const auto& [probability, row] : ranked) {
    if (auto own = inexact_.extract(row)) inexact.emplace(order.size(), std::move(own.mapped()));
    probabilities_[order.size()] = probability;
    order.push_back(row);
  }
  inexact_ = std::move(inexact);
  for (Cells& column : columns_) column.Reorder(order);
}

py::dict AnswerColumns::Reply(const Summary& summary) const {
  py::dict inexact;
  for (const auto& [row, answer] : inexact_)
    inexact[py::int_(row)] =
        py::dict("interval"_a = answer.interval, "value_intervals"_a = answer.value_intervals,
                 "method"_a = answer.method == Method::kBounds ? "bounds" : "sampling");
  py::list cells = ListOf(columns_);
  cells.append(SequenceOf(probabilities_));
  py::dict reply = SummaryOf(summary, heading_);
  py::list types;
  for (const Type type : heading_.types) types.append(Name(type));
  reply["columns"] = heading_.columns;
  reply["types"] = types;
  reply["certain"] = heading_.certain;
  reply["cells"] = cells;
  reply["inexact"] = inexact;
  return reply;
}

void WorldColumns::Begin(const WorldHeading& heading) {
  heading_ = heading;
  for (const RelationInfo& relation : heading.tables)
    tables_.emplace_back(1 + relation.columns.size());
}

void WorldColumns::Add(const std::vector<Value>& tuple) {
  tables_[table_][0].Add(world_);
  for (std::size_t i = 0; i < tuple.size(); ++i) tables_[table_][i + 1].Add(tuple[i]);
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
