#pragma once

#include <vector>

#include "base/hasher.h"
#include "engine/changing/propagation/propagation.h"

namespace mvdb {

/// Edits the stored relations of a stratum until some of their groups hold what was just derived
/// for them. A row that is the same keeps its number, its variable and its gates, so the change
/// goes no further from there.
class RelationDiff {
 public:
  /// `derived` continues the stored gates with those of the new rows.
  RelationDiff(Propagation& work, const Lineage& derived)
      : work_(&work), derived_(&derived), first_new_gate_(derived.gate_count()) {}

  /// `old_rows` are those of the groups. A relation with variables comes as soon as it is made, and
  /// gets their numbers.
  void Apply(std::uint32_t number, std::span<const Row> old_rows, Relation& derived);

  /// Stores the lineage that has changed.
  void Finish();

 private:
  struct Link {
    std::uint32_t relation;
    Row row;
    Formula lineage;
  };

  void SetWeight(std::uint32_t number, Row row, TupleWeight before, TupleWeight now);
  Fingerprint FingerprintOf(Formula formula);

  Propagation* work_;
  const Lineage* derived_;
  std::uint32_t first_new_gate_;
  std::vector<Link> links_;
  boost::unordered_flat_map<std::uint32_t, Fingerprint> gate_prints_;
  Hasher hasher_;
};

/// Stores the gates from `first_new_gate` on that `formulas` need, and renumbers the formulas.
void StoreGates(const GateSource& gates, std::uint32_t first_new_gate, std::span<Formula> formulas,
                Editor& editor);

}  // namespace mvdb
