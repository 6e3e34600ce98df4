#pragma once

#include <optional>
#include <span>

#include "base/numbers/scaled.h"
#include "base/running/work.h"
#include "index/circuits/circuit.h"
// Sparse elimination evaluates the gates of a circuit in their order, and keeps for each connected
// piece a sparse potential: the values that its live nodes can have together, and their
// probability. Dense elimination pays for every value of the nodes at a cut, and this only for
// those that occur, which are few where the nodes are a state, such as which vertices are joined.

namespace mvdb {

/// The live nodes that a row's key has room for.
inline constexpr std::size_t kMostSparseWidth = 128;

struct SparseLimits {
  /// Of one potential.
  std::size_t rows = 0;
  StepBudget steps;
};

/// The mass of the conjunction of a circuit's roots, whose variables are independent with `masses`.
std::optional<Mass> EliminateSparsely(const Circuit& circuit, std::span<const Mass> masses,
                                      SparseLimits limits);

/// The mass of each root, from one pass up to the narrowest cut after the last new variable. So
/// the values of one counter cost little more than one of them.
std::optional<std::vector<Mass>> EliminateEachSparsely(const Circuit& circuit,
                                                       std::span<const Mass> masses,
                                                       SparseLimits limits);

/// About the most gates that one potential would have.
std::size_t SparseWidth(const Circuit& circuit);

}  // namespace mvdb
