#include "query/check/named_columns.h"

#include <fmt/core.h>

#include <utility>

#include "base/text/text.h"
#include "base/text/unicode.h"

namespace mvdb {
namespace {

using syntax::Term;

bool NamesColumns(const syntax::Atom& atom) {
  return std::ranges::any_of(atom.call.arguments,
                             [](const Term& term) { return !term.label.empty(); });
}

/// A name matches in any case, unless one matches exactly.
std::size_t PlaceOfLabel(const Term& argument, const Relation& relation, const SourceText& source) {
  std::vector<std::string> names;
  for (const Column& column : relation.columns) names.push_back(column.name);
  auto found = std::ranges::find(names, argument.label);
  if (found == names.end()) found = std::ranges::find(names, FoldCase(argument.label), FoldCase);
  if (found == names.end())
    throw source.ErrorAt(argument.at, ErrorCode::kUnknownName,
                         fmt::format("{} has no column {}{}", relation.owner(),
                                     Quoted(argument.label), DidYouMean(argument.label, names)));
  if (std::ranges::count(names, *found) > 1)
    throw source.ErrorAt(
        argument.at, ErrorCode::kUnknownName,
        fmt::format("{} has several columns named {}", relation.owner(), Quoted(argument.label)));
  return static_cast<std::size_t>(found - names.begin());
}

void FillColumns(Term& call, const Relation& relation, const SourceText& source) {
  std::vector<Term> all(relation.columns.size(), {Term::Kind::kWildcard, call.at, "_"});
  std::vector<bool> is_given(all.size());
  for (Term& argument : call.arguments) {
    if (argument.label.empty())
      throw source.ErrorAt(argument.at, ErrorCode::kSyntax,
                           "an atom that names one column names each that it has an argument for");
    const std::size_t place = PlaceOfLabel(argument, relation, source);
    if (is_given[place])
      throw source.ErrorAt(argument.at, ErrorCode::kInvalidRule,
                           "the column " + Quoted(argument.label) + " is given twice");
    is_given[place] = true;
    all[place] = std::move(argument);
    all[place].label.clear();
  }
  call.arguments = std::move(all);
}

}  // namespace

std::optional<syntax::Statement> WithAllColumns(const syntax::Statement& statement,
                                                const RelationLookup& lookup,
                                                const SourceText& source) {
  if (std::ranges::none_of(statement.atoms, NamesColumns)) return std::nullopt;
  syntax::Statement filled = statement;
  for (syntax::Atom& atom : filled.atoms) {
    if (NamesColumns(atom)) FillColumns(atom.call, *lookup(atom.call).schema, source);
  }
  return filled;
}

}  // namespace mvdb
