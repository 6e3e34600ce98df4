#pragma once

#include <cstdint>
#include <random>

namespace mvdb {

/// The standard fixes this generator's output but not that of its distributions, so a seed gives
/// the same worlds everywhere only if they are written out.
class Random {
 public:
  explicit Random(std::uint64_t seed) : generator_(seed) {}

  std::uint64_t Bits() { return generator_(); }
  /// In [0, 1).
  double Uniform() { return static_cast<double>(generator_() >> 11) * 0x1p-53; }
  std::size_t Below(std::size_t bound) { return generator_() % bound; }

 private:
  std::mt19937_64 generator_;
};

}  // namespace mvdb
