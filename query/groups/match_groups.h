#pragma once

#include <span>

#include "query/expressions/context.h"
#include "query/groups/group_aggregation.h"
#include "query/joins/key_table.h"

namespace mvdb {

/// The matches of a rule that have come so far, by group.
///
/// A group has its keys and its dependent values. A match has *details*: the arguments of the
/// aggregates, the bindings for sums, any further columns, and last its lineage.
class MatchGroups {
 public:
  MatchGroups(const Rule& rule, std::size_t further_columns, std::size_t lineage_columns);

  /// A dependent value on which two matches of a group disagree.
  struct Conflict {
    std::size_t which = 0;
    std::uint32_t group = 0;
    Datum first = 0;
    Datum second = 0;
  };
  /// Adds the matches from `begin` to `end` of `columns`: the keys, the dependent values, the
  /// details.
  std::optional<Conflict> Add(std::span<const Datum* const> columns, std::size_t begin,
                              std::size_t end);
  /// Adds the one group of a rule without keys, if no match has.
  void AddEmptyGroup() { groups_.Insert({}, 0); }
  void Clear();

  std::size_t size() const { return groups_.size(); }
  std::size_t matches_held() const { return match_groups_.size(); }
  std::size_t column_count() const {
    return rule_->keys.size() + dependents_.size() + details_.size();
  }
  /// With what making their tuples will take.
  std::size_t bytes() const;
  Datum KeyOf(std::size_t group, std::size_t key) const { return groups_.Key(group)[key]; }
  /// A row for each group, with its keys and dependent values.
  Batch Keys() const;

  /// Ends the adding. All below needs it.
  void Sort();

  std::span<std::uint32_t> MatchesOf(std::size_t group);
  /// The matches whose values an aggregate takes in: for a sum, one for each distinct binding or
  /// value.
  std::span<const std::uint32_t> MatchesFor(std::size_t aggregate, std::size_t group);
  Datum Detail(std::size_t column, std::uint32_t match) const { return details_[column][match]; }

  bool has_lineage() const { return lineage_columns_ > 0; }
  /// When the group has a match.
  Formula LineageOf(std::size_t group, Lineage& lineage) {
    return LineageOf(MatchesOf(group), lineage);
  }
  /// Sets `input` to what an aggregate takes in, in each world.
  void ReadTerms(std::size_t group, std::size_t aggregate, Lineage& lineage, AggregateInput& input);

 private:
  std::span<std::uint32_t> Distinct(std::span<std::uint32_t> matches, std::size_t first,
                                    std::size_t count);
  Formula LineageOf(std::span<std::uint32_t> matches, Lineage& lineage);
  bool IsOverBindings(std::size_t aggregate) const {
    return rule_->aggregates[aggregate].index == kOverBindings;
  }

  const Rule* rule_;
  std::size_t lineage_columns_;
  KeyTable groups_;
  Columns dependents_;
  Columns details_;
  std::vector<std::uint32_t> match_groups_;
  std::vector<std::uint32_t> sorted_matches_;
  std::vector<std::uint32_t> group_ends_;
  std::vector<Formula> conjuncts_;
  std::vector<Formula> terms_;
};

}  // namespace mvdb
