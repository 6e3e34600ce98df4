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

/// What the choices that `formulas` touch ask for.
std::vector<Formula> ChoicesOf(std::span<const Formula> formulas, IndexReader& index,
                               Lineage& lineage);

}  // namespace mvdb
