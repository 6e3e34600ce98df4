#pragma once

#include <functional>
#include <vector>

#include "query/program/program.h"

namespace mvdb {

/// What some atoms of a rule already say about its other slots, by way of its equalities.
///
/// Only copies of values are passed on. A computed value might fail where a later guard would have
/// dropped the match, or make a demand that never ends.
class Sideways {
 public:
  /// The rule must outlive this object, and may have atoms renumbered meanwhile.
  explicit Sideways(const Rule& rule) : rule_(&rule) { Update(); }

  void Take(std::size_t atom);
  bool IsTaken(std::size_t atom) const { return std::ranges::count(taken_, atom) > 0; }

  /// For each argument, whether it is known.
  std::vector<bool> KnownOf(const Atom& atom) const;

  /// A certain rule for the values that the `columns` of an atom may have.
  Rule DemandOf(const Atom& atom, const std::vector<bool>& columns) const;

 private:
  void Update();

  const Rule* rule_;
  std::vector<std::size_t> taken_;
  SlotSet known_;
  std::vector<Definition> definitions_;
};

}  // namespace mvdb
