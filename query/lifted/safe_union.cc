#include "query/lifted/safe_union.h"

#include <algorithm>
#include <set>

#include "query/eval/evaluator.h"

namespace mvdb::lifted {

std::optional<SafeUnion> SafeUnion::Of(const DefinedRelation& relation,
                                       const EvalContext& context) {
  std::optional<UnfoldedQuery> query = Unfold(relation, context);
  if (!query) return std::nullopt;
  std::set<std::uint32_t> uncertain;
  std::set<std::uint32_t> certain;
  bool is_needed = false;
  for (const UnfoldedRule& rule : query->rules) {
    is_needed = is_needed || !rule.order.empty();
    for (const UnfoldedRule::Atom& atom : rule.atoms) {
      const bool is_new = (atom.is_uncertain ? uncertain : certain).insert(atom.relation).second;
      is_needed = is_needed || (atom.is_uncertain && !is_new);
    }
  }
  if (!is_needed || uncertain.empty()) return std::nullopt;
  for (const Rule& filter : query->filters)
    ForEachAtom(filter, [&](const Atom& atom, bool) { certain.insert(atom.relation); });
  SafeUnion result(std::move(*query), relation.rules[0].head.size(), context);
  result.uncertain_.assign(uncertain.begin(), uncertain.end());
  std::ranges::set_difference(certain, uncertain, std::back_inserter(result.certain_));
  return result;
}

void SafeUnion::ApplyFilters() {
  for (const Rule& filter : std::span(query_.filters).subspan(passed_.size())) {
    Lineage none;
    const Rows rows = EvaluateRules(
        {{.name = "a filter", .kind = RelationKind::kDerived, .columns = {{"row"}}}, {filter}},
        *context_, none);
    std::vector<bool>& own =
        passed_.emplace_back(context_->catalog[filter.body.atoms[0].relation]->rows);
    for (const Datum row : rows.columns[0]) own[static_cast<std::size_t>(row)] = true;
  }
}

/// Ranking multiplies the conjunctions, and few queries need it.
std::optional<Probabilities> SafeUnion::Solve(const std::vector<UnfoldedRule>& rules,
                                              std::size_t head_size, const FixedTuples& fixed) {
  ApplyFilters();
  for (const bool is_ranked : {false, true}) {
    const std::optional<ShatteredQuery> shattered =
        Shatter(rules, passed_, is_ranked, fixed, *context_);
    const std::optional<UnionPlan> plan =
        shattered ? PlanUnion(*shattered, head_size) : std::nullopt;
    if (plan) return Evaluate(*plan, shattered->fragments, *context_);
  }
  return std::nullopt;
}

std::optional<Probabilities> SafeUnion::Answers() {
  for (UnfoldedRule& rule : query_.rules) {
    for (const UnfoldedRule::Atom& atom : rule.atoms) {
      const auto is_in_atom = [&](Variable own) {
        return std::ranges::any_of(atom.arguments, [&](Variable other) {
          return rule.variables.Find(other) == rule.variables.Find(own);
        });
      };
      if (!std::ranges::all_of(rule.head, is_in_atom)) return std::nullopt;
    }
  }
  return Solve(query_.rules, head_size_, {});
}

std::optional<Rows> SafeUnion::Candidates() {
  Rows all{Columns(head_size_), 1};
  if (head_size_ == 0) return all;
  ApplyFilters();
  for (UnfoldedRule& rule : query_.rules) {
    const auto place_in = [&](const UnfoldedRule::Atom& atom, Variable own) {
      return static_cast<std::size_t>(
          std::ranges::find(atom.arguments, rule.variables.Find(own),
                            [&](Variable other) { return rule.variables.Find(other); }) -
          atom.arguments.begin());
    };
    const auto atom = std::ranges::find_if(rule.atoms, [&](const UnfoldedRule::Atom& own) {
      return std::ranges::all_of(rule.head, [&](Variable term) {
        return rule.variables.ConstantOf(term) || place_in(own, term) < own.arguments.size();
      });
    });
    if (atom == rule.atoms.end()) return std::nullopt;
    const Relation& relation = *context_->catalog[atom->relation];
    std::vector<Row> rows = AllRowsOf(relation);
    if (const std::optional<std::size_t> filter = atom->filter)
      std::erase_if(rows, [&](Row row) { return !passed_[*filter][row]; });
    for (std::size_t i = 0; i < head_size_; ++i) {
      const std::optional<Datum> constant = rule.variables.ConstantOf(rule.head[i]);
      std::vector<Datum> cells(rows.size(), constant.value_or(0));
      if (!constant)
        ArrayReader(relation.columns[place_in(*atom, rule.head[i])].values, context_->pager)
            .Read(rows, cells.data());
      all.columns[i].insert(all.columns[i].end(), cells.begin(), cells.end());
    }
    SortDistinct(all.columns);
  }
  all.size = all.columns[0].size();
  return all;
}

std::optional<double> SafeUnion::ProbabilityOf(std::span<const Datum> answer,
                                               const FixedTuples& fixed) {
  std::vector<UnfoldedRule> rules;
  for (UnfoldedRule rule : query_.rules) {
    bool gives_it = true;
    for (std::size_t i = 0; i < answer.size(); ++i)
      gives_it = gives_it && rule.variables.Bind(rule.head[i], answer[i]);
    rule.head.clear();
    if (gives_it) rules.push_back(std::move(rule));
  }
  const std::optional<Probabilities> result = Solve(rules, 0, fixed);
  if (!result) return std::nullopt;
  return result->values.empty() ? 0 : result->values[0];
}

}  // namespace mvdb::lifted
