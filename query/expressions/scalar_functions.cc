#include "query/expressions/scalar_functions.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>
#include <vector>

#include "base/types/decimal.h"

namespace mvdb {
namespace {

Value IfFinite(double number) {
  return std::isfinite(number) ? Value(number) : Value();
}

/// `a * 10^up / (b * 10^down)`, rounded once, so that 0.3 / 0.1 is 3.
Value Ratio(ScalarArguments x) {
  const auto scaled = [&](std::size_t i) {
    return static_cast<long double>(__int128_t{x.Int(i)} *
                                    PowerOfTen(static_cast<int>(x.Int(i + 2))));
  };
  return IfFinite(static_cast<double>(scaled(0) / scaled(1)));
}

Value RoundTo(ScalarArguments x) {
  const auto scale = static_cast<int>(std::clamp<std::int64_t>(x.Int(1), -308, 308));
  const auto units = std::isinf(x.Float(0))
                         ? std::nullopt
                         : Digits::Of(x.Float(0)).Units(scale, static_cast<Rounding>(x.Int(2)));
  return units ? static_cast<double>(static_cast<long double>(*units) / std::pow(10.0L, scale))
               : x.Float(0);
}

template <bool IsMultiple>
Value CommonFactor(ScalarArguments x) {
  if (std::min(x.Int(0), x.Int(1)) == std::numeric_limits<std::int64_t>::min()) return {};
  std::int64_t result = std::gcd(x.Int(0), x.Int(1));
  const bool overflows =
      IsMultiple && result != 0 &&
      __builtin_mul_overflow(std::abs(x.Int(0)) / result, std::abs(x.Int(1)), &result);
  return overflows ? Value() : Value(result);
}

/// The buckets count from 1, and those outside the range are 0 and one past the last.
Value BucketOf(ScalarArguments x) {
  const double range = x.Float(2) - x.Float(1);
  const auto count = static_cast<double>(x.Int(3));
  if (count < 1 || count > 1e9 || range == 0 || !std::isfinite(range)) return {};
  return static_cast<std::int64_t>(
      std::clamp(std::floor(count * (x.Float(0) - x.Float(1)) / range) + 1, 0.0, count + 1));
}

using X = ScalarArguments;
constexpr std::string_view kNotPositive = "a logarithm needs a number above 0";
constexpr std::string_view kBeyondOne = "this function needs a number from -1 to 1";
constexpr auto kMathFunctions = std::to_array<ScalarFunction>({
    {"#ratio", "iiiif", Ratio, "division by zero"},
    {"#round", "fiif", RoundTo},
    {"#rint", "ff", [](X x) -> Value { return std::nearbyint(x.Float(0)); }},
    {"#round", "ff", [](X x) -> Value { return std::round(x.Float(0)); }},
    {"#floor", "ff", [](X x) -> Value { return std::floor(x.Float(0)); }},
    {"#ceil", "ff", [](X x) -> Value { return std::ceil(x.Float(0)); }},
    {"#trunc", "ff", [](X x) -> Value { return std::trunc(x.Float(0)); }},
    {"#remainder", "fff", [](X x) { return IfFinite(std::fmod(x.Float(0), x.Float(1))); },
     "division by zero"},
    {"ln", "ff", [](X x) { return IfFinite(std::log(x.Float(0))); }, kNotPositive},
    {"log10", "ff", [](X x) { return IfFinite(std::log10(x.Float(0))); }, kNotPositive},
    {"log", "ff", [](X x) { return IfFinite(std::log10(x.Float(0))); }, kNotPositive},
    {"log", "fff",
     [](X x) {
       return IfFinite(static_cast<double>(std::log2(static_cast<long double>(x.Float(1))) /
                                           std::log2(static_cast<long double>(x.Float(0)))));
     },
     kNotPositive},
    {"cbrt", "ff", [](X x) -> Value { return std::cbrt(x.Float(0)); }},
    {"pi", "f", [](X) -> Value { return std::numbers::pi; }},
    {"degrees", "ff", [](X x) { return IfFinite(x.Float(0) / (std::numbers::pi / 180)); }},
    {"radians", "ff", [](X x) { return IfFinite(x.Float(0) * (std::numbers::pi / 180)); }},
    {"sin", "ff", [](X x) { return IfFinite(std::sin(x.Float(0))); }},
    {"cos", "ff", [](X x) { return IfFinite(std::cos(x.Float(0))); }},
    {"tan", "ff", [](X x) { return IfFinite(std::tan(x.Float(0))); }},
    {"asin", "ff", [](X x) { return IfFinite(std::asin(x.Float(0))); }, kBeyondOne},
    {"acos", "ff", [](X x) { return IfFinite(std::acos(x.Float(0))); }, kBeyondOne},
    {"atan", "ff", [](X x) { return IfFinite(std::atan(x.Float(0))); }},
    {"atan2", "fff", [](X x) { return IfFinite(std::atan2(x.Float(0), x.Float(1))); }},
    {"cot", "ff", [](X x) { return IfFinite(1 / std::tan(x.Float(0))); }},
    {"sinh", "ff", [](X x) { return IfFinite(std::sinh(x.Float(0))); }},
    {"cosh", "ff", [](X x) { return IfFinite(std::cosh(x.Float(0))); }},
    {"gcd", "iii", CommonFactor<false>},
    {"lcm", "iii", CommonFactor<true>},
    {"width_bucket", "fffii", BucketOf,
     "this needs two finite bounds that differ, and a count above 0"},
    {"&", "iii", [](X x) -> Value { return x.Int(0) & x.Int(1); }},
    {"|", "iii", [](X x) -> Value { return x.Int(0) | x.Int(1); }},
    {"tanh", "ff", [](X x) { return IfFinite(std::tanh(x.Float(0))); }},
});

}  // namespace

std::span<const ScalarFunction> MathFunctions() {
  return kMathFunctions;
}

std::span<const ScalarFunction> ScalarFunctions() {
  static const std::vector<ScalarFunction> kAll = [] {
    std::vector<ScalarFunction> all;
    for (const auto part : {MathFunctions(), StringFunctions(), RegexFunctions(), DateFunctions()})
      std::ranges::copy(part, std::back_inserter(all));
    return all;
  }();
  return kAll;
}

}  // namespace mvdb
