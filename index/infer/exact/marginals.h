#pragma once

#include <span>

#include "index/stored/index_reader.h"

namespace mvdb {

/// That of the variable of a cursor's level, which needs only that level's nodes.
Mass MarginalAt(const LevelCursor& cursor, VariableId variable);

/// The probability of each variable, without evidence. None is sampled. Their reads of the index
/// overlap.
void ReadMarginals(std::span<const VariableId> variables, IndexReader& index, Budget& budget,
                   std::span<double> probabilities);

}  // namespace mvdb
