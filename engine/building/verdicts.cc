#include "engine/building/verdicts.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/running/work.h"
#include "base/text/text.h"
#include "storage/texts/texts.h"

namespace mvdb {

std::optional<Row> FindCandidate(const Relation& relation, RowFinder& finder,
                                 std::vector<Datum> tuple) {
  const std::optional<Row> row = finder.Find(tuple);
  if (row || !relation.is_clustering()) return row;
  std::swap(tuple[0], tuple[1]);
  return finder.Find(tuple);
}

std::vector<Verdict> VerdictsOf(const Relation& tuples, std::span<const Row> rows,
                                std::span<const Relation> model, Pager* pager) {
  const Relation& observed = *std::ranges::find(model, tuples.owner(), &Relation::name);
  RowFinder cells(tuples, pager);
  RowFinder finder(observed, pager);
  std::vector<Verdict> verdicts;
  verdicts.reserve(rows.size());
  for (const Row row : rows) {
    Verdict& verdict = verdicts.emplace_back(
        Verdict{&observed, cells.CellsOf(row), tuples.role == RelationRole::kObservedTrue});
    verdict.row = FindCandidate(observed, finder, verdict.tuple);
  }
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
