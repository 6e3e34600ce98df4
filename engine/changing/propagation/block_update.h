#pragma once

#include <span>

#include "engine/changing/propagation/propagation.h"

namespace mvdb {

/// Two listings of a record or a block have the same, whatever the positions.
std::vector<Formula> SortedInputs(const GateSource& gates, Formula gate);

/// Finds the blocks of each connected component of a clustering that has changed, once its pairs
/// are up to date. `records` are those that were derived again, each paired with itself too, and
/// `found` are those of them that some rule gave. Both ascend.
void UpdateBlocks(Propagation& work, std::uint32_t clustering, std::span<const Datum> records,
                  std::span<const Datum> found);

}  // namespace mvdb
