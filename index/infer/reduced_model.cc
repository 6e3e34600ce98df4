#include "index/infer/reduced_model.h"

#include <algorithm>

#include "index/clusters/dense_model.h"

namespace mvdb {

std::optional<double> ReducedModel::Probability(Formula formula, std::vector<Formula> givens,
                                                std::vector<Factor> kept) {
  if (HasClustering(kept)) return AmongBlocks(formula, givens, std::move(kept));
  Solver& solver = whole_->solver();
  Lineage& lineage = solver.lineage();
  std::vector<Formula> read = givens;
  read.push_back(formula);
  const std::vector<VariableId> tuples = Support(lineage, read);
  const auto is_read = [&](Formula member) {
    return std::ranges::binary_search(tuples, member.variable());
  };
  const bool has_only_choices = std::ranges::all_of(kept, &Factor::is_choice);
  for (const Factor& factor : kept) {
    if (!has_only_choices || std::ranges::any_of(lineage.Inputs(factor.formula.index()), is_read))
      givens.push_back(Demanded(factor.formula, factor.kind, lineage));
  }
  if (!inference_ || givens != assumed_) {
    inference_.emplace(no_partitions_, *pager_, solver.variables(), lineage, solver.budget(),
                       options_);
    inference_->Assume(assumed_ = std::move(givens));
  }
  return inference_->Probability(formula).probability;
}

std::optional<double> ReducedModel::AmongBlocks(Formula formula, std::span<const Formula> givens,
                                                std::vector<Factor> kept) {
  if (formula.is_constant()) return formula == Formula::True() ? 1 : 0;
  IndexReader& index = whole_->index();
  Lineage& lineage = whole_->solver().lineage();
  std::vector<Formula> read(givens.begin(), givens.end());
  read.push_back(formula);
  const bool has_all_links = std::ranges::all_of(Support(lineage, read), [&](VariableId variable) {
    return !index.links().contains(variable) ||
           IsDense(index.GraphOf(index.links().at(variable).block));
  });
  if (!has_all_links) return std::nullopt;
  for (const Formula given : givens) kept.push_back({given});
  std::erase_if(kept, [](const Factor& factor) { return factor.formula.is_constant(); });
  const std::optional<Mass> mass =
      DenseModel(lineage, kept, index.variables(), index.links(), whole_->solver().budget())
          .ProbabilityOf(formula);
  return mass ? std::optional(mass->yes.ToDouble()) : std::nullopt;
}

}  // namespace mvdb
