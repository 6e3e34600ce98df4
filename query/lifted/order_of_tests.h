#pragma once

#include <optional>
#include <span>
#include <vector>

#include "query/lifted/conjunctive_query.h"

namespace mvdb::lifted {

/// How one pass over the values, from the least up, decides whether some subqueries hold for values
/// that meet some inequalities. Each subquery takes the first value for which it holds once all
/// those that must lie below it have theirs.
struct OrderOfTests {
  struct Test {
    std::size_t part = 0;
    Variable variable = 0;
    /// A bit for each test that must lie directly below it, and for each that lies strictly below
    /// it.
    std::uint32_t needs = 0;
    std::uint32_t strictly_above = 0;
    /// Whether another must lie above it.
    bool is_needed = false;
  };

  /// Nothing unless each part has just one variable in the inequalities, which have no cycle.
  static std::optional<OrderOfTests> Of(std::span<const Conjunction> parts,
                                        std::span<const Inequality> inequalities);

  /// Whether two tests are never made for one value.
  bool AreApart(std::size_t a, std::size_t b) const {
    return (((tests[a].strictly_above >> b) | (tests[b].strictly_above >> a)) & 1) != 0;
  }

  /// In the order in which they are made for each value. A test comes after those that may share
  /// its value, and before those that must lie strictly below it.
  std::vector<Test> tests;
};

}  // namespace mvdb::lifted
