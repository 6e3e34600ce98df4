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

  /// Keeps each bit of `lanes` with probability `chance`. It compares a random number for each with
  /// the digits of `chance`, all at once, which takes about eight words.
  std::uint64_t Keep(std::uint64_t lanes, double chance) {
    if (chance >= 1) return lanes;
    std::uint64_t kept = 0;
    while (lanes != 0 && chance > 0) {
      const std::uint64_t decided = lanes & generator_();
      lanes ^= decided;
      chance *= 2;
      if (chance < 1) continue;
      chance -= 1;
      kept |= decided;
    }
    return kept;
  }

 private:
  std::mt19937_64 generator_;
};

}  // namespace mvdb
