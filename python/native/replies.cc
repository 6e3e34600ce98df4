#include "python/native/replies.h"

#include <pybind11/stl.h>
#include <algorithm>
#include <ranges>

namespace mvdb {
namespace {

using namespace py::literals;

/// Making an array costs as much as a list of about so many numbers.
constexpr std::size_t kShortestArray = 32;

template <typename Number>
py::object ArrayOf(const std::vector<Number>& numbers) {
  if (numbers.size() < kShortestArray) return py::cast(numbers);
  py::object array =
      py::module_::import("array").attr("array")(std::is_integral_v<Number> ? "q" : "d");
  array.attr("frombytes")(py::memoryview::from_memory(
      numbers.data(), static_cast<Py_ssize_t>(numbers.size() * sizeof(Number))));
  return array;
}

py::list ListOf(const std::ranges::sized_range auto& values) {
  py::list list(std::ranges::size(values));
  std::size_t place = 0;
  for (const Value& value : values) list[place++] = py::cast(value);
  return list;
}

template <typename Number>
std::optional<py::object> NumbersOf(const std::ranges::sized_range auto& values) {
  std::vector<Number> numbers;
  for (const Value& value : values) {
    const auto* number = std::get_if<Number>(&value);
    if (number == nullptr) return std::nullopt;
    numbers.push_back(*number);
  }
  return ArrayOf(numbers);
}

py::dict SummaryOf(const Summary& summary, std::uint64_t generation) {
  return py::dict("generation"_a = generation, "exact"_a = summary.exact,
                  "elapsed_ms"_a = summary.elapsed_ms, "warning"_a = summary.warning);
}

}  // namespace

py::dict ReplyOf(const Result& result) {
  py::list cells;
  for (std::size_t i = 0; i < result.columns.size(); ++i) {
    const auto values =
        result.answers | std::views::transform([&](const Answer& answer) -> const Value& {
          return answer.values[i];
        });
    std::optional<py::object> numbers = NumbersOf<std::int64_t>(values);
    if (!numbers) numbers = NumbersOf<double>(values);
    cells.append(numbers ? *numbers : py::object(ListOf(values)));
  }
  std::vector<double> probabilities;
  py::dict inexact;
  for (const Answer& answer : result.answers) {
    if (answer.interval || !answer.value_intervals.empty())
      inexact[py::int_(probabilities.size())] =
          py::dict("interval"_a = answer.interval, "value_intervals"_a = answer.value_intervals,
                   "method"_a = answer.method == Method::kBounds ? "bounds" : "sampling");
    probabilities.push_back(answer.probability);
  }
  cells.append(ArrayOf(probabilities));
  py::dict reply = SummaryOf(result, result.generation);
  reply["columns"] = result.columns;
  reply["cells"] = cells;
  reply["inexact"] = inexact;
  return reply;
}

void WorldColumns::Begin(const WorldHeading& heading) {
  heading_ = heading;
  for (const RelationInfo& relation : heading.tables) {
    Table& table = tables_.emplace_back();
    for (const ColumnInfo& column : relation.columns) {
      Cells& cells = table.columns.emplace_back();
      if (column.type == Type::kFloat) cells = std::vector<double>();
    }
  }
}

void WorldColumns::Add(const std::vector<Value>& tuple) {
  table_->worlds.push_back(world_);
  for (std::size_t i = 0; i < tuple.size(); ++i) {
    Cells& cells = table_->columns[i];
    const auto widened = [](const auto& old) { return std::vector<Value>(old.begin(), old.end()); };
    const bool fits = std::holds_alternative<std::vector<Value>>(cells) ||
                      (std::holds_alternative<std::vector<double>>(cells)
                           ? std::holds_alternative<double>(tuple[i])
                           : std::holds_alternative<std::int64_t>(tuple[i]));
    if (!fits) cells = std::visit(widened, cells);
    if (auto* integers = std::get_if<0>(&cells))
      integers->push_back(std::get<std::int64_t>(tuple[i]));
    if (auto* floats = std::get_if<1>(&cells)) floats->push_back(std::get<double>(tuple[i]));
    if (auto* values = std::get_if<2>(&cells)) values->push_back(tuple[i]);
  }
}

py::dict WorldColumns::Reply(const WorldSummary& summary) const {
  py::dict columns;
  py::dict cells;
  for (std::size_t i = 0; i < tables_.size(); ++i) {
    py::list names;
    for (const ColumnInfo& column : heading_.tables[i].columns) names.append(column.name);
    py::list own;
    own.append(ArrayOf(tables_[i].worlds));
    for (const Cells& column : tables_[i].columns)
      own.append(column.index() == 2 ? py::object(ListOf(std::get<2>(column)))
                                     : (column.index() == 1 ? ArrayOf(std::get<1>(column))
                                                            : ArrayOf(std::get<0>(column))));
    columns[py::str(heading_.tables[i].name)] = names;
    cells[py::str(heading_.tables[i].name)] = own;
  }
  py::dict reply = SummaryOf(summary, heading_.generation);
  reply["columns"] = columns;
  reply["cells"] = cells;
  reply["seed"] = heading_.seed;
  reply["log_probability"] = summary.log_probability;
  return reply;
}

}  // namespace mvdb
