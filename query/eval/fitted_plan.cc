#include "query/eval/fitted_plan.h"

#include <map>

#include "config/tuning.h"
#include "query/eval/selectivity.h"
#include "query/joins/event.h"
#include "query/plan/safe_plan.h"
#include "storage/columns/keys.h"

namespace mvdb {
namespace {

/// A text that one thread makes has no number in another.
bool KeepsMadeText(std::span<const Step> steps) {
  return std::ranges::any_of(steps, [](const Step& step) {
    if (const auto* exists = step.As<ExistsStep>()) return KeepsMadeText(exists->steps);
    bool makes = false;
    if (const auto* assign = step.As<AssignStep>())
      ForEachPart(*assign->value, [&](const Expr& part) {
        makes = makes ||
                (part.type == Type::kText && (IsTextFunction(part.op) || part.op == Op::kCast));
      });
    return makes;
  });
}

}  // namespace

FittedPlan::FittedPlan(const Rule& rule, const EvalContext& context, const Plan* usual)
    : rule_(&rule), plan_(usual) {
  if (plan_ == nullptr) plan_ = &(own_ = PlanRule(rule, context.catalog));
  // A pattern is taken to match few rows, which may be far from true.
  constexpr double kDoubtOfAPattern = 32;
  const bool has_pattern = std::ranges::any_of(rule.body.conditions, [](const Condition& own) {
    return own.comparator >= Comparator::kLike;
  });
  if (context.pager == nullptr ||
      (!rule.body.is_measured &&
       plan_->cost * (has_pattern ? kDoubtOfAPattern : 1) < tuning.large_query_rows))
    return;
  if (!rule.body.is_measured) rule_ = &measured_.emplace(WithSelectivities(rule, context));
  plan_ = &(own_ = PlanRule(*rule_, context.catalog));
  if (own_.cost < tuning.large_query_rows / 8) return;
  if (std::optional<Plan> lifted = Lift(context, own_.cost)) own_ = std::move(*lifted);
}

std::optional<Plan> FittedPlan::Lift(const EvalContext& context, double cost) const {
  const Rule& rule = *rule_;
  Independence* const independence = context.independence;
  const auto is_folded = [&](const Expr& own) {
    return rule.is_expected ||
           (!rule.body.uncertain() && own.op != Op::kVariance && own.type != Type::kText);
  };
  if (independence == nullptr || !rule.dependents.empty() ||
      !std::ranges::all_of(rule.aggregates, is_folded) ||
      (!rule.having.empty() && rule.body.uncertain()))
    return std::nullopt;
  std::map<std::uint32_t, std::uint64_t> tied_rows;
  std::uint64_t rows = 0;
  std::uint64_t tied = 0;
  int atoms = 0;
  const auto count = [&](const Atom& atom) {
    if (!atom.uncertain) return;
    ++atoms;
    rows += context.catalog[atom.relation]->rows;
    tied += tied_rows[atom.relation] = independence->TiedRows(atom.relation, 16 * cost);
  };
  std::ranges::for_each(rule.body.atoms, count);
  for (const Body& negation : rule.body.negations) count(negation.atoms[0]);
  const bool is_too_tied =
      static_cast<double>(tied) > tuning.tied_share * static_cast<double>(rows) ||
      (tied > 0 && rule.is_expected && !independence->is_exact());
  const bool has_marginals =
      atoms == 1 && independence->has_marginals() &&
      context.catalog[tied_rows.begin()->first]->kind == RelationKind::kUncertain;
  if (is_too_tied && !has_marginals) return std::nullopt;

  const auto is_independent = [&](std::uint32_t relation) {
    return tied_rows[relation] == 0 && context.catalog[relation]->kind == RelationKind::kUncertain;
  };
  std::map<std::pair<std::uint32_t, std::uint32_t>, bool> unique;
  const auto is_unique = [&](std::uint32_t relation, std::uint32_t column) {
    const auto [entry, is_new] = unique.try_emplace({relation, column});
    if (is_new) entry->second = IsUniqueColumn(*context.catalog[relation], column, context.pager);
    return entry->second;
  };
  std::optional<Plan> plan =
      PlanSafely(rule, context.catalog,
                 {is_unique, is_independent, !independence->is_for_answers(), has_marginals});
  if (!plan) return plan;
  const bool reads_marginals = plan->lifted && plan->lifted->reads_marginals;
  if (is_too_tied && !reads_marginals) return std::nullopt;
  plan->parallel = !KeepsMadeText(plan->steps) &&
                   (reads_marginals || std::ranges::all_of(tied_rows, [&](const auto& own) {
                      return is_independent(own.first);
                    }));
  return plan;
}

}  // namespace mvdb
