#include "import/mln/mln_formulas.h"

#include <fmt/format.h>

#include <map>
#include <set>
#include <utility>
#include <vector>

#include "mvdb/value.h"

namespace mvdb {
namespace {

using Kind = MlnFormula::Kind;
using Variables = std::set<std::string>;

void AddFreeVariables(const MlnFormula& formula, Variables& free) {
  for (const MlnFormula& part : formula.parts) AddFreeVariables(part, free);
  for (const MlnTerm& term : formula.terms) {
    if (term.is_variable)
      formula.kind == Kind::kExists ? void(free.erase(term.name)) : void(free.insert(term.name));
  }
}

Variables FreeVariables(const MlnFormula& formula) {
  Variables free;
  AddFreeVariables(formula, free);
  return free;
}

/// Negations are pushed inwards. A conjunction is one body, a disjunction is a union of rules, and
/// whatever fits neither where it stands becomes a helper relation.
class FormulaWriter {
 public:
  FormulaWriter(const MlnRule& rule, std::string name, MlnNames& names)
      : rule_(&rule),
        name_(std::move(name)),
        param_(AsciiLower(name_) + "_weight"),
        names_(&names) {
    std::set<std::string> taken{param_};
    for (const auto& [variable, type] : rule.types)
      spellings_[variable] = UnusedName(
          variable.substr(0, variable.find('#')).substr(variable[0] == '?' ? 1 : 0), taken);
  }

  std::string Write(std::optional<double> weight) {
    const Variables free = FreeVariables(rule_->formula);
    for (std::size_t i = 1; i < rule_->ordered.size(); ++i)
      order_ += fmt::format(", {} <= {}", spellings_.at(rule_->ordered[i - 1]),
                            spellings_.at(rule_->ordered[i]));
    const std::string factor = rule_->is_learned
                                   ? "exp(-" + DeclareParam() + ")"
                                   : (weight ? fmt::format("exp({})", -*weight) : "0");
    AddRules({&rule_->formula, false}, fmt::format("view {} [{}]", Atom(name_, free), factor),
             free);
    return text_;
  }

 private:
  /// That a formula has a truth value.
  using Claim = std::pair<const MlnFormula*, bool>;

  struct Body {
    std::vector<std::string> literals;
    Variables used;
    Variables bound;
  };

  std::string Atom(const std::string& relation, const Variables& variables) const {
    std::vector<std::string> arguments;
    for (const std::string& variable : variables) arguments.push_back(spellings_.at(variable));
    return fmt::format("{}({})", relation, fmt::join(arguments, ", "));
  }

  /// Returns how the weight reads it.
  std::string DeclareParam() {
    std::vector<std::string> keys;
    for (const std::string& variable : rule_->weight_keys) keys.push_back(spellings_.at(variable));
    text_ += fmt::format("param {}{} = {}.\n", param_,
                         keys.empty() ? "" : fmt::format("({}: text)", fmt::join(keys, ": text, ")),
                         rule_->weight.value_or(0));
    return keys.empty() ? param_ : fmt::format("{}({})", param_, fmt::join(keys, ", "));
  }

  void AddRules(Claim claim, const std::string& head, const Variables& free) {
    const MlnFormula& formula = *claim.first;
    const bool holds = claim.second != formula.negated;
    if (formula.kind == (holds ? Kind::kOr : Kind::kAnd)) {
      for (const MlnFormula& part : formula.parts) AddRules({&part, holds}, head, free);
    } else if (formula.kind == Kind::kIff) {
      for (const bool first : {true, false})
        AddRule({{formula.parts.data(), first}, {&formula.parts[1], first == holds}}, head, free);
    } else {
      AddRule({claim}, head, free);
    }
  }

  void AddRule(const std::vector<Claim>& claims, const std::string& head, const Variables& free) {
    Body body{.used = free};
    for (const Claim& claim : claims) AddLiterals(claim, body);
    for (const std::string& variable : body.used) {
      if (!body.bound.contains(variable))
        body.literals.push_back(Atom(names_->DomainOf(rule_->types.at(variable)), {variable}));
    }
    text_ += fmt::format("{} :- {}{}.\n", head, fmt::join(body.literals, ", "),
                         head.starts_with("view ") ? order_ : "");
  }

  void AddLiterals(Claim claim, Body& body) {
    const MlnFormula& formula = *claim.first;
    const bool holds = claim.second != formula.negated;
    if (formula.kind == (holds ? Kind::kAnd : Kind::kOr) ||
        (formula.kind == Kind::kExists && holds)) {
      for (const MlnFormula& part : formula.parts) AddLiterals({&part, holds}, body);
      return;
    }
    const Variables free = FreeVariables(formula);
    bool binds = holds && formula.kind == Kind::kAtom;
    if (formula.kind == Kind::kAtom || formula.kind == Kind::kEqual) {
      body.literals.push_back(Literal(formula, holds));
    } else if (formula.kind == Kind::kExists) {
      body.literals.push_back("not " + Helper({&formula, !claim.second}, free));
    } else {
      body.literals.push_back(Helper(claim, free));
      binds = true;
    }
    (binds ? body.bound : body.used).insert(free.begin(), free.end());
  }

  std::string Literal(const MlnFormula& formula, bool holds) const {
    std::vector<std::string> terms;
    for (const MlnTerm& term : formula.terms)
      terms.push_back(term.is_variable ? spellings_.at(term.name) : ToLiteral(term.name));
    if (formula.kind == Kind::kEqual) return terms[0] + (holds ? " = " : " != ") + terms[1];
    return fmt::format("{}{}({})", holds ? "" : "not ", formula.predicate, fmt::join(terms, ", "));
  }

  /// Each claim is defined once, so nested equivalences do not multiply.
  const std::string& Helper(Claim claim, const Variables& free) {
    std::string& atom = helpers_[claim];
    if (!atom.empty()) return atom;
    atom = Atom(names_->NewRelation(fmt::format("{}_part{}", name_, helpers_.size())), free);
    AddRules(claim, atom, free);
    return atom;
  }

  const MlnRule* rule_;
  std::string name_;
  std::string param_;
  /// What the view's own rules add to their bodies.
  std::string order_;
  MlnNames* names_;
  std::map<std::string, std::string> spellings_;
  std::map<Claim, std::string> helpers_;
  std::string text_;
};

}  // namespace

std::string ViewOfBreaches(const MlnRule& rule, const std::string& name,
                           std::optional<double> weight, MlnNames& names) {
  return FormulaWriter(rule, name, names).Write(weight);
}

}  // namespace mvdb
