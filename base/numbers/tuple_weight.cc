#include "base/numbers/tuple_weight.h"

#include <algorithm>
#include <bit>

#include "mvdb/value.h"

namespace mvdb {
namespace {

// From the top: 11, whether the exponent is negative, 4 bits for its length, the exponent without
// its leading one, and as much of the mantissa as there is room for.
constexpr int kPayloadBits = 57;
constexpr int kShortestExponent = 9;

}  // namespace

TupleWeight TupleWeight::FromOdds(WideFloat odds) {
  if (odds.FitsDouble()) return FromOdds(odds.ToDouble());
  const auto size_of = [](WideFloat number) {
    return static_cast<std::uint64_t>(std::abs(number.exponent()));
  };
  const auto fraction_bits = [&](WideFloat number) {
    return kPayloadBits + 1 - static_cast<int>(std::bit_width(size_of(number)));
  };
  // Rounding may carry into the exponent.
  const int kept = fraction_bits(odds) + 1;
  odds = WideFloat(std::round(std::ldexp(odds.mantissa(), kept)), odds.exponent() - kept);
  const int bits = fraction_bits(odds);
  const auto fraction = static_cast<std::uint64_t>(std::ldexp((2 * odds.mantissa()) - 1, bits));
  const std::uint64_t head = (odds.exponent() < 0 ? 0x70 : 0x60) |
                             static_cast<unsigned>(kPayloadBits - bits - kShortestExponent);
  const std::uint64_t payload = ((size_of(odds) << bits) | fraction) & ((1ULL << kPayloadBits) - 1);
  return TupleWeight(static_cast<Datum>(head << kPayloadBits | payload));
}

Scaled TupleWeight::WideOdds() const {
  const auto word = static_cast<std::uint64_t>(bits_);
  const int bits = kPayloadBits - kShortestExponent - static_cast<int>((word >> kPayloadBits) & 15);
  const std::uint64_t payload = (word & ((1ULL << kPayloadBits) - 1)) | 1ULL << kPayloadBits;
  const auto size = static_cast<std::int64_t>(payload >> bits);
  const double fraction = std::ldexp(static_cast<double>(payload & ((1ULL << bits) - 1)), -bits);
  return Scaled::FromExponent((1 + fraction) / 2, ((word >> 61) & 1) != 0 ? -size : size);
}

double TupleWeight::NearestOdds() const {
  if (always()) return kInfinity;
  if (!is_wide()) return Odds().ToDouble();
  return std::clamp(Odds().ToDouble(), std::numeric_limits<double>::min(),
                    std::numeric_limits<double>::max());
}

bool TupleWeight::SameAs(TupleWeight other) const {
  if (is_wide() || other.is_wide() || (bits_ < 0) == (other.bits_ < 0)) return bits_ == other.bits_;
  return NearestOdds() == other.NearestOdds() ||
         Prior().yes.ToDouble() == other.Prior().yes.ToDouble();
}

std::string TupleWeight::CanonicalText() const {
  if (is_wide()) return "exp(" + FormatDouble(Odds().Log()) + ")";
  return (bits_ < 0 ? "p = " : "") + FormatDouble(std::abs(ToDouble(bits_)));
}

}  // namespace mvdb
