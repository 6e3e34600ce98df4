#include "engine/building/ground_views.h"

#include <algorithm>

namespace mvdb {

std::vector<Factor> GroundViews::Factors() const {
  std::vector<Factor> factors;
  for (std::uint32_t view = 0; view < relations_->size(); ++view) {
    const Relation& relation = (*relations_)[view];
    if (relation.kind != RelationKind::kView) continue;
    RowLineage lineage(relation, nullptr);
    for (Row row = 0; row < relation.rows; ++row)
      factors.push_back({lineage[row], view, row, WeightOf({&relation, row})});
  }
  return factors;
}

std::string GroundViews::DescribeConstraint(const Factor& factor) {
  return DescribeHardTuple({&(*relations_)[factor.view], factor.row}, nullptr, *dictionary_);
}

bool GroundViews::SortIfInversionFree(std::span<const Factor> factors,
                                      std::span<VariableId> variables) {
  std::vector<std::uint32_t> views;
  for (const Factor& factor : factors) {
    if (views.empty() || views.back() != factor.view) views.push_back(factor.view);
  }
  std::ranges::sort(views);
  views.erase(std::unique(views.begin(), views.end()), views.end());
  return order_.Sort(views, tuples_, variables);
}

}  // namespace mvdb
