#include "engine/building/ground_views.h"

#include <algorithm>

#include "engine/building/verdicts.h"
#include "index/clusters/matching.h"
#include "query/clusters/blocks.h"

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
                       size % 2 != 0 ? FactorKind::kExactlyOne : FactorKind::kAtMostOne});
  }
}

/// A pair of weight 0 or inf is a constant everywhere else, but its block needs its variable.
void GroundViews::AddBlocks(std::uint32_t number, std::vector<Factor>& factors) {
  const Relation& clustering = (*relations_)[number];
  const std::uint32_t blocks = BlocksOf(clustering, *relations_);
  BlockForest forest((*relations_)[blocks], nullptr);
  RowWeights weights(clustering, nullptr);
  for (Row row = 0; row < (*relations_)[blocks].rows; row = forest.BlockOf(row).end) {
    const Formula block = forest.FormulaOf(row);
    if (!block.is_gate() || block.is_constant()) continue;
    factors.push_back({block, blocks, row, TupleWeight::Always(), FactorKind::kClustering});
    if (!clustering.has_fixed_tuples) continue;
    for (const VariableId variable : Support(*lineage_, block)) {
      if (const Row pair = tuples_[variable].row; weights[pair].is_fixed())
        factors.push_back({Formula::Variable(variable), number, pair, weights[pair]});
    }
  }
}

void GroundViews::AddVerdicts(std::uint32_t number, std::vector<Factor>& factors) {
  const std::vector<Verdict> verdicts = VerdictsOf((*relations_)[number], *relations_);
  if (const std::optional<std::string> lost = DescribeLost(verdicts, *dictionary_))
    warnings_.push_back(*lost);
  for (Row row = 0; row < verdicts.size(); ++row) {
    if (const Verdict& verdict = verdicts[row]; verdict.row)
      factors.push_back(
          {RowLineage(*verdict.relation, nullptr)[*verdict.row].NegatedIf(!verdict.holds), number,
           row});
  }
}

std::vector<Factor> GroundViews::Factors(bool with_verdicts) {
  std::vector<Factor> factors;
  std::uint64_t view_tuples = 0;
  for (const Relation& relation : *relations_)
    view_tuples += relation.kind == RelationKind::kView ? relation.rows : 0;
  factors.reserve(view_tuples);
  for (std::uint32_t view = 0; view < relations_->size(); ++view) {
    const Relation& relation = (*relations_)[view];
    AddChoices(view, factors);
    if (relation.is_clustering()) AddBlocks(view, factors);
    if (relation.has_verdicts() && with_verdicts) AddVerdicts(view, factors);
    if (relation.kind != RelationKind::kView) continue;
    RowLineage lineage(relation, nullptr);
    RowWeights weights(relation, nullptr);
    for (Row row = 0; row < relation.rows; ++row)
      factors.push_back({lineage[row], view, row, weights[row]});
  }
  MergeMatchings(factors, *lineage_);
  return factors;
}

std::string GroundViews::DescribeConstraint(const Factor& factor) {
  return DescribeHardTuple({&(*relations_)[factor.view], factor.row}, nullptr, *dictionary_);
}

bool GroundViews::SortIfInversionFree(std::span<const Factor> factors,
                                      std::span<VariableId> variables) {
  std::vector<std::uint32_t> views;
  for (const Factor& factor : factors) {
    if ((*relations_)[factor.view].has_verdicts()) continue;
    if (views.empty() || views.back() != factor.view) views.push_back(factor.view);
  }
  std::ranges::sort(views);
  views.erase(std::unique(views.begin(), views.end()), views.end());
  return order_.Sort(views, tuples_, variables);
}

}  // namespace mvdb
