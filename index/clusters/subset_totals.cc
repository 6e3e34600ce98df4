#include "index/clusters/subset_totals.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/running/work.h"

namespace mvdb {
namespace {

/// Numbers as mantissas from 0.5 to 1 and exponents of 2, kept apart. A cluster of 16 can weigh
/// 2^4000, and then nearly all terms of a sum can be passed over by their exponents alone.
struct SplitNumbers {
  static constexpr std::int64_t kZero = -(std::int64_t{1} << 60);

  void Add(Scaled number) {
    int exponent = 0;
    mantissas.push_back(std::frexp(number.value(), &exponent));
    exponents.push_back(number.is_zero() ? kZero : exponent + (512 * number.scale()));
  }

  std::vector<double> mantissas;
  std::vector<std::int64_t> exponents;
};

/// All the terms of one sum that are this many bits below another change none of its digits.
constexpr std::int64_t kNegligibleBits = 80;

/// The exponent is not positive.
double PowerOfTwo(std::int64_t exponent) {
  return std::bit_cast<double>(std::max<std::int64_t>(0, exponent + 1023) << 52);
}

Scaled TotalOfSet(std::uint32_t set, const SplitNumbers& weights, const SplitNumbers& totals,
                  bool takes_greatest) {
  const std::uint32_t others = set ^ std::bit_floor(set);
  const std::int64_t* const of_weights = weights.exponents.data();
  const std::int64_t* const of_totals = totals.exponents.data();
  std::int64_t top = std::max(of_weights[set], SplitNumbers::kZero / 4);
  double sum = 0;
  ForEachSubset(others, [&](std::uint32_t rest) {
    const std::int64_t exponent = of_weights[set ^ rest] + of_totals[rest];
    if (exponent < top - kNegligibleBits) return;
    if (exponent > top) [[unlikely]]
      sum *= PowerOfTwo(std::exchange(top, exponent) - exponent);
    const double term =
        weights.mantissas[set ^ rest] * totals.mantissas[rest] * PowerOfTwo(exponent - top);
    sum = takes_greatest ? std::max(sum, term) : sum + term;
  });
  Tick(1 + (std::size_t{1} << std::popcount(others) >> 1));
  return sum == 0 ? Scaled() : Scaled::FromExponent(sum, top);
}

}  // namespace

void ExtendTotals(std::span<const Scaled> weights, bool takes_greatest, std::size_t end,
                  std::vector<Scaled>& totals) {
  if (totals.empty()) totals.push_back(Scaled::One());
  totals.reserve(end);
  SplitNumbers split_weights;
  SplitNumbers split_totals;
  for (const Scaled weight : weights.first(end)) split_weights.Add(weight);
  for (const Scaled total : totals) split_totals.Add(total);
  while (totals.size() < end) {
    totals.push_back(TotalOfSet(static_cast<std::uint32_t>(totals.size()), split_weights,
                                split_totals, takes_greatest));
    split_totals.Add(totals.back());
  }
}

}  // namespace mvdb
