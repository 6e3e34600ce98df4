#pragma once

#include "query/eval/evaluator.h"

namespace mvdb {

/// What a build lends to the evaluation of a stratum. A query has no need of it.
struct BuildHooks {
  std::function<LoadedTable(std::uint32_t relation, const Rule& rule)> read_source;
  /// Called for each relation with weights, which numbers its variables. `tags` are its rows'.
  std::function<void(Relation& relation, std::vector<Datum> tags)> add_weighted;
  Progress* progress = nullptr;
  /// Unless it is empty, it takes the place of the stratum's relations in the program.
  std::span<const DefinedRelation> definitions;
};

/// Evaluates the relations of a stratum into `results`, which the catalog points to.
///
/// A recursive one takes three passes. Its candidates are found as if all were certain. Its rules
/// then run once over those, with an unknown for each, which gives each an equation. The least
/// solution of the equations is their lineage.
void EvaluateStratum(const Stratum& stratum, std::span<Relation> results,
                     const EvalContext& context, Lineage& lineage, const BuildHooks& hooks = {});

}  // namespace mvdb
