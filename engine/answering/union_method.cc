#include "engine/answering/union_method.h"

#include <cmath>
#include <set>

#include "config/tuning.h"

namespace mvdb {

namespace {

/// Planning costs about as much as reading so many rows.
constexpr double kRowsPerPlan = 10'000;

}  // namespace

lifted::SafeUnion* UnionMethod::Union() {
  if (!std::exchange(is_unfolded_, true)) union_ = lifted::SafeUnion::Of(*relation_, *context_);
  return union_ ? &*union_ : nullptr;
}

/// Its helpers are not evaluated yet, and count as empty.
double UnionMethod::CostOfJoins() const {
  if (cost_) return *cost_;
  const Program& program = *context_->program;
  std::vector<const Relation*> catalog(context_->catalog.begin(), context_->catalog.end());
  for (std::size_t i = program.first_relation; i < catalog.size(); ++i) {
    if (catalog[i]->name.empty())
      catalog[i] = &program.relations[i - program.first_relation].schema;
  }
  double cost = 0;
  std::set<std::uint32_t> seen;
  for (std::vector pending{relation_}; !pending.empty();) {
    const DefinedRelation& next = *pending.back();
    pending.pop_back();
    for (const Rule& rule : next.rules) {
      cost += PlanRule(rule, catalog).cost;
      for (const Atom& atom : rule.body.atoms) {
        if (atom.uncertain && atom.relation >= program.first_relation &&
            seen.insert(atom.relation).second)
          pending.push_back(&program.relations[atom.relation - program.first_relation]);
      }
    }
  }
  return cost;
}

std::uint64_t UnionMethod::RowsRead() {
  std::uint64_t rows = 0;
  for (const std::uint32_t relation : Union()->certain()) helpers_->Require(relation);
  for (const auto* read : {&Union()->uncertain(), &Union()->certain()}) {
    for (const std::uint32_t relation : *read) rows += context_->catalog[relation]->rows;
  }
  return rows;
}

std::optional<Rows> UnionMethod::AllRows() {
  if (cost_.value_or(kInfinity) < tuning.large_query_rows || Union() == nullptr)
    return std::nullopt;
  const double cost = CostOfJoins();
  const auto has_ties = [&](std::uint32_t relation) {
    return tuples_->CountTied(*context_->catalog[relation], kInfinity) > 0;
  };
  if (cost < tuning.large_query_rows || cost < static_cast<double>(RowsRead()) / 2)
    return std::nullopt;
  if (std::ranges::any_of(Union()->uncertain(), has_ties)) return OneByOne(cost);
  std::optional<lifted::Probabilities> answers = Union()->Answers();
  has_failed_ = !answers && relation_->rules[0].head.empty();
  if (!answers) return OneByOne(cost);
  Rows rows{std::move(answers->keys), answers->values.size()};
  for (const double probability : answers->values)
    rows.lineage.push_back(Event::Of(probability, 1 - probability).cell());
  return rows;
}

/// Each answer takes a pass over all the rows, so there must be few of them.
std::optional<Rows> UnionMethod::OneByOne(double cost) {
  if (!MaySolve()) return std::nullopt;
  std::optional<Rows> rows = Union()->Candidates();
  if (!rows ||
      (rows->size > 1 &&
       static_cast<double>(rows->size) * (static_cast<double>(RowsRead()) + kRowsPerPlan) > cost))
    return std::nullopt;
  for (std::size_t row = 0; row < rows->size; ++row) {
    const std::optional<Estimate> own = Solve(*rows, row);
    if (!own) return std::nullopt;
    rows->lineage.push_back(Event::Of(own->probability, 1 - own->probability).cell());
  }
  return rows;
}

bool UnionMethod::MaySolve() {
  has_failed_ = has_failed_ || Union() == nullptr || (!tied_ && !FindTied());
  return !has_failed_;
}

/// False if they are too many.
bool UnionMethod::FindTied() {
  constexpr double kMostTied = 12;
  const double most = std::min(
      kMostTied,
      std::log2(tuning.conditioned_union_rows / (static_cast<double>(RowsRead()) + kRowsPerPlan)));
  std::vector<VariableId>& tied = tied_.emplace();
  for (const std::uint32_t number : Union()->uncertain()) {
    const Relation& relation = *context_->catalog[number];
    if (tuples_->CountTied(relation, kInfinity) == 0) continue;
    for (Row row = 0; row < relation.rows; ++row) {
      Tick();
      if (relation.IsDeleted(row) || inference_->IsIndependent(relation.VariableOf(row))) continue;
      tied.push_back(relation.VariableOf(row));
      if (static_cast<double>(tied.size()) > most ||
          inference_->IsSampled(std::array{Formula::Variable(tied.back())}))
        return false;
    }
  }
  return true;
}

/// Over the worlds of the tied tuples that agree with `fixed`.
std::optional<double> UnionMethod::SumOverWorlds(std::span<const Datum> answer,
                                                 lifted::FixedTuples& fixed) {
  const std::span<const VariableId> tied = tied_.value();
  if (fixed.size() < tied.size()) {
    const VariableId next = tied[fixed.size()];
    fixed[next] = false;
    const std::optional<double> without = SumOverWorlds(answer, fixed);
    fixed[next] = true;
    const std::optional<double> with = without ? SumOverWorlds(answer, fixed) : std::nullopt;
    fixed.erase(next);
    return with ? std::optional(*with + *without) : std::nullopt;
  }
  Lineage& lineage = inference_->solver().lineage();
  const TemporaryGates temporary(lineage);
  std::vector<Formula> literals;
  for (const auto& [variable, holds] : fixed)
    literals.push_back(Formula::Variable(variable).NegatedIf(!holds));
  const Estimate world = inference_->Begin(lineage.And(literals));
  if (world.interval) return std::nullopt;
  const std::optional<double> given =
      world.probability == 0 ? 0 : Union()->ProbabilityOf(answer, fixed);
  return given ? std::optional(*given * world.probability) : std::nullopt;
}

/// One answer that is not safe stands for all.
std::optional<Estimate> UnionMethod::Solve(const Rows& rows, std::size_t row) {
  if (!MaySolve()) return std::nullopt;
  std::vector<Datum> answer;
  for (const std::vector<Datum>& column : rows.columns) answer.push_back(column[row]);
  lifted::FixedTuples fixed;
  const std::optional<double> probability = SumOverWorlds(answer, fixed);
  has_failed_ = !probability;
  return probability ? std::optional(Estimate{std::min(1.0, *probability)}) : std::nullopt;
}

}  // namespace mvdb
