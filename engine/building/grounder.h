#pragma once

#include "engine/building/source_resolver.h"
#include "query/eval/evaluator.h"
#include "query/expressions/param_values.h"
#include "query/weights/weight_tapes.h"

namespace mvdb {

/// Reads and checks the model of a build.
Program ReadModel(const std::filesystem::path& model, const BuildOptions& options);

/// What the programs that are grounded together share.
struct GroundData {
  Dictionary dictionary;
  Lineage lineage;
  std::uint64_t variable_count = 0;
  /// The relations of the programs so far, by number.
  std::vector<const Relation*> catalog;
  /// For each of those, an underflow that its values may come from.
  std::vector<std::size_t> underflows;

  /// For learning: the tapes of the weights, and by relation name the tag of each row.
  std::optional<WeightTapes> tapes;
  std::map<std::string, std::vector<Datum>> tags;
};

/// Loads and grounds a program's relations in their order, into `relations`.
class Grounder {
 public:
  /// The program's paths start from `folder`, unless the options have their own.
  Grounder(const Program& program, const RebuildOptions& options,
           const std::filesystem::path& folder, const Snapshot* previous, Budget& budget,
           GroundData& data, std::vector<Relation>& relations);
  Grounder(const Grounder&) = delete;
  Grounder& operator=(const Grounder&) = delete;

  /// The strata come in their order.
  void Ground(const Stratum& stratum);
  /// In place of that, for a stratum whose relations have been filled from a stored generation.
  void Adopt(const Stratum& stratum);
  std::uint64_t DefinitionOf(const Stratum& stratum) const;

  SourceResolver& tables() { return tables_; }

  /// It holds the relations so far.
  const EvalContext& context() const { return context_; }

 private:
  void AddWeighted(Relation& relation, std::vector<Datum> tags);

  const Program* program_;
  GroundData* data_;
  std::vector<Relation>* relations_;
  SourceResolver tables_;
  std::vector<Datum> constants_;
  ParamValues params_;
  std::atomic<std::size_t> underflow_ = 0;
  EvalContext context_;
};

}  // namespace mvdb
