#include "engine/building/ground_views.h"

#include <algorithm>

namespace mvdb {

void GroundViews::AddChoices(std::uint32_t number, std::vector<Factor>& factors) {
  const Relation& relation = (*relations_)[number];
  ArrayReader choices(relation.choices, nullptr);
  RowLineage lineage(relation, nullptr);
  std::vector<Formula> members;
  for (std::uint64_t i = 0; i < choices.size(); i += 2) {
    const Row first = choices.At(i);
    const Datum size = choices[i + 1];
    members.clear();
    for (Row row = first; row < first + (size / 2); ++row) {
      if (!lineage[row].is_constant()) members.push_back(lineage[row]);
    }
    factors.push_back({lineage_->AddGate(members), number, first, TupleWeight::Always(),
                       size % 2 != 0 ? Exclusion::kExactlyOne : Exclusion::kAtMostOne});
  }
}

std::vector<Factor> GroundViews::Factors() {
  std::vector<Factor> factors;
  for (std::uint32_t view = 0; view < relations_->size(); ++view) {
    const Relation& relation = (*relations_)[view];
    AddChoices(view, factors);
    if (relation.kind != RelationKind::kView) continue;
    RowLineage lineage(relation, nullptr);
    RowWeights weights(relation, nullptr);
    for (Row row = 0; row < relation.rows; ++row)
      factors.push_back({lineage[row], view, row, weights[row]});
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
