#include "engine/inspecting/verdict_rules.h"

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "query/check/checker.h"
#include "query/language/parser.h"

namespace mvdb {
namespace {

/// `true` and `false` are written as variables are.
std::optional<Value> FixedValueOf(const syntax::Term& term) {
  if (term.kind == syntax::Term::Kind::kLiteral) return term.value;
  const bool is_bool =
      term.kind == syntax::Term::Kind::kVariable && (term.name == "true" || term.name == "false");
  return is_bool ? std::optional<Value>(term.name) : std::nullopt;
}

/// Nothing unless the body of `observe` is an atom of `table`, and equalities with constants.
std::optional<VerdictRule> VerdictRuleOf(const syntax::Statement& observe, const Relation& table) {
  using Kind = syntax::Term::Kind;
  VerdictRule rule{observe.name, !observe.is_denied, table.name};
  std::map<std::string, std::string> column_of;
  const std::vector<syntax::Term>& arguments = observe.atoms[0].call.arguments;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const syntax::Term& term = arguments[i];
    const std::string& column = term.label.empty() ? table.columns.at(i).name : term.label;
    if (const std::optional<Value> value = FixedValueOf(term)) {
      rule.values[column] = *value;
    } else if (term.kind != Kind::kWildcard &&
               (term.kind != Kind::kVariable || !column_of.emplace(term.name, column).second)) {
      return std::nullopt;
    }
  }
  // A variable has one use, in the head or in an equality.
  const auto take_column = [&](const syntax::Term& term) {
    auto entry = column_of.extract(term.kind == Kind::kVariable ? term.name : "");
    return entry ? std::optional(entry.mapped()) : std::nullopt;
  };
  for (const syntax::Term& term : observe.head) {
    const std::optional<std::string> column = take_column(term);
    if (!column) return std::nullopt;
    rule.columns.push_back(*column);
  }
  for (const syntax::Comparison& test : observe.comparisons) {
    const bool is_mirrored = FixedValueOf(test.left).has_value();
    const std::optional<Value> value = FixedValueOf(is_mirrored ? test.left : test.right);
    const std::optional<std::string> column = take_column(is_mirrored ? test.right : test.left);
    if (test.comparator != Comparator::kEqual || test.negated || !value || !column)
      return std::nullopt;
    rule.values[*column] = *value;
  }
  return rule;
}

}  // namespace

std::vector<VerdictRule> VerdictRulesOf(const Snapshot& snapshot) {
  using Keyword = syntax::Statement::Keyword;
  const std::vector<syntax::Statement> statements =
      Parse(snapshot.manifest().model, SettingsForStoredModel());
  std::set<std::string> tables;
  for (const syntax::Statement& statement : statements) {
    if (statement.keyword == Keyword::kTable) tables.insert(statement.name);
  }
  std::vector<VerdictRule> rules;
  for (const syntax::Statement& statement : statements) {
    if (statement.keyword != Keyword::kObserve || statement.atoms.size() != 1) continue;
    const syntax::Atom& atom = statement.atoms[0];
    if (atom.negated || !tables.contains(atom.call.name)) continue;
    const Relation& table =
        *std::ranges::find(snapshot.manifest().relations, atom.call.name, &Relation::name);
    if (std::optional<VerdictRule> rule = VerdictRuleOf(statement, table))
      rules.push_back(*std::move(rule));
  }
  return rules;
}

}  // namespace mvdb
