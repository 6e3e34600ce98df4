#include "query/groups/aggregate_gates.h"

#include <utility>

#include "base/running/work.h"

namespace mvdb {
namespace {

std::size_t BitsFor(Aggregation::Amount value) {
  std::size_t bits = 0;
  while (value >> bits != 0) ++bits;
  return bits;
}

}  // namespace

AggregateGates::AggregateGates(const Aggregation& aggregation, std::size_t part, Lineage& lineage)
    : part_(aggregation.parts[part]), lineage_(&lineage) {
  std::vector<Addend> addends;
  for (std::size_t term = 0; term < aggregation.terms.size(); ++term) {
    const Amount amount = aggregation.AmountsOf(term)[part];
    if (amount == 0) continue;
    // Taking something away where a term holds is adding it where the term fails.
    addends.emplace_back(amount < 0 ? -amount : amount,
                         aggregation.terms[term].NegatedIf(amount < 0));
    least_ += std::min<Amount>(amount, 0);
    for (Amount rest = addends.back().first; rest != 0;) rest = std::exchange(unit_, rest) % rest;
  }
  if (addends.empty()) return;
  if (!part_.is_max) {
    width_ = BitsFor((part_.cap - 1 - least_) / unit_);
    sum_ = Sum(addends);
    return;
  }
  std::ranges::sort(addends);
  reached_.resize(static_cast<std::size_t>(addends.back().first));
  Formula above = Formula::False();
  for (std::size_t value = reached_.size(); value > 0; --value) {
    std::vector<Formula> ways{above};
    for (; !addends.empty() && addends.back().first == static_cast<Amount>(value);
         addends.pop_back())
      ways.push_back(addends.back().second);
    above = reached_[value - 1] = lineage.Or(ways);
  }
}

AggregateGates::Number AggregateGates::Sum(std::span<const Addend> addends) {
  if (addends.size() > 1) {
    const Number first = Sum(addends.first(addends.size() / 2));
    return Add(first, Sum(addends.subspan(addends.size() / 2)));
  }
  Number number{.most = addends[0].first / unit_};
  if (BitsFor(number.most) > width_) return {{}, addends[0].second, number.most};
  for (Amount rest = number.most; rest != 0; rest /= 2)
    number.bits.push_back(rest % 2 != 0 ? addends[0].second : Formula::False());
  return number;
}

AggregateGates::Number AggregateGates::Add(const Number& a, const Number& b) {
  Number sum{.most = a.most + b.most};
  const auto half_add = [&](Formula x, Formula y) {
    const Formula both = lineage_->And(x, y);
    return std::pair(lineage_->And(!both, lineage_->Or(x, y)), both);
  };
  Formula carry = Formula::False();
  for (std::size_t bit = 0; bit < std::min(width_, BitsFor(sum.most)); ++bit) {
    const auto [odd, both] = half_add(bit < a.bits.size() ? a.bits[bit] : Formula::False(),
                                      bit < b.bits.size() ? b.bits[bit] : Formula::False());
    const auto [digit, passed] = half_add(odd, carry);
    sum.bits.push_back(digit);
    carry = lineage_->Or(both, passed);
  }
  std::array overflows{a.overflow, b.overflow,
                       BitsFor(sum.most) > width_ ? carry : Formula::False()};
  sum.overflow = lineage_->Or(overflows);
  return sum;
}

Formula AggregateGates::AtLeast(Amount value) {
  if (value <= least_) return Formula::True();
  if (part_.is_max || unit_ == 0)
    return value <= std::ssize(reached_) ? reached_[static_cast<std::size_t>(value - 1)]
                                         : Formula::False();
  const Amount units = (value - least_ + unit_ - 1) / unit_;
  if (BitsFor(units) > sum_.bits.size())
    return units > sum_.most ? Formula::False() : sum_.overflow;
  Formula reaches = Formula::True();
  for (std::size_t bit = 0; bit < sum_.bits.size(); ++bit)
    reaches = (units >> bit) % 2 != 0 ? lineage_->And(sum_.bits[bit], reaches)
                                      : lineage_->Or(sum_.bits[bit], reaches);
  return lineage_->Or(sum_.overflow, reaches);
}

Formula AggregateGates::Equals(Amount value) {
  if (value >= part_.cap) return AtLeast(value);
  if (part_.is_max || unit_ == 0) return lineage_->And(AtLeast(value), !AtLeast(value + 1));
  const Amount units = (value - least_) / unit_;
  std::vector<Formula> digits{!sum_.overflow};
  for (std::size_t bit = 0; bit < sum_.bits.size(); ++bit)
    digits.push_back(sum_.bits[bit].NegatedIf((units >> bit) % 2 == 0));
  return lineage_->And(digits);
}

}  // namespace mvdb
