#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "index/infer/approximate/stages.h"

namespace mvdb::test {
namespace {

TEST(Stages, TheirRisksAddUpToNoMoreThanIsPromised) {
  double risks = 0;
  int stages = 0;
  DrawInStages(1e-3, 1e9, [&](std::size_t /*words*/, double risk) {
    risks += risk;
    return Stage{{0.5, {{0.4, 0.6}}, Method::kSampling}, ++stages < 12};
  });
  EXPECT_GT(stages, 2);
  EXPECT_LE(risks, 0.05 + 1e-12);
}

TEST(Stages, IntervalsHoldTheTruthWhereverTheDrawsStop) {
  constexpr int kRuns = 4000;
  constexpr double kTruth = 0.2;
  int held = 0;
  for (unsigned seed = 0; seed < kRuns; ++seed) {
    std::mt19937 random(seed);
    const Estimate estimate = DrawInStages(0.004, 1e9, [&](std::size_t words, double risk) {
      const auto draws = static_cast<double>(64 * words);
      const double mean =
          static_cast<double>(std::binomial_distribution<std::size_t>(64 * words, kTruth)(random)) /
          draws;
      const double reach = NormalQuantile(risk) * std::sqrt(mean * (1 - mean) / draws);
      return Stage{{mean, {{mean - reach, mean + reach}}, Method::kSampling}};
    });
    held += std::abs(estimate.probability - kTruth) <= estimate.half_width() ? 1 : 0;
  }
  EXPECT_GE(held, 0.95 * kRuns);
}

}  // namespace
}  // namespace mvdb::test
