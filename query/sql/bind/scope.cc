#include "query/sql/bind/scope.h"

#include <fmt/core.h>

#include "base/text/text.h"

namespace mvdb::sql {

const Field* Scope::Find(const Identifier& table, const Identifier& name, const SourceText& source,
                         std::size_t at) const {
  for (const Scope* scope = this; scope != nullptr; scope = scope->outer) {
    std::vector<const Field*> found;
    bool has_table = false;
    for (const Field& field : scope->fields) {
      if (table.text.empty() ? field.is_merged : !table.Matches(field.table)) continue;
      has_table = !table.text.empty();
      if (name.Matches(field.name)) found.push_back(&field);
    }
    // A table may have names that differ only in case.
    const auto is_exact = [&](const Field* own) { return own->name == name.text; };
    if (std::ranges::count_if(found, is_exact) == 1 && found.front()->table == found.back()->table)
      return *std::ranges::find_if(found, is_exact);
    if (found.size() > 1) {
      const std::string advice = found[0]->table == found[1]->table || found[0]->table.empty()
                                     ? ""
                                     : fmt::format("; write {1}.{0} or {2}.{0}", name.text,
                                                   found[0]->table, found[1]->table);
      throw source.ErrorAt(at, errors::kAmbiguousColumn,
                           "the column " + Quoted(name.text) + " is ambiguous" + Printable(advice));
    }
    if (!found.empty() || has_table) return found.empty() ? nullptr : found[0];
  }
  return nullptr;
}

void Scope::FailToFind(const Identifier& table, const Identifier& name, const SourceText& source,
                       std::size_t at) const {
  std::vector<std::string> known_tables;
  std::vector<std::string> columns;
  const Relation* source_with_it = nullptr;
  const auto is_it = [&](const Column& column) { return name.Matches(column.name); };
  for (const Scope* scope = this; scope != nullptr; scope = scope->outer) {
    for (const Field& field : scope->fields) {
      known_tables.push_back(field.table);
      if (!table.text.empty() && !table.Matches(field.table)) continue;
      columns.push_back(field.name);
      if (field.source != nullptr && std::ranges::any_of(field.source->columns, is_it))
        source_with_it = field.source;
    }
  }
  std::string cause = "unknown column " + Quoted(name.text);
  const std::string nearest = DidYouMean(name.text, columns);
  const bool lacks_table = !table.text.empty() && columns.empty();
  if (lacks_table) {
    cause = "FROM has no table " + Quoted(table.text) + " that can be read here" +
            DidYouMean(table.text, known_tables);
  } else if (name.Matches("probability") && calls != nullptr && !calls->measures.empty()) {
    cause = "no column is named 'probability'; name one with AS";
  } else if (name.Matches("probability")) {
    cause = fmt::format(
        "the probability of an uncertain row is no column, and only the outermost ORDER BY can "
        "name it; {}",
        kProbabilityAdvice);
  } else if (source_with_it != nullptr) {
    cause +=
        "; it is a column of the loaded rows, so read it from source." + source_with_it->owner();
  } else {
    cause += nearest.empty() && name.is_quoted ? "; a text takes single quotes" : nearest;
  }
  throw source.ErrorAt(at, lacks_table ? errors::kUnknownTable : errors::kUnknownColumn, cause);
}

}  // namespace mvdb::sql
