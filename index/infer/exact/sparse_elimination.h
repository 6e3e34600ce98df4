#pragma once

#include <optional>
#include <span>
#include <vector>

#include "index/circuits/circuit.h"

namespace mvdb {

/// The mass of the conjunction of a circuit's roots, whose variables are independent with `masses`.
///
/// It evaluates the gates in their order, and keeps for each connected piece a sparse table: the
/// values that its live wires can have together, and their probability. Elimination pays for every
/// value of the wires at a cut, and this only for those that occur, which are few where the wires
/// are a state, such as which vertices are joined. Nothing if a table passes `most_rows`.
std::optional<Mass> Sweep(const Circuit& circuit, std::span<const Mass> masses,
                          std::size_t most_rows);

/// The mass of each root, from one sweep up to the narrowest cut after the last new variable. So
/// the values of one counter cost little more than one of them.
std::optional<std::vector<Mass>> SweepEach(const Circuit& circuit, std::span<const Mass> masses,
                                           std::size_t most_rows);

/// About the most gates that one table of a sweep would have.
std::size_t SweepWidth(const Circuit& circuit);

}  // namespace mvdb
