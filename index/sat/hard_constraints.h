#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "base/random.h"
#include "index/network.h"

namespace mvdb {

class HardFactorSolver;

/// Finds worlds in which all hard factors of a network hold, with the SAT solver CaDiCaL.
class HardConstraints {
 public:
  HardConstraints(const Network& network, Budget& budget);
  ~HardConstraints();

  bool HasWorld();
  /// A value for each variable, near a random world with about `density` of them true. Needs
  /// HasWorld.
  std::vector<bool> Find(double density, Random& random);

 private:
  const Network* network_;
  std::unique_ptr<HardFactorSolver> solver_;
};

/// Some hard factors that cannot all hold, by their place. Empty if there are none such, or if the
/// solver gives up after `conflicts` conflicts; a negative number is no limit.
std::vector<std::uint32_t> FindCore(const Network& network, int conflicts, Budget& budget);

}  // namespace mvdb
