#pragma once

#include <optional>

#include "query/plan/functional_dependencies.h"
#include "query/plan/plan.h"

namespace mvdb {

/// What is known about the relations that a safe plan reads.
struct PlanFacts {
  UniqueTest is_unique;
  /// Whether all of a relation's tuples are independent of everything else that the rule reads.
  std::function<bool(std::uint32_t relation)> is_independent;
  /// Whether the rule's own tuples must be independent of each other, as those of a helper must.
  bool needs_independent_tuples = false;
  /// Whether it has one uncertain atom, whose marginals can be read.
  bool has_marginals = false;
};

/// A lifted plan, in which a match carries an Event and not a formula. Nothing if the rule is not
/// hierarchical, even with the keys of its relations. Its aggregates are expected ones, or else
/// they are over certain rows, and are no variance and no extreme of texts.
std::optional<Plan> PlanSafely(const Rule& rule, Catalog catalog, const PlanFacts& facts);

}  // namespace mvdb
