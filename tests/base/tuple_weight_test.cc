#include <gtest/gtest.h>

#include <cmath>

#include "base/numbers/tuple_weight.h"

namespace mvdb::test {
namespace {

TEST(TupleWeight, KeepsOddsOfEverySizeInOneWord) {
  for (double log = 600; log < 1.1e7; log *= 1.07) {
    for (const double sign : {-1.0, 1.0}) {
      const WideFloat odds = WideFloat(sign * log).Exp();
      const auto weight = TupleWeight::FromDatum(TupleWeight::FromOdds(odds).ToDatum());
      EXPECT_NEAR(
          (weight.Odds() / Scaled::FromExponent(odds.mantissa(), odds.exponent())).ToDouble(), 1,
          1e-10)
          << log;
      EXPECT_NEAR(weight.Odds().Log(), sign * log, 1e-15 * log);
      EXPECT_FALSE(weight.is_fixed() || weight.ToDatum() == kMissing);
    }
  }
}

}  // namespace
}  // namespace mvdb::test
