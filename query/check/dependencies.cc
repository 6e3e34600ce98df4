#include "query/check/dependencies.h"

#include <fmt/format.h>

#include "base/graphs/components.h"
#include "query/check/expression_checker.h"

namespace mvdb {
namespace {

using syntax::Statement;

bool HasAggregate(const Statement& statement) {
  const auto has = [](const syntax::Term& term) { return Mentions(term, IsAggregate); };
  return std::ranges::any_of(statement.head, has) || (statement.weight && has(*statement.weight)) ||
         std::ranges::any_of(statement.comparisons, [&](const syntax::Comparison& c) {
           return has(c.left) || has(c.right);
         });
}

/// What keeps an atom from lying in a cycle, if anything does.
std::string_view ObstacleOf(const Statement& statement, const syntax::Atom& atom, bool is_model) {
  if (atom.negated && !is_model) return "outside a model, a negation";
  if (atom.negated && atom.possible) return "'not possible'";
  if (atom.negated && statement.keyword != Statement::Keyword::kNone &&
      statement.keyword != Statement::Keyword::kMaybe)
    return "a negation in such a statement";
  if (statement.keyword == Statement::Keyword::kClustering) return "a clustering";
  if (HasAggregate(statement)) return "an aggregate";
  return statement.keyword == Statement::Keyword::kView ? "a view" : "";
}

}  // namespace

void Dependencies::Add(const Statement& statement) {
  const auto [entry, is_new] = numbers_.emplace(statement.name, groups_.size());
  if (is_new) groups_.emplace_back();
  groups_[entry->second].push_back(&statement);
}

std::optional<std::uint32_t> Dependencies::Find(const std::string& name) const {
  const auto found = numbers_.find(name);
  return found == numbers_.end() ? std::nullopt : std::optional(found->second);
}

Lists<std::uint32_t> Dependencies::FindComponents() {
  std::vector<std::uint32_t> with_source;
  for (const Group& group : groups_) {
    if (group[0]->source) with_source.push_back(static_cast<std::uint32_t>(reads_.size()));
    for (const Statement* statement : group) {
      for (const syntax::Atom& atom : statement->atoms) {
        if (const auto read = Find(atom.call.name)) reads_.items.push_back(*read);
      }
    }
    reads_.Close();
  }
  return StrongComponents(reads_, with_source);
}

void Dependencies::CheckCycles(std::span<const std::uint32_t> component, bool is_model,
                               const SourceText& source) const {
  for (const std::uint32_t group : component) {
    for (const Statement* statement : groups_[group]) {
      for (const syntax::Atom& atom : statement->atoms) {
        const std::optional<std::uint32_t> read = Find(atom.call.name);
        if (!read || !std::ranges::binary_search(component, *read)) continue;
        const std::string_view obstacle = ObstacleOf(*statement, atom, is_model);
        if (obstacle.empty()) continue;
        std::string cycle = statement->name;
        for (const std::uint32_t step : ShortestPath(reads_, *read, group))
          cycle += " -> " + groups_[step][0]->name;
        throw source.ErrorAt(atom.call.at, ErrorCode::kInvalidRule,
                             fmt::format("{} is recursive ({}), and {} cannot lie inside a cycle",
                                         statement->name, cycle, obstacle));
      }
    }
  }
}

}  // namespace mvdb
