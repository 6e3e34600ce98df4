#include "query/groups/aggregate.h"

#include <algorithm>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <cmath>

#include "base/types/cells.h"
#include "base/types/decimal.h"

namespace mvdb {
namespace {

/// Neumaier's compensated sum, so that the order of a join does not show in the digits.
double SumFloats(std::span<const Datum> values) {
  double sum = 0;
  double lost = 0;
  for (const Datum datum : values) {
    const double value = ToDouble(datum);
    const double next = sum + value;
    lost += std::abs(sum) >= std::abs(value) ? (sum - next) + value : (value - next) + sum;
    sum = next;
  }
  return std::isfinite(sum) ? sum + lost : sum;
}

/// The mean comes first, so that large values do not cancel.
double VarianceOf(std::span<Datum> values) {
  const auto count = static_cast<double>(values.size());
  const double mean = SumFloats(values) / count;
  for (Datum& value : values)
    value = FromDouble((ToDouble(value) - mean) * (ToDouble(value) - mean));
  return SumFloats(values) / count;
}

}  // namespace

Datum Aggregate(const Expr& aggregate, std::span<Datum> values, ExpressionEvaluator& expressions,
                const Program& program) {
  if (aggregate.op == Op::kCount) {
    if (aggregate.index == kOverBindings) return std::ssize(values);
    if (!std::ranges::is_sorted(values)) boost::sort::pdqsort(values.begin(), values.end());
    return std::unique(values.begin(), values.end()) - values.begin();
  }
  if (values.empty()) return kMissing;
  const Type type = aggregate.arguments[0].type;
  const auto less = [&](Datum a, Datum b) { return expressions.Less(a, b, type); };
  if (aggregate.op == Op::kMin)
    return IsIntegral(type) ? std::ranges::min(values) : std::ranges::min(values, less);
  if (aggregate.op == Op::kMax)
    return IsIntegral(type) ? std::ranges::max(values) : std::ranges::max(values, less);

  if (aggregate.op == Op::kVariance) return FromDouble(VarianceOf(values));
  const double divisor = aggregate.op == Op::kAvg ? static_cast<double>(values.size()) : 1;
  const auto fail = [&](ArithmeticFault fault) {
    return Failure{&aggregate, fault}.ToError(program);
  };
  if (type == Type::kFloat &&
      std::ranges::any_of(values, [](Datum v) { return std::isnan(ToDouble(v)); })) {
    std::ranges::sort(values, less);
    WideFloat sum;
    for (const Datum value : values) sum = sum + expressions.Widen(value).value;
    if (std::isnan(sum.mantissa())) throw fail(ArithmeticFault::kNotANumber);
    return expressions.ToExtended({sum / WideFloat(divisor)});
  }
  if (type == Type::kFloat) {
    const double result = SumFloats(values) / divisor;
    if (std::isnan(result)) throw fail(ArithmeticFault::kNotANumber);
    if (std::isinf(result) && std::ranges::count(values, FromDouble(result)) == 0)
      throw fail(ArithmeticFault::kFloatOverflow);
    return FromDouble(result);
  }
  __int128_t sum = 0;
  for (const Datum value : values) sum += value;
  return ExactTotal(aggregate, sum, std::ssize(values), program);
}

Datum ExactTotal(const Expr& aggregate, __int128_t sum, __int128_t count, const Program& program) {
  const Type type = aggregate.arguments[0].type;
  if (aggregate.op == Op::kAvg) {
    const __int128_t divisor = count * PowerOfTen(ScaleOf(type));
    return FromDouble(static_cast<double>(sum) / static_cast<double>(divisor));
  }
  const auto cell = static_cast<Datum>(sum);
  if (sum == cell && cell != kMissing && IsInRange(cell, aggregate.type)) return cell;
  const ArithmeticFault for_int =
      sum == kMissing ? ArithmeticFault::kReservedInteger : ArithmeticFault::kIntegerOverflow;
  throw Failure{&aggregate, IsDecimal(aggregate.type) ? ArithmeticFault::kOutOfRange : for_int}
      .ToError(program);
}

}  // namespace mvdb
