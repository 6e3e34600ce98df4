#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "query/check/expression_checker.h"

namespace mvdb {

/// A relation that an atom names, with its number.
struct NamedRelation {
  std::uint32_t number = 0;
  const Relation* schema = nullptr;
};

using RelationLookup = std::function<NamedRelation(const syntax::Term& atom)>;

/// Checks the body of one rule: gives each variable a slot and a type, and finds what binds it.
class BodyChecker {
 public:
  BodyChecker(ExpressionChecker& expressions, const RelationLookup& lookup, Rule& rule)
      : expressions_(&expressions), lookup_(&lookup), rule_(&rule) {}

  /// Fills the rule's body from `atoms` and from the comparisons that hold no aggregate.
  void Check(const std::vector<syntax::Atom>& atoms,
             std::vector<const syntax::Comparison*> comparisons);

  /// An expression over the body's variables.
  Expr CheckTerm(const syntax::Term& term) { return expressions_->Check(term, resolver_); }

  const ExpressionChecker::Resolver& resolver() const { return resolver_; }

 private:
  /// An atom's argument that is not a new variable: its slot must equal the term.
  struct Equality {
    Slot slot;
    const syntax::Term* term;
    std::string column;
  };
  struct Bound {
    const syntax::Comparison* comparison = nullptr;
    const syntax::Term* term = nullptr;
    bool is_direct = true;
  };

  Slot NewSlot(Type type, const std::string& name, std::size_t at);
  Expr SlotExpr(Slot slot, std::size_t at) const;
  std::optional<Expr> Resolve(const syntax::Term& term) const;
  bool IsBound(const syntax::Term& term) const;
  bool IsUnboundVariable(const syntax::Term& term) const;

  Atom CheckAtom(const syntax::Atom& atom, std::vector<Equality>& equalities);
  void AddEqualities(const std::vector<Equality>& equalities, Body& body);
  Body CheckNegation(const syntax::Atom& atom);
  bool DefineOne();
  bool RangeOne();
  Bound FindUpperBound(const std::string& variable) const;
  RangeBound UseBound(const Bound& bound);

  ExpressionChecker* expressions_;
  const RelationLookup* lookup_;
  Rule* rule_;
  std::map<std::string, Slot> slots_;
  std::vector<const syntax::Comparison*> unused_;
  /// Set once nothing else can bind a variable named `true` or `false`.
  bool truths_are_literals_ = false;
  ExpressionChecker::Resolver resolver_ = [this](const syntax::Term& term) {
    return Resolve(term);
  };
};

}  // namespace mvdb
