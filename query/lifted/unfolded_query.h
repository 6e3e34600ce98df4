#pragma once

#include <optional>
#include <vector>

#include "base/containers.h"
#include "query/expressions/context.h"
#include "query/lifted/conjunctive_query.h"

namespace mvdb::lifted {

/// Variables that may be made equal to each other, and to constants.
class Unifier {
 public:
  Variable Add() {
    constants_.emplace_back();
    return sets_.Add();
  }
  std::size_t size() const { return constants_.size(); }
  Variable Find(Variable variable) { return sets_.Find(variable); }
  std::optional<Datum> ConstantOf(Variable variable) { return constants_[Find(variable)]; }

  /// These return false at a contradiction.
  bool Bind(Variable variable, Datum constant) {
    return *(constants_[Find(variable)] = ConstantOf(variable).value_or(constant)) == constant;
  }
  bool Unify(Variable a, Variable b);

 private:
  DisjointSets sets_{0};
  std::vector<std::optional<Datum>> constants_;
};

/// A conjunctive query over stored relations, as its rules have it.
struct UnfoldedRule {
  struct Atom {
    std::uint32_t relation = 0;
    /// False if it reads the relation's candidates.
    bool is_uncertain = false;
    /// One for each column.
    std::vector<Variable> arguments;
    /// The place among the query's filters of the one that its rows must pass.
    std::optional<std::size_t> filter;
  };

  std::vector<Atom> atoms;
  std::vector<Inequality> order;
  std::vector<Variable> head;
  /// Those that a comparison reads, so that they are not missing.
  std::vector<Variable> compared;
  Unifier variables;
};

/// A relation of a query, with each uncertain helper replaced by its rules.
struct UnfoldedQuery {
  std::vector<UnfoldedRule> rules;
  /// Certain rules, whose heads are the numbers of rows of their first atoms.
  std::vector<Rule> filters;
};

/// Whether the rule is a conjunctive query, with nothing in it that could fail.
bool IsConjunctive(const Rule& rule);

/// Nothing unless it is a small union of conjunctive queries over the model's own tuples and
/// certain relations. It reads no row.
std::optional<UnfoldedQuery> Unfold(const DefinedRelation& relation, const EvalContext& context);

}  // namespace mvdb::lifted
