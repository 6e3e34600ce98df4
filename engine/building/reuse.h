#pragma once

#include <map>
#include <vector>

#include "engine/building/grounder.h"
#include "storage/generations/file_reuse.h"

namespace mvdb {

/// What a rebuild takes from the generation before: each stratum whose rules, sources and inputs
/// are the same, and the whole index if every uncertain relation is such.
///
/// Texts keep their numbers. Variables and gates are numbered as a fresh build would, so the
/// lineage of a reused stratum moves when one before it has grown.
class Reuse {
 public:
  Reuse(const Program& program, const Generation& previous, const Settings& settings,
        FileReuse& file_reuse, Grounder& grounder, GroundData& data,
        std::vector<Relation>& relations);

  bool Has(const Stratum& stratum) const { return stored_[stratum.begin] != nullptr; }
  bool has_index() const { return has_index_; }

  /// Stands in for grounding the stratum.
  void Take(const Stratum& stratum);
  /// Brings into memory what grounding a stratum reads.
  void LoadInputs(const Stratum& stratum);

  /// Takes the stored texts, less those that no row has any more.
  void TakeTexts(std::vector<Relation>& sources);

 private:
  /// The numbers of one kind that have moved: by the start of each stretch, its end and its new
  /// start.
  using Moves = std::map<std::uint32_t, std::pair<std::uint32_t, std::uint32_t>>;

  bool CanTake(const Stratum& stratum,
               const std::map<std::string_view, const Relation*>& by_name) const;
  bool CanTakeIndex(const Settings& settings) const;
  void TakeLineage(std::span<Relation> results);
  Formula Moved(Formula formula) const;

  const Program* program_;
  const Manifest* previous_;
  FileReuse* file_reuse_;
  Grounder* grounder_;
  GroundData* data_;
  std::vector<Relation>* relations_;
  /// By relation; null for one that is grounded anew.
  std::vector<const Relation*> stored_;
  bool has_index_ = false;
  GateArrays gates_;
  Moves variable_moves_;
  Moves gate_moves_;
};

}  // namespace mvdb
