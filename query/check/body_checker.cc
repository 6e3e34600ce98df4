#include "query/check/body_checker.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/text/text.h"

namespace mvdb {
namespace {

using syntax::Comparison;
using syntax::Term;

/// The smaller and the larger side of an inequality, or nulls for any other comparison.
std::pair<const Term*, const Term*> Sides(const Comparison& comparison) {
  if (comparison.negated) return {};
  switch (comparison.comparator) {
    case Comparator::kLess:
    case Comparator::kLessEqual: return {&comparison.left, &comparison.right};
    case Comparator::kGreater:
    case Comparator::kGreaterEqual: return {&comparison.right, &comparison.left};
    default: return {};
  }
}

std::string Signature(const Relation& relation) {
  std::string text = relation.name + "(";
  for (const Column& column : relation.columns) {
    text += (&column == relation.columns.data() ? "" : ", ") + column.name;
  }
  return text + ")";
}

}  // namespace

void BodyChecker::Check(const std::vector<syntax::Atom>& atoms,
                        std::vector<const Comparison*> comparisons) {
  Body& body = rule_->body;
  std::vector<Equality> equalities;
  for (const syntax::Atom& atom : atoms) {
    if (!atom.negated) body.atoms.push_back(CheckAtom(atom, equalities));
  }
  unused_ = std::move(comparisons);
  while (DefineOne() || RangeOne() || !std::exchange(truths_are_literals_, true)) {
  }
  if (atoms.size() + body.ranges.size() > kMaxRuleAtoms) {
    expressions_->Fail(
        rule_->at, ErrorCode::kLimit,
        fmt::format("a rule has at most {} atoms and ranges; split it", kMaxRuleAtoms));
  }
  AddEqualities(equalities, body);
  for (const Comparison* comparison : unused_)
    body.conditions.push_back(
        expressions_->CheckComparison(*comparison, std::bind_front(&BodyChecker::CheckTerm, this)));
  for (const syntax::Atom& atom : atoms) {
    if (atom.negated) body.negations.push_back(CheckNegation(atom));
  }
}

Slot BodyChecker::NewSlot(Type type, const std::string& name, std::size_t at) {
  const auto slot = static_cast<Slot>(rule_->slot_types.size());
  if (slot == kMaxRuleVariables) {
    expressions_->Fail(
        at, ErrorCode::kLimit,
        fmt::format("a rule has at most {} variables and constant arguments; split it",
                    kMaxRuleVariables));
  }
  rule_->slot_types.push_back(type);
  rule_->slot_names.push_back(name);
  if (!name.empty()) slots_[name] = slot;
  return slot;
}

Expr BodyChecker::SlotExpr(Slot slot, std::size_t at) const {
  return {Op::kSlot, rule_->slot_types[slot], slot, at};
}

std::optional<Expr> BodyChecker::Resolve(const Term& term) const {
  if (term.kind != Term::Kind::kVariable) return std::nullopt;
  if (const auto found = slots_.find(term.name); found != slots_.end()) {
    return SlotExpr(found->second, term.at);
  }
  if (IsTruthWord(term)) return std::nullopt;
  expressions_->FailIfParam(term);
  std::string advice = DidYouMean(term.name, rule_->slot_names);
  if (advice.empty())
    advice = "; use it in a positive atom, an '=' or a range, or quote it as text";
  expressions_->Fail(term.at, ErrorCode::kInvalidRule,
                     "nothing binds the variable " + Quoted(term.name) + advice);
}

bool BodyChecker::IsUnboundVariable(const Term& term) const {
  return term.kind == Term::Kind::kVariable && !slots_.contains(term.name);
}

bool BodyChecker::IsBound(const Term& term) const {
  return (!IsUnboundVariable(term) || (truths_are_literals_ && IsTruthWord(term))) &&
         std::ranges::all_of(term.arguments, [&](const Term& inner) { return IsBound(inner); });
}

Atom BodyChecker::CheckAtom(const syntax::Atom& atom, std::vector<Equality>& equalities) {
  const auto [number, relation] = (*lookup_)(atom.call);
  if (atom.call.arguments.size() != relation->columns.size()) {
    expressions_->Fail(
        atom.call.at, ErrorCode::kType,
        fmt::format("{} takes {}, not {}", Signature(*relation),
                    Counted(relation->columns.size(), "argument"), atom.call.arguments.size()));
  }
  Atom checked{number, {}, relation->uncertain && !atom.possible};
  for (const Term& term : atom.call.arguments) {
    const Column& column = relation->columns[checked.arguments.size()];
    Slot slot = kNoSlot;
    const bool is_truth = IsTruthWord(term) && column.type == Type::kBool;
    if (IsUnboundVariable(term) && !is_truth) {
      slot = NewSlot(column.type, term.name, term.at);
    } else if (term.kind != Term::Kind::kWildcard) {
      if (term.kind == Term::Kind::kVariable && !is_truth) slot = slots_.at(term.name);
      if (slot == kNoSlot || rule_->slot_types[slot] != column.type ||
          std::ranges::find(checked.arguments, slot) != checked.arguments.end()) {
        slot = NewSlot(column.type, "", term.at);
        equalities.push_back(
            {slot, &term,
             (relation->role == RelationRole::kClusters ? "cluster " + relation->owner()
                                                        : relation->name) +
                 "." + column.name});
      }
    }
    checked.arguments.push_back(slot);
  }
  return checked;
}

void BodyChecker::AddEqualities(const std::vector<Equality>& equalities, Body& body) {
  for (const auto& [slot, term, column] : equalities) {
    Expr value = IsTruthWord(*term) && rule_->slot_types[slot] == Type::kBool
                     ? expressions_->TruthOf(*term)
                     : CheckTerm(*term);
    try {
      body.conditions.push_back(expressions_->Compare(Comparator::kEqual, SlotExpr(slot, term->at),
                                                      std::move(value), term->at));
    } catch (const Error& error) {
      throw error.WithCause(
          fmt::format("{} is {}: {}", column, Name(rule_->slot_types[slot]), error.cause()));
    }
  }
}

/// The variables that only the negated atom mentions are its own, and mean "for any value".
Body BodyChecker::CheckNegation(const syntax::Atom& atom) {
  const std::map<std::string, Slot> outer = slots_;
  const std::size_t first_own = rule_->slot_names.size();
  Body negation;
  std::vector<Equality> equalities;
  negation.atoms.push_back(CheckAtom(atom, equalities));
  AddEqualities(equalities, negation);
  slots_ = outer;
  for (std::string& name : std::span(rule_->slot_names).subspan(first_own)) name.clear();
  return negation;
}

bool BodyChecker::DefineOne() {
  for (const Comparison* comparison : unused_) {
    if (comparison->comparator != Comparator::kEqual || comparison->negated) continue;
    const bool on_left = IsUnboundVariable(comparison->left) &&
                         !(IsTruthWord(comparison->left) && IsUnboundVariable(comparison->right));
    const Term& variable = on_left ? comparison->left : comparison->right;
    const Term& term = on_left ? comparison->right : comparison->left;
    if (!IsUnboundVariable(variable) || !IsBound(term)) continue;
    Expr value = CheckTerm(term);
    if (IsTruthWord(variable) && value.type == Type::kBool) continue;
    expressions_->RequireCell(value);
    const Slot slot = NewSlot(value.type, variable.name, variable.at);
    rule_->body.definitions.push_back({slot, std::move(value)});
    std::erase(unused_, comparison);
    return true;
  }
  return false;
}

/// Follows chains through unbound variables, so `1 <= x < y <= 3` bounds x by 3.
BodyChecker::Bound BodyChecker::FindUpperBound(const std::string& variable) const {
  std::vector<std::string_view> reached{variable};
  for (std::size_t i = 0; i < reached.size(); ++i) {
    for (const Comparison* comparison : unused_) {
      const auto [near, far] = Sides(*comparison);
      if (near == nullptr || !IsUnboundVariable(*near) || near->name != reached[i]) continue;
      if (IsBound(*far)) return {comparison, far, i == 0};
      if (IsUnboundVariable(*far) && std::ranges::find(reached, far->name) == reached.end()) {
        reached.emplace_back(far->name);
      }
    }
  }
  return {};
}

RangeBound BodyChecker::UseBound(const Bound& bound) {
  Expr value = CheckTerm(*bound.term);
  if (!IsNumeric(value.type))
    expressions_->Fail(
        value.at, ErrorCode::kType,
        fmt::format("a range runs between numbers, and this is {}", Name(value.type)));
  if (IsDecimal(value.type)) expressions_->Widen(value, Type::kFloat);
  if (bound.is_direct) std::erase(unused_, bound.comparison);
  const Comparator comparator = bound.comparison->comparator;
  return {std::move(value), comparator == Comparator::kLess || comparator == Comparator::kGreater};
}

bool BodyChecker::RangeOne() {
  for (const Comparison* comparison : unused_) {
    const auto [smaller, larger] = Sides(*comparison);
    if (smaller == nullptr || !IsUnboundVariable(*larger) || !IsBound(*smaller)) continue;
    const Bound high = FindUpperBound(larger->name);
    if (high.term == nullptr) continue;
    RangeBound low = UseBound({comparison, smaller});
    rule_->body.ranges.push_back({kNoSlot, std::move(low), UseBound(high)});
    rule_->body.ranges.back().slot = NewSlot(Type::kInt, larger->name, larger->at);
    return true;
  }
  return false;
}

}  // namespace mvdb
