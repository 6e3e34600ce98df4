#pragma once

#include <array>
#include <vector>

#include "index/sampling/network/network_state.h"

namespace mvdb {

/// What one chain has visited: counts over all steps, and evenly spaced worlds. When it is full it
/// drops every other world.
class Recorder {
 public:
  Recorder(std::size_t variables, std::size_t most_words)
      : counts_(variables), most_words_(most_words) {}

  void Add(const NetworkState& state);

  double steps() const { return static_cast<double>(steps_); }
  double CountOf(std::size_t variable) const { return counts_[variable]; }
  /// How often a variable holds in the earlier half of the worlds that are kept, and in the later.
  std::array<double, 2> HalvesOf(std::size_t variable) const;
  double mean_energy() const { return mean_energy_; }
  double energy_variance() const { return energy_squares_ / steps(); }
  /// Those that are complete.
  std::size_t words() const { return worlds_ / 64; }
  std::uint64_t WordOf(std::size_t variable, std::size_t word) const {
    return words_[word][variable];
  }

 private:
  void Thin();

  std::vector<std::uint32_t> counts_;
  std::vector<std::vector<std::uint64_t>> words_;
  /// Even.
  std::size_t most_words_;
  std::size_t worlds_ = 0;
  std::uint64_t steps_ = 0;
  std::uint64_t stride_ = 1;
  double mean_energy_ = 0;
  double energy_squares_ = 0;
};

}  // namespace mvdb
