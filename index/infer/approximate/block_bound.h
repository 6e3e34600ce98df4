#pragma once

#include "index/infer/sharing/evidence.h"

namespace mvdb {

/// An upper bound on a conjunction whose conjuncts all share variables, as in a dense join.
///
/// The conjuncts and what they share are dealt out among some blocks. In each, whatever belongs to
/// another block is taken to turn out well. The blocks are then independent, and there are as few
/// as are cheap to solve.
Mass BoundByBlocks(std::span<const Formula> conjuncts, Evidence& evidence, const Effort& effort);

}  // namespace mvdb
