#pragma once

#include "index/sampling/target.h"

namespace mvdb {

struct BestWorld {
  /// By variable.
  std::vector<bool> values;
  /// Whether no world is heavier.
  bool is_proven = false;
};

/// That of a matching is an assignment problem. Any other is searched for by simulated annealing
/// from several starts, in about `steps` over all of them.
BestWorld FindBestWorld(Target& target, std::uint64_t steps, Random& random, Budget& budget);

}  // namespace mvdb
