#include "engine/building/verdicts.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/running/work.h"
#include "base/text/text.h"
#include "storage/texts/texts.h"

namespace mvdb {

RowFinder::RowFinder(const Relation& relation) : relation_(&relation) {
  for (const Column& column : relation.columns) columns_.emplace_back(column.values, nullptr);
}

std::optional<Row> RowFinder::Find(std::vector<Datum> tuple) {
  const std::optional<Row> row = FindAsItIs(tuple);
  if (row || !relation_->is_clustering()) return row;
  std::swap(tuple[0], tuple[1]);
  return FindAsItIs(tuple);
}

std::optional<Row> RowFinder::FindAsItIs(std::span<const Datum> tuple) {
  const auto compare = [&](Row row) {
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      if (const auto order = columns_[i][row] <=> tuple[i]; std::is_neq(order)) return order;
    }
    return std::strong_ordering::equal;
  };
  Tick(16);
  const auto rows = static_cast<Row>(relation_->rows);
  const Row row = PartitionPoint(0, rows, [&](Row middle) { return std::is_lt(compare(middle)); });
  return row < rows && std::is_eq(compare(row)) ? std::optional(row) : std::nullopt;
}

std::vector<Verdict> VerdictsOf(const Relation& tuples, std::span<const Relation> model) {
  const Relation& observed = *std::ranges::find(model, tuples.owner(), &Relation::name);
  RowFinder finder(observed);
  std::vector<Verdict> verdicts(tuples.rows,
                                {&observed, {}, tuples.role == RelationRole::kObservedTrue});
  for (const Column& column : tuples.columns) {
    ArrayReader cells(column.values, nullptr);
    for (Row row = 0; row < tuples.rows; ++row) verdicts[row].tuple.push_back(cells[row]);
  }
  for (Verdict& verdict : verdicts) verdict.row = finder.Find(verdict.tuple);
  return verdicts;
}

std::optional<std::string> DescribeLost(std::span<const Verdict> verdicts, Texts& texts) {
  constexpr std::size_t kMostNamed = 5;
  std::vector<std::string> names;
  std::size_t count = 0;
  for (const Verdict& verdict : verdicts) {
    if (!verdict.is_lost() || ++count > kMostNamed) continue;
    std::vector<Value> values;
    for (const Column& column : verdict.relation->columns)
      values.push_back(ToValue(verdict.tuple[values.size()], column.type, texts));
    names.push_back(Printable(DescribeValues(*verdict.relation, values)));
  }
  if (count == 0) return std::nullopt;
  return fmt::format(
      "{}{} {} observed true, but {} no candidate, so that is ignored", fmt::join(names, ", "),
      count > kMostNamed ? fmt::format(" and {} more", WithCommas(count - kMostNamed)) : "",
      count == 1 ? "is" : "are", count == 1 ? "is" : "each is");
}

}  // namespace mvdb
