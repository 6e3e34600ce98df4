#pragma once

#include "engine/building/table_supply.h"
#include "query/eval/evaluator.h"
#include "query/expressions/param_values.h"

namespace mvdb {

/// Loads and grounds a model's relations in their order, into `relations`.
class Grounder {
 public:
  Grounder(const Program& program, const RebuildOptions& options,
           const std::filesystem::path& model_folder, const Generation* previous, Budget& budget,
           std::vector<Relation>& relations);
  Grounder(const Grounder&) = delete;
  Grounder& operator=(const Grounder&) = delete;

  /// The strata come in their order.
  void Ground(const Stratum& stratum);
  std::vector<Relation> TakeSources() { return tables_.TakeSources(); }

  /// It holds the relations so far.
  const EvalContext& context() const { return context_; }
  Lineage& lineage() { return lineage_; }
  Dictionary& dictionary() { return dictionary_; }
  std::uint64_t variable_count() const { return variable_count_; }

 private:
  void NumberVariables(Relation& relation);

  const Program* program_;
  std::vector<Relation>* relations_;
  Dictionary dictionary_;
  TableSupply tables_;
  Lineage lineage_;
  std::vector<Datum> constants_;
  ParamValues params_;
  std::vector<const Relation*> catalog_;
  std::atomic<std::size_t> underflow_ = 0;
  /// For each relation so far, an underflow that its values may come from.
  std::vector<std::size_t> underflows_;
  EvalContext context_;
  std::uint64_t variable_count_ = 0;
};

}  // namespace mvdb
