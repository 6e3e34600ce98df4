#include "engine/building/ground_views.h"

#include <algorithm>
#include <set>

#include "engine/building/verdicts.h"
#include "index/clusters/matching.h"
#include "query/clusters/blocks.h"
#include "query/rows/choices.h"

namespace mvdb {

void GroundViews::AddViewTuples(std::uint32_t number, std::span<const Row> rows,
                                std::vector<Factor>& factors) {
  RowLineage lineage((*relations_)[number], pager_);
  RowWeights weights((*relations_)[number], pager_);
  for (const Row row : rows) factors.push_back({lineage[row], number, row, weights[row]});
}

void GroundViews::AddChoice(std::uint32_t number, std::span<const Row> rows, bool needs_one,
                            std::vector<Factor>& factors) {
  RowLineage lineage((*relations_)[number], pager_);
  std::vector<Formula> members;
  for (const Row row : rows) {
    if (!lineage[row].is_constant()) members.push_back(lineage[row]);
  }
  std::ranges::sort(members);
  factors.push_back({lineage_->AddGate(members), number, rows[0], TupleWeight::Always(),
                     needs_one ? FactorKind::kExactlyOne : FactorKind::kAtMostOne});
}

/// A pair of weight 0 or inf is a constant everywhere else, but its block needs its variable.
void GroundViews::AddBlocks(std::uint32_t number, std::span<const Row> rows,
                            std::vector<Factor>& factors) {
  const Relation& clustering = (*relations_)[number];
  const std::uint32_t blocks = BlocksOf(clustering, *relations_);
  RowLineage listings((*relations_)[blocks], pager_);
  RowWeights weights(clustering, pager_);
  for (const Row row : rows) {
    const Formula block = listings[row];
    if (!block.is_gate() || block.is_constant()) continue;
    factors.push_back({block, blocks, row, TupleWeight::Always(), FactorKind::kClustering});
    if (!clustering.has_fixed_tuples) continue;
    for (const VariableId variable : Support(*lineage_, block)) {
      if (const Row pair = tuples_[variable].row; weights[pair].is_fixed())
        factors.push_back({Formula::Variable(variable), number, pair, weights[pair]});
    }
  }
}

void GroundViews::AddVerdicts(std::uint32_t number, std::span<const Row> rows,
                              std::vector<Factor>& factors) {
  const std::vector<Verdict> verdicts =
      VerdictsOf((*relations_)[number], rows, *relations_, pager_);
  if (const std::optional<std::string> lost = DescribeLost(verdicts, *texts_))
    warnings_.push_back(*lost);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (const Verdict& verdict = verdicts[i]; verdict.row)
      factors.push_back(
          {RowLineage(*verdict.relation, pager_)[*verdict.row].NegatedIf(!verdict.holds), number,
           rows[i]});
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
    ForEachChoice(relation, [&](std::span<const Row> rows, bool needs_one) {
      AddChoice(view, rows, needs_one, factors);
    });
    if (relation.is_clustering()) {
      const Relation& blocks = (*relations_)[BlocksOf(relation, *relations_)];
      std::vector<Row> tops;
      RowFinder(blocks, pager_).FindAll(std::array{ColumnValue{BlockForest::kPosition, 0}}, tops);
      AddBlocks(view, tops, factors);
    }
    if (relation.has_verdicts() && with_verdicts) AddVerdicts(view, AllRowsOf(relation), factors);
    if (relation.kind == RelationKind::kView) AddViewTuples(view, AllRowsOf(relation), factors);
  }
  MergeMatchings(factors, *lineage_);
  return factors;
}

std::string GroundViews::DescribeConstraint(const Factor& factor) {
  return DescribeHardTuple({&(*relations_)[factor.view], factor.row}, pager_, *texts_);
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
  return order_->Sort(views, tuples_, pager_, *texts_, variables);
}

std::vector<Array*> ArraysToCompile(std::span<Relation> relations) {
  std::set<std::string> observed;
  for (const Relation& relation : relations) {
    if (relation.has_verdicts()) observed.insert(relation.owner());
  }
  std::vector<Array*> arrays;
  for (Relation& relation : relations) {
    if (relation.role == RelationRole::kBlocks || observed.contains(relation.owner())) {
      std::ranges::copy(relation.Arrays(), std::back_inserter(arrays));
    } else if (relation.kind == RelationKind::kUncertain || relation.kind == RelationKind::kView) {
      arrays.insert(arrays.end(), {&relation.weights, &relation.weight_dictionary,
                                   &relation.lineage, &relation.choices});
      for (Column& column : relation.columns) arrays.push_back(&column.values);
    }
  }
  return arrays;
}

}  // namespace mvdb
