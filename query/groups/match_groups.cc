#include "query/groups/match_groups.h"

#include <boost/sort/pdqsort/pdqsort.hpp>
#include <numeric>

#include "base/running/budget.h"
#include "base/running/work.h"

namespace mvdb {
namespace {

void SortMatches(std::span<std::uint32_t> matches, std::span<const std::vector<Datum>> columns) {
  boost::sort::pdqsort(matches.begin(), matches.end(), [&](std::uint32_t a, std::uint32_t b) {
    Tick();
    return CompareRows(columns, a, b) < 0;
  });
}

}  // namespace

MatchGroups::MatchGroups(const Rule& rule, std::size_t further_columns, std::size_t lineage_columns)
    : rule_(&rule),
      lineage_columns_(lineage_columns),
      groups_(rule.keys.size()),
      dependents_(rule.dependents.size()),
      details_(rule.aggregates.size() + rule.binding_slots.size() + further_columns +
               lineage_columns) {}

std::optional<MatchGroups::Conflict> MatchGroups::Add(std::span<const Datum* const> columns,
                                                      std::size_t begin, std::size_t end) {
  match_groups_.resize(match_groups_.size() + (end - begin));
  const std::span groups = std::span(match_groups_).last(end - begin);
  groups_.InsertAll(columns.first(rule_->keys.size()), begin, groups);
  for (std::size_t which = 0; which < dependents_.size(); ++which) {
    std::vector<Datum>& known = dependents_[which];
    const Datum* values = columns[rule_->keys.size() + which] + begin;
    for (std::size_t i = 0; i < groups.size(); ++i) {
      if (groups[i] == known.size()) {
        known.push_back(values[i]);
      } else if (known[groups[i]] != values[i]) {
        return Conflict{which, groups[i], known[groups[i]], values[i]};
      }
    }
  }
  if (details_.empty()) match_groups_.clear();
  const std::span details = columns.last(details_.size());
  for (std::size_t i = 0; i < details_.size(); ++i)
    details_[i].insert(details_[i].end(), details[i] + begin, details[i] + end);
  return std::nullopt;
}

void MatchGroups::Clear() {
  groups_.Clear();
  for (std::vector<Datum>& column : dependents_) column.clear();
  for (std::vector<Datum>& column : details_) column.clear();
  match_groups_.clear();
}

std::size_t MatchGroups::bytes() const {
  return (2 * groups_.bytes()) + (match_groups_.capacity() * sizeof(Datum) * (details_.size() + 1));
}

std::span<const std::uint32_t> MatchGroups::MatchesFor(std::size_t aggregate, std::size_t group) {
  const std::span<std::uint32_t> matches = MatchesOf(group);
  Tick(1 + matches.size());
  if (IsOverBindings(aggregate))
    return Distinct(matches, rule_->aggregates.size(), rule_->binding_slots.size());
  return rule_->aggregates[aggregate].op >= Op::kSum ? Distinct(matches, aggregate, 1) : matches;
}

void MatchGroups::ReadTerms(std::size_t group, std::size_t aggregate, Lineage& lineage,
                            AggregateInput& input) {
  const std::span columns =
      IsOverBindings(aggregate)
          ? std::span(details_).subspan(rule_->aggregates.size(), rule_->binding_slots.size())
          : std::span(details_).subspan(aggregate, 1);
  const std::span<std::uint32_t> matches = MatchesOf(group);
  SortMatches(matches, columns);
  input.terms.clear();
  input.has_gaps = false;
  ForEachRun(
      matches.size(),
      [&](std::size_t a, std::size_t b) {
        return CompareRows(columns, matches[a], matches[b]) == 0;
      },
      [&](std::size_t begin, std::size_t end) {
        const Datum value = details_[aggregate][matches[begin]];
        if (value == kMissing)
          input.has_gaps = true;
        else
          input.terms.push_back({value, LineageOf(matches.subspan(begin, end - begin), lineage)});
      });
}

void MatchGroups::Sort() {
  if (details_.empty()) return;
  group_ends_.assign(groups_.size(), 0);
  for (const std::uint32_t group : match_groups_) ++group_ends_[group];
  std::exclusive_scan(group_ends_.begin(), group_ends_.end(), group_ends_.begin(), 0U);
  sorted_matches_.resize(match_groups_.size());
  for (std::uint32_t match = 0; match < match_groups_.size(); ++match) {
    sorted_matches_[group_ends_[match_groups_[match]]++] = match;
  }
}

std::span<std::uint32_t> MatchGroups::MatchesOf(std::size_t group) {
  const std::uint32_t begin = group == 0 ? 0 : group_ends_[group - 1];
  return std::span(sorted_matches_).subspan(begin, group_ends_[group] - begin);
}

/// Moves one match for each distinct value of some details to the front, and returns those.
std::span<std::uint32_t> MatchGroups::Distinct(std::span<std::uint32_t> matches, std::size_t first,
                                               std::size_t count) {
  if (matches.size() < 2) return matches;
  const std::span columns = std::span(details_).subspan(first, count);
  SortMatches(matches, columns);
  std::size_t kept = 1;
  for (std::uint32_t& match : matches.subspan(1)) {
    if (CompareRows(columns, matches[kept - 1], match) != 0) std::swap(matches[kept++], match);
  }
  return matches.first(kept);
}

Batch MatchGroups::Keys() const {
  Batch groups{{}, groups_.size()};
  groups.slots.reserve(rule_->keys.size() + dependents_.size() + rule_->aggregates.size() + 1);
  for (std::size_t i = 0; i < rule_->keys.size(); ++i) {
    std::vector<Datum>& column = groups.slots.emplace_back(groups.size);
    for (std::size_t group = 0; group < groups.size; ++group) column[group] = groups_.Key(group)[i];
  }
  groups.slots.insert(groups.slots.end(), dependents_.begin(), dependents_.end());
  return groups;
}

Formula MatchGroups::LineageOf(std::span<std::uint32_t> matches, Lineage& lineage) {
  const std::size_t width = lineage_columns_;
  const std::size_t first = details_.size() - width;
  conjuncts_.resize(width);
  terms_.clear();
  for (const std::uint32_t match : Distinct(matches, first, width)) {
    Tick();
    for (std::size_t i = 0; i < width; ++i) {
      conjuncts_[i] = Formula::FromBits(static_cast<std::uint32_t>(details_[first + i][match]));
    }
    terms_.push_back(lineage.And(conjuncts_));
  }
  return lineage.Or(terms_);
}

}  // namespace mvdb
