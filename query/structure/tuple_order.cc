#include "query/structure/tuple_order.h"

#include <algorithm>
#include <limits>

#include "storage/columns/row_sort.h"

namespace mvdb {

const ViewStructure& TupleOrder::StructureOf(const std::vector<std::uint32_t>& views) {
  const std::lock_guard lock(mutex_);
  const auto known = structures_.find(views);
  return known != structures_.end() ? known->second
                                    : structures_[views] = AnalyseViews(*model_, views);
}

bool TupleOrder::Sort(const std::vector<std::uint32_t>& views, const VariableTuples& tuples,
                      Pager* pager, Texts& dictionary, std::span<VariableId> variables) {
  const ViewStructure& structure = StructureOf(views);
  if (!structure.is_inversion_free) return false;
  std::size_t longest = 0;
  for (const auto& [relation, columns] : structure.permutations)
    longest = std::max(longest, columns.size());

  Columns keys(longest, std::vector<Datum>(variables.size(), std::numeric_limits<Datum>::min()));
  std::vector<std::pair<std::string_view, Datum*>> texts;
  for (std::size_t i = 0; i < variables.size(); ++i) {
    const auto [relation, row] = tuples[variables[i]];
    const auto permutation = structure.permutations.find(tuples.NumberOf(*relation));
    if (permutation == structure.permutations.end()) return false;
    for (std::size_t index = 0; index < permutation->second.size(); ++index) {
      const Column& column = relation->columns[permutation->second[index]];
      Datum& key = keys[index][i] = ArrayReader(column.values, pager)[row];
      // Inequalities compare values, so the keys must sort as those do.
      if (column.type == Type::kFloat && key < 0) key ^= std::numeric_limits<Datum>::max();
      if (column.type == Type::kText && key != kMissing)
        texts.emplace_back(dictionary.Text(key), &key);
    }
  }
  std::ranges::sort(texts);
  for (std::size_t i = 0; i < texts.size(); ++i) {
    *texts[i].second = i > 0 && texts[i].first == texts[i - 1].first ? *texts[i - 1].second
                                                                     : static_cast<Datum>(i);
  }
  const std::vector<VariableId> unsorted(variables.begin(), variables.end());
  std::ranges::transform(SortedOrder(keys), variables.begin(), [&](Row i) { return unsorted[i]; });
  return true;
}

}  // namespace mvdb
