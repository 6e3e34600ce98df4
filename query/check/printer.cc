#include "query/check/printer.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <set>

#include "query/check/expression_checker.h"

namespace mvdb {
namespace {

using syntax::Term;
using Parts = std::vector<std::string>;

std::string PrintComparison(const syntax::Comparison& comparison) {
  constexpr std::array kSpellings{"=", "!=", "<", "<=", ">", ">=", "like", "ilike"};
  if (comparison.comparator == Comparator::kIsMissing)
    return Print(comparison.left) + (comparison.negated ? " is not null" : " is null");
  return fmt::format("{}{} {} {}", comparison.negated ? "not " : "", Print(comparison.left),
                     kSpellings.at(static_cast<std::size_t>(comparison.comparator)),
                     Print(comparison.right));
}

std::string PrintRule(const std::string& name, const Parts& head, const Parts& body) {
  return fmt::format("{}({}){}{}.\n", name, fmt::join(head, ", "), body.empty() ? "" : " :- ",
                     fmt::join(body, ", "));
}

/// Tells the terms that have one value for a group from those that have one for each match.
class GroupTerms {
 public:
  explicit GroupTerms(const syntax::Statement& statement) {
    for (const syntax::Comparison& comparison : statement.comparisons) {
      for (const auto& [name, value] : {std::pair(&comparison.left, &comparison.right),
                                        std::pair(&comparison.right, &comparison.left)}) {
        const auto binds = [name = name](const syntax::Atom& atom) {
          return std::ranges::find(atom.call.arguments, name->name, &Term::name) !=
                 atom.call.arguments.end();
        };
        if (comparison.comparator == Comparator::kEqual && name->kind == Term::Kind::kVariable &&
            Has(*value) && std::ranges::none_of(statement.atoms, binds)) {
          aliases_.insert(name->name);
        }
      }
    }
  }

  bool Has(const Term& term) const {
    return IsAggregate(term) ||
           (term.kind == Term::Kind::kVariable && aliases_.contains(term.name)) ||
           std::ranges::any_of(term.arguments, [&](const Term& inner) { return Has(inner); });
  }

 private:
  std::set<std::string> aliases_;
};

}  // namespace

std::string Print(const Term& term) {
  switch (term.kind) {
    case Term::Kind::kLiteral: return term.digits.size() > 15 ? term.digits : ToLiteral(term.value);
    case Term::Kind::kParameter: return "$" + term.name;
    case Term::Kind::kVariable:
    case Term::Kind::kWildcard: return term.name;
    case Term::Kind::kParam:
    case Term::Kind::kCall: break;
  }
  Parts arguments;
  for (const Term& argument : term.arguments)
    arguments.push_back((argument.label.empty() ? "" : ToLiteral(argument.label) + ": ") +
                        Print(argument));
  if (arguments.size() == 2 && term.name.find_first_of("+-*/") == 0)
    return fmt::format("({} {} {})", arguments[0], term.name, arguments[1]);
  return fmt::format("{}({})", term.name, fmt::join(arguments, ", "));
}

std::string PrintWithoutWeight(const syntax::Statement& statement, const std::string& helper,
                               std::span<const Relation> model) {
  const bool is_view = statement.keyword == syntax::Statement::Keyword::kView;
  const GroupTerms per_group(statement);
  Parts body;
  Parts candidates;
  for (const syntax::Atom& atom : statement.atoms) {
    const bool is_uncertain = is_view && !atom.possible &&
                              std::ranges::find(model, atom.call.name, &Relation::name)->uncertain;
    body.push_back(fmt::format("{}{}{}", atom.negated ? "not " : "",
                               atom.possible ? "possible " : "", Print(atom.call)));
    if (!is_uncertain || !atom.negated)
      candidates.push_back((is_uncertain ? "possible " : "") + body.back());
  }
  bool needs_helper = false;
  for (const syntax::Comparison& comparison : statement.comparisons) {
    candidates.push_back(PrintComparison(comparison));
    const bool is_per_group =
        is_view && (per_group.Has(comparison.left) || per_group.Has(comparison.right));
    needs_helper = needs_helper || is_per_group;
    if (!is_per_group) body.push_back(candidates.back());
  }
  Parts head;
  Parts grouped_head;
  for (const Term& term : statement.head) {
    grouped_head.push_back(Print(term));
    const bool is_per_group = is_view && per_group.Has(term);
    needs_helper = needs_helper || is_per_group;
    head.push_back(is_per_group ? fmt::format("{}_{}", helper, head.size() + 1)
                                : grouped_head.back());
  }
  if (!needs_helper) return PrintRule(statement.name, head, body);
  body.push_back(fmt::format("{}({})", helper, fmt::join(head, ", ")));
  return PrintRule(helper, grouped_head, candidates) + PrintRule(statement.name, head, body);
}

}  // namespace mvdb
