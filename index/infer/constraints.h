#pragma once

#include <functional>

#include "index/infer/exact/solver.h"
// What the hard factors say of some formulas.

namespace mvdb {

/// Givens that cannot hold together with some hard view tuples. None of either can be left out.
struct EvidenceClash {
  std::vector<std::uint32_t> givens;
  std::vector<Factor> factors;
};

/// The givens have no world together.
EvidenceClash FindClash(std::span<const Formula> givens, Solver& solver);

/// Those of the partitions that the formulas touch.
std::vector<Factor> FactorsAbout(std::span<const Formula> formulas, IndexReader& index,
                                 const Lineage& lineage);

}  // namespace mvdb
