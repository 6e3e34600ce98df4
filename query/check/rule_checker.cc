#include "query/check/rule_checker.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/text/text.h"

namespace mvdb {
namespace {

using syntax::Comparison;
using syntax::Statement;
using syntax::Term;

bool IsParam(const Term& term) {
  return term.kind == Term::Kind::kParam;
}

bool SameTerm(const Term& a, const Term& b) {
  return a.kind == b.kind && a.name == b.name && a.value == b.value &&
         std::ranges::equal(a.arguments, b.arguments, SameTerm);
}

std::size_t SizeOf(const Term& term) {
  std::size_t size = 1;
  for (const Term& argument : term.arguments) size += SizeOf(argument);
  return size;
}

void Substitute(Term& term, const Term& variable, const Term& value) {
  if (SameTerm(term, variable)) return void(term = value);
  for (Term& argument : term.arguments) Substitute(argument, variable, value);
}

/// Moves one definition that only the weight reads, such as `w = exp(x)`, into the weight, where
/// it has the range of a weight.
bool MoveDefinitionIntoWeight(Statement& statement) {
  constexpr std::size_t kLargestWeight = 2000;
  std::vector<Comparison>& comparisons = statement.comparisons;
  for (auto own = comparisons.begin(); own != comparisons.end(); ++own) {
    if (own->comparator != Comparator::kEqual || own->negated) continue;
    const bool on_left = own->left.kind == Term::Kind::kVariable;
    const Term& name = on_left ? own->left : own->right;
    const Term& value = on_left ? own->right : own->left;
    const auto reads = [&](const Term& term) {
      return Mentions(term, [&](const Term& inner) { return SameTerm(inner, name); });
    };
    const auto compares = [&](const Comparison& c) {
      return &c != &*own && (reads(c.left) || reads(c.right));
    };
    if (name.kind != Term::Kind::kVariable || value.kind != Term::Kind::kCall ||
        !reads(*statement.weight) || reads(value) || Mentions(value, IsAggregate) ||
        std::ranges::any_of(statement.head, reads) ||
        std::ranges::any_of(statement.atoms, reads, &syntax::Atom::call) ||
        std::ranges::any_of(comparisons, compares) ||
        SizeOf(*statement.weight) * SizeOf(value) > kLargestWeight) {
      continue;
    }
    Substitute(*statement.weight, name, value);
    comparisons.erase(own);
    return true;
  }
  return false;
}

/// Splits a rule into what is evaluated for each match and what is evaluated for each group.
class RuleChecker {
 public:
  RuleChecker(const Statement& statement, ExpressionChecker& expressions,
              const RelationLookup& lookup)
      : statement_(&statement),
        expressions_(&expressions),
        lookup_(&lookup),
        rule_{.at = statement.at, .weight_is_probability = statement.weight_is_probability},
        body_(expressions, lookup, rule_) {}

  Rule Check() {
    CheckSize();
    std::vector<const Comparison*> per_match;
    std::vector<const Comparison*> per_group;
    for (const Comparison& comparison : statement_->comparisons) {
      if (!NameAggregate(comparison)) per_match.push_back(&comparison);
    }
    std::erase_if(per_match, [&](const Comparison* comparison) {
      if (!IsPerGroup(comparison->left) && !IsPerGroup(comparison->right)) return false;
      per_group.push_back(comparison);
      return true;
    });
    body_.Check(statement_->atoms, std::move(per_match));
    CheckGroups(per_group);
    CheckCertainty();
    rule_.is_per_world = !rule_.aggregates.empty() && rule_.body.uncertain() &&
                         statement_->keyword != Statement::Keyword::kView;
    return std::move(rule_);
  }

 private:
  void CheckSize() const {
    if (statement_->atoms.size() > kMaxRuleAtoms || statement_->head.size() > kMaxRuleVariables ||
        statement_->comparisons.size() > kMaxRuleComparisons) {
      expressions_->Fail(
          statement_->at, ErrorCode::kLimit,
          fmt::format("a rule has at most {} atoms, {} comparisons and {} columns; split it",
                      kMaxRuleAtoms, kMaxRuleComparisons, kMaxRuleVariables));
    }
  }

  /// Records `n = count(x)` as a name for the aggregate, when nothing else binds `n`.
  bool NameAggregate(const Comparison& comparison) {
    if (comparison.comparator != Comparator::kEqual || comparison.negated) return false;
    const bool on_left = comparison.left.kind == Term::Kind::kVariable;
    const Term& name = on_left ? comparison.left : comparison.right;
    const Term& value = on_left ? comparison.right : comparison.left;
    if (name.kind != Term::Kind::kVariable || !Mentions(value, IsAggregate)) return false;
    const auto is_name = [&](const Term& term) { return SameTerm(term, name); };
    const auto binds = [&](const syntax::Atom& atom) { return Mentions(atom.call, is_name); };
    const auto bounds = [&](const Comparison& other) {  // As in 1 <= n <= 3.
      const auto plain = [&](const Comparison& c) { return &c != &comparison && is_name(c.left); };
      return &other != &comparison && is_name(other.right) &&
             std::ranges::any_of(statement_->comparisons, plain);
    };
    if (std::ranges::any_of(statement_->atoms, binds)) return false;
    if (std::ranges::any_of(statement_->comparisons, bounds)) return false;
    return aliases_.emplace(name.name, &value).second;
  }

  bool IsPerGroup(const Term& term) const {
    return Mentions(term, [&](const Term& inner) {
      return IsAggregate(inner) ||
             (inner.kind == Term::Kind::kVariable && aliases_.contains(inner.name));
    });
  }

  void CheckGroups(const std::vector<const Comparison*>& per_group) {
    std::vector<const Term*> terms;
    for (const Term& term : statement_->head) {
      if (IsPerGroup(term)) {
        terms.push_back(&term);
      } else {
        group_terms_.push_back(&term);
        rule_.keys.push_back(body_.CheckTerm(term));
      }
    }
    if (statement_->weight) terms.push_back(&*statement_->weight);
    for (const Comparison* comparison : per_group) {
      terms.insert(terms.end(), {&comparison->left, &comparison->right});
    }
    for (const auto& [name, value] : aliases_) terms.push_back(value);
    for (const Term* term : terms) CollectDependents(*term);
    for (const Term* term : terms) CollectAggregates(*term);

    for (const Term& term : statement_->head) rule_.head.push_back(GroupExpr(term));
    if (statement_->weight) {
      rule_.weight = expressions_->AsFloat(GroupExpr(*statement_->weight), "a weight");
    }
    for (const Comparison* comparison : per_group)
      rule_.having.push_back(expressions_->CheckComparison(
          *comparison, [&](const Term& side) { return GroupExpr(side); }));
    for (const Expr& term : rule_.head) expressions_->RequireCell(term);
    for (const Expr& value : rule_.dependents) expressions_->RequireCell(value);
  }

  std::size_t GroupSlot(const Term& term) const {
    const auto same = [&](const Term* known) { return SameTerm(*known, term); };
    return static_cast<std::size_t>(std::ranges::find_if(group_terms_, same) -
                                    group_terms_.begin());
  }
  bool HasGroupSlot(const Term& term) const { return GroupSlot(term) < group_terms_.size(); }

  /// Whether a term reads a variable that the group's slots so far do not give.
  bool NeedsMatches(const Term& term) const {
    if (HasGroupSlot(term)) return false;
    return term.kind == Term::Kind::kVariable ||
           std::ranges::any_of(term.arguments,
                               [&](const Term& inner) { return NeedsMatches(inner); });
  }

  void CollectDependents(const Term& term) {
    if (IsAggregate(term)) return;
    if (IsPerGroup(term) || Mentions(term, IsParam)) {
      for (const Term& argument : term.arguments) CollectDependents(argument);
    } else if (NeedsMatches(term)) {
      group_terms_.push_back(&term);
      rule_.dependents.push_back(body_.CheckTerm(term));
    }
  }

  void CollectAggregates(const Term& term) {
    if (!IsAggregate(term)) {
      for (const Term& argument : term.arguments) CollectAggregates(argument);
      return;
    }
    if (HasGroupSlot(term)) return;
    group_terms_.push_back(&term);
    const Op op =
        rule_.aggregates.emplace_back(expressions_->CheckAggregate(term, body_.resolver())).op;
    if ((op != Op::kSum && op != Op::kAvg) || !rule_.binding_slots.empty()) return;
    for (Slot slot = 0; slot < rule_.slot_names.size(); ++slot) {
      if (!rule_.slot_names[slot].empty()) rule_.binding_slots.push_back(slot);
    }
  }

  Expr GroupExpr(const Term& root, bool in_alias = false) {
    return expressions_->Check(root, [&](const Term& term) -> std::optional<Expr> {
      if (HasGroupSlot(term)) return GroupSlotExpr(GroupSlot(term), term.at);
      if (term.kind != Term::Kind::kVariable) return std::nullopt;
      if (!in_alias) return GroupExpr(*aliases_.at(term.name), true);
      expressions_->Fail(
          term.at, ErrorCode::kInvalidRule,
          Quoted(term.name) + " names an aggregate; write the aggregate itself here");
    });
  }

  Expr GroupSlotExpr(std::size_t slot, std::size_t at) const {
    std::size_t place = slot;
    for (const std::vector<Expr>* part : {&rule_.keys, &rule_.dependents, &rule_.aggregates}) {
      if (place < part->size())
        return {Op::kSlot, (*part)[place].type, static_cast<Slot>(slot), at};
      place -= part->size();
    }
    throw InternalError("a group has no such slot");
  }

  void CheckCertainty() const {
    using enum Statement::Keyword;
    const Statement::Keyword keyword = statement_->keyword;
    if (keyword == kMaybe && !rule_.aggregates.empty()) {
      expressions_->Fail(rule_.aggregates[0].at, ErrorCode::kInvalidRule,
                         "a maybe rule has a coin for each binding, and so no group to aggregate; "
                         "put the aggregate in a rule of its own");
    }
    if (keyword != kUncertain && keyword != kChoice && keyword != kObserve &&
        keyword != kClustering)
      return;
    for (const syntax::Atom& atom : statement_->atoms) {
      if (atom.possible || !(*lookup_)(atom.call).schema->uncertain) continue;
      expressions_->Fail(
          atom.call.at, ErrorCode::kInvalidRule,
          fmt::format("{0} is uncertain, and the body of {1} must be certain; write 'possible "
                      "{0}(...)' for its candidate tuples{2}",
                      atom.call.name,
                      keyword == kObserve
                          ? "an observation"
                          : (keyword == kChoice
                                 ? "a choice"
                                 : (keyword == kClustering ? "a clustering" : "an uncertain rule")),
                      keyword == kUncertain
                          ? ", make it a cause with 'maybe', or correlate the two with a view"
                          : ""));
    }
  }

  const Statement* statement_;
  ExpressionChecker* expressions_;
  const RelationLookup* lookup_;
  Rule rule_;
  BodyChecker body_;
  std::map<std::string, const Term*> aliases_;
  /// The term behind each slot of a group.
  std::vector<const Term*> group_terms_;
};

/// A name in the weight that is not a declared column is one more column of the source: a float,
/// unless it is the key of a param.
Rule CheckSourceRule(const Statement& statement, ExpressionChecker& expressions) {
  Rule rule{.at = statement.at,
            .weight_is_probability = statement.weight_is_probability,
            .source = statement.source};
  std::vector<WantedColumn>& columns = rule.source_columns;
  const auto slot_of = [&](const std::string& name) {
    const auto same = [&](const WantedColumn& c) { return AsciiLower(c.name) == AsciiLower(name); };
    return static_cast<Slot>(std::ranges::find_if(columns, same) - columns.begin());
  };
  for (const auto& [at, column] : statement.columns) {
    if (columns.size() == kMaxRuleVariables) {
      expressions.Fail(at, ErrorCode::kLimit,
                       fmt::format("a relation has at most {} columns", kMaxRuleVariables));
    }
    const Slot slot = slot_of(column.name);
    if (slot < columns.size()) {
      expressions.Fail(at, ErrorCode::kInvalidRule,
                       "the column " + Quoted(column.name) + " is declared twice");
    }
    rule.head.push_back({Op::kSlot, column.type, slot, at});
    columns.push_back(column);
  }
  if (!statement.weight) return rule;
  const auto resolve = [&](const Term& term) -> std::optional<Expr> {
    if (IsParam(term)) {
      const Param& param =
          *std::ranges::find(expressions.program().params, term.name, &Param::name);
      for (std::size_t i = 0; i < std::min(term.arguments.size(), param.key_types.size()); ++i) {
        const Term& key = term.arguments[i];
        if (key.kind == Term::Kind::kVariable && slot_of(key.name) == columns.size())
          columns.push_back({key.name, param.key_types[i]});
      }
    }
    if (term.kind != Term::Kind::kVariable) return std::nullopt;
    const Slot slot = slot_of(term.name);
    if (slot == columns.size()) columns.push_back({term.name, Type::kFloat});
    return Expr{Op::kSlot, columns[slot].type, slot, term.at};
  };
  rule.weight = expressions.AsFloat(expressions.Check(*statement.weight, resolve), "a weight");
  return rule;
}

bool IsExpectation(const Term& term) {
  return term.kind == Term::Kind::kCall && term.name == "expected";
}

Rule CheckExpectation(Statement statement, ExpressionChecker& expressions,
                      const RelationLookup& lookup) {
  std::vector<bool> is_mean;
  for (Term& term : statement.head) {
    is_mean.push_back(IsExpectation(term));
    if (!is_mean.back()) continue;
    if (term.arguments.size() != 1 || !IsAggregate(term.arguments[0]) ||
        (term.arguments[0].name != "count" && term.arguments[0].name != "sum"))
      expressions.Fail(
          term.at, ErrorCode::kInvalidRule,
          "expected takes count(v) or sum(v); ask for the distribution of any other aggregate");
    term = Term(term.arguments[0]);
  }
  Rule rule = RuleChecker(statement, expressions, lookup).Check();
  if (!rule.having.empty() || std::ssize(rule.keys) != std::ranges::count(is_mean, false)) {
    expressions.Fail(statement.at, ErrorCode::kInvalidRule,
                     "beside expected, every aggregate must be an expected one in the head; put a "
                     "condition in a helper rule");
  }
  for (std::size_t i = 0; i < is_mean.size(); ++i) {
    if (is_mean[i]) rule.head[i].type = Type::kFloat;
  }
  rule.is_expected = true;
  return rule;
}

/// Nothing if the statement is that already.
std::optional<Statement> WithDefinitionsInWeight(const Statement& statement) {
  if (!statement.weight || statement.comparisons.empty() ||
      statement.comparisons.size() > kMaxRuleComparisons)
    return std::nullopt;
  Statement moved = statement;
  while (MoveDefinitionIntoWeight(moved)) {
  }
  return moved;
}

}  // namespace

Rule CheckRule(const Statement& statement, ExpressionChecker& expressions,
               const RelationLookup& lookup) {
  const std::optional<Statement> moved = WithDefinitionsInWeight(statement);
  Rule rule = statement.source ? CheckSourceRule(statement, expressions)
              : std::ranges::any_of(statement.head, IsExpectation)
                  ? CheckExpectation(statement, expressions, lookup)
                  : RuleChecker(moved ? *moved : statement, expressions, lookup).Check();
  rule.makes_text = expressions.TakeMakesText();
  rule.has_default_weight = statement.has_default_weight;
  rule.is_choice = statement.key_columns.has_value();
  return rule;
}

void FitHead(Rule& rule, std::span<const Column> columns, ExpressionChecker& expressions) {
  for (std::size_t i = 0; i < std::min(columns.size(), rule.head.size()); ++i) {
    Expr& term = rule.head[i];
    if (term.type == columns[i].type || columns[i].type <= Type::kText || term.op != Op::kSlot ||
        term.index >= rule.keys.size())
      continue;
    if (Expr key = rule.keys[term.index]; expressions.Widen(key, columns[i].type)) {
      term.type = key.type;
      rule.keys[term.index] = std::move(key);
    }
  }
}

DefinedRelation SplitOffCoins(const Statement& statement, Rule& cause,
                              ExpressionChecker& expressions, const RelationLookup& lookup) {
  DefinedRelation coins{{.kind = RelationKind::kUncertain, .uncertain = true, .is_coins = true}};
  Statement toss = WithDefinitionsInWeight(statement).value_or(statement);
  toss.head.clear();
  for (std::size_t slot = 0; slot < cause.slot_names.size(); ++slot) {
    if (cause.slot_names[slot].empty()) continue;
    toss.head.push_back({Term::Kind::kVariable, statement.at, cause.slot_names[slot]});
    coins.schema.columns.push_back({cause.slot_names[slot], cause.slot_types[slot]});
  }
  Rule& rule = coins.rules.emplace_back(RuleChecker(toss, expressions, lookup).Check());
  for (const Term& term : statement.head) {
    rule.effect.push_back(expressions.Check(term, [&](const Term& inner) -> std::optional<Expr> {
      const auto found = std::ranges::find(toss.head, inner.name, &Term::name);
      if (inner.kind != Term::Kind::kVariable || found == toss.head.end()) return std::nullopt;
      return rule.head.at(static_cast<std::size_t>(found - toss.head.begin()));
    }));
  }
  rule.makes_text = expressions.TakeMakesText();
  cause.weight.reset();
  cause.dependents.clear();
  return coins;
}

}  // namespace mvdb
