#pragma once

#include <vector>

#include "query/plan/plan.h"

namespace mvdb {

/// An atom or a range of a body, in its turn.
struct Generator {
  const Atom* atom = nullptr;
  const Range* range = nullptr;
  /// A `like` that finds the atom's rows through the trigram filter, if that beats a scan.
  const Condition* search = nullptr;
};

/// An equality that can bind an atom's slot before the atom is reached, making it a lookup.
struct Binder {
  Slot target = 0;
  const Expr* value = nullptr;
  SlotSet reads;
  /// Null for a definition.
  const Condition* condition = nullptr;
};

/// The definitions of a body, and each way round of its equalities.
std::vector<Binder> BindersOf(const Body& body);

/// `bound` with all that `binders` can compute from it.
SlotSet Closure(SlotSet bound, const std::vector<Binder>& binders);

struct JoinOrder {
  std::vector<Generator> generators;
  /// As in a Plan.
  double cost = 0;
  double matches = 0;
};

/// The cheapest order found for a body's atoms and ranges. Orders that start from one of `keys`
/// are favoured, since they stream and run in parallel.
JoinOrder OrderJoins(const Body& body, const SlotSet& given, const SlotSet& keys, Catalog catalog);

}  // namespace mvdb
