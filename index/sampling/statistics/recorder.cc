#include "index/sampling/statistics/recorder.h"

#include <bit>

#include "base/running/work.h"

namespace mvdb {
namespace {

/// The bits at even places, moved together.
std::uint64_t EvenBits(std::uint64_t word) {
  word &= 0x5555'5555'5555'5555;
  word = (word | word >> 1) & 0x3333'3333'3333'3333;
  word = (word | word >> 2) & 0x0f0f'0f0f'0f0f'0f0f;
  word = (word | word >> 4) & 0x00ff'00ff'00ff'00ff;
  word = (word | word >> 8) & 0x0000'ffff'0000'ffff;
  return (word | word >> 16) & 0xffff'ffff;
}

}  // namespace

void Recorder::Add(const NetworkState& state) {
  const bool is_kept = steps_++ % stride_ == 0;
  const double surprise = state.energy - mean_energy_;
  mean_energy_ += surprise / steps();
  energy_squares_ += surprise * (state.energy - mean_energy_);
  Tick(counts_.size());
  for (std::size_t i = 0; i < counts_.size(); ++i) counts_[i] += state.values[i];
  if (!is_kept) return;
  if (worlds_ == 64 * most_words_) Thin();
  if (worlds_ % 64 == 0) words_.emplace_back(counts_.size());
  std::vector<std::uint64_t>& word = words_.back();
  for (std::size_t i = 0; i < word.size(); ++i)
    word[i] |= std::uint64_t{state.values[i]} << (worlds_ % 64);
  ++worlds_;
}

std::array<double, 2> Recorder::HalvesOf(std::size_t variable) const {
  const auto among_first = [&](std::size_t worlds) {
    int count = 0;
    for (std::size_t word = 0; word < worlds / 64; ++word)
      count += std::popcount(words_[word][variable]);
    if (worlds % 64 != 0)
      count += std::popcount(words_[worlds / 64][variable] << (64 - (worlds % 64)));
    return static_cast<double>(count);
  };
  Tick(words_.size());
  const std::size_t half = worlds_ / 2;
  const double earlier = among_first(half);
  return {earlier / static_cast<double>(half),
          (among_first(worlds_) - earlier) / static_cast<double>(worlds_ - half)};
}

void Recorder::Thin() {
  for (std::size_t word = 0; word < words_.size() / 2; ++word) {
    for (std::size_t i = 0; i < counts_.size(); ++i)
      words_[word][i] = EvenBits(words_[2 * word][i]) | EvenBits(words_[(2 * word) + 1][i]) << 32;
  }
  words_.resize(words_.size() / 2);
  worlds_ /= 2;
  stride_ *= 2;
}

}  // namespace mvdb
