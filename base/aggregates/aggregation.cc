#include "base/aggregates/aggregation.h"

#include <map>
#include <numeric>
#include <utility>

#include "base/running/work.h"
#include "base/text/text.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

using State = std::span<const Aggregation::Amount>;

bool IsOneMaximum(const Aggregation& aggregation) {
  return aggregation.parts.size() == 1 && aggregation.parts[0].is_max;
}

std::strong_ordering Compare(State a, State b) {
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (a[i] != b[i]) return a[i] <=> b[i];
  }
  return std::strong_ordering::equal;
}

}  // namespace

/// Terms with the same amounts count only by how many of them hold.
double Aggregation::MostStates() const {
  std::map<std::vector<Amount>, double> alike;
  for (std::size_t term = 0; term < terms.size(); ++term)
    ++alike[{AmountsOf(term).begin(), AmountsOf(term).end()}];
  double subsets = 1;
  for (const auto& [own, count] : alike) subsets *= count + 1;
  double values = 1;
  for (std::size_t part = 0; part < parts.size(); ++part) {
    Amount total = 0;
    Amount unit = 0;
    for (std::size_t term = 0; term < terms.size(); ++term) {
      const Amount size = std::max(AmountsOf(term)[part], -AmountsOf(term)[part]);
      total = parts[part].Combine(total, size);
      for (Amount rest = size; rest != 0;) rest = std::exchange(unit, rest) % rest;
    }
    values *= 1 + (unit == 0 ? 0 : static_cast<double>(total) / static_cast<double>(unit));
  }
  return std::min(subsets, values);
}

Distribution Distribution::Start(const Aggregation& aggregation, Scaled weight) {
  Distribution start(aggregation);
  if (!weight.is_zero())
    start.Append(std::vector<Aggregation::Amount>(aggregation.parts.size()), weight);
  return start;
}

Distribution Distribution::Of(const Aggregation& aggregation, std::size_t term, Mass mass) {
  return Start(aggregation, mass.no) +
         Start(aggregation).Shifted(aggregation.AmountsOf(term), mass.yes);
}

void Distribution::Append(State state, Scaled weight) {
  if (!weights_.empty() && std::is_eq(Compare(StateAt(size() - 1), state))) {
    weights_.back() += weight;
    return;
  }
  for (const Aggregation::Amount amount : state) states_.push_back(amount);
  weights_.push_back(weight);
}

Distribution Distribution::Shifted(State amounts, Scaled factor) const {
  if (factor.is_zero()) return Distribution(*aggregation_);
  Tick(4 + size());
  Distribution moved = *this;
  for (Scaled& weight : moved.weights_) weight = weight * factor;
  for (std::size_t part = 0; part < amounts.size(); ++part) {
    for (std::size_t i = part; amounts[part] != 0 && i < states_.size(); i += amounts.size())
      moved.states_[i] = aggregation_->parts[part].Combine(states_[i], amounts[part]);
  }
  const auto precedes = [&](std::size_t a, std::size_t b) {
    return std::is_lt(Compare(moved.StateAt(a), moved.StateAt(b)));
  };
  std::size_t ascending = 1;
  while (ascending < size() && precedes(ascending - 1, ascending)) ++ascending;
  if (ascending >= size()) return moved;

  std::vector<std::size_t> order(size());
  std::iota(order.begin(), order.end(), 0);
  if (!std::ranges::is_sorted(order, precedes)) std::ranges::sort(order, precedes);
  Distribution merged(*aggregation_);
  for (const std::size_t index : order) merged.Append(moved.StateAt(index), moved.weights_[index]);
  return merged;
}

Distribution operator+(const Distribution& a, const Distribution& b) {
  Tick(4 + a.size() + b.size());
  Distribution sum(*a.aggregation_);
  sum.states_.reserve(a.states_.size() + b.states_.size());
  sum.weights_.reserve(a.size() + b.size());
  for (std::size_t i = 0, j = 0; i < a.size() || j < b.size();) {
    const bool takes_a =
        j == b.size() || (i < a.size() && std::is_lt(Compare(a.StateAt(i), b.StateAt(j))));
    const Distribution& from = takes_a ? a : b;
    const std::size_t index = takes_a ? i++ : j++;
    sum.Append(from.StateAt(index), from.weights_[index]);
  }
  if (sum.size() > Distribution::kMostStates) {
    throw Error(ErrorCode::kLimit,
                "this aggregate can take more than " + WithCommas(Distribution::kMostStates) +
                    " values; round what it adds up, or use a count or a sum that is "
                    "compared with a bound or is inside expected(). A query with --approximate "
                    "draws worlds instead");
  }
  return sum;
}

Distribution Distribution::Convolved(const Distribution& other, std::size_t begin,
                                     std::size_t end) const {
  if (end - begin == 1) return Shifted(other.StateAt(begin), other.weights_[begin]);
  return Convolved(other, begin, (begin + end) / 2) + Convolved(other, (begin + end) / 2, end);
}

bool Distribution::IsRun() const {
  return aggregation_->parts.size() == 1 && !aggregation_->parts[0].is_max &&
         states_.back() - states_.front() + 1 == std::ssize(states_);
}

/// This is a run, and the other's states leave no gap between its copies.
Distribution Distribution::ConvolvedRuns(const Distribution& other) const {
  Distribution product(*aggregation_);
  const auto offset = [&](std::size_t index) {
    return static_cast<std::size_t>(other.states_[index] - other.states_[0]);
  };
  product.weights_.resize(size() + offset(other.size() - 1));
  product.states_.resize(product.size());
  std::iota(product.states_.begin(), product.states_.end(), states_[0] + other.states_[0]);
  for (std::size_t index = 0; index < other.size(); ++index) {
    Tick(size());
    const Scaled factor = other.weights_[index];
    Scaled* const sums = &product.weights_[offset(index)];
    for (std::size_t i = 0; i < size(); ++i) sums[i] += weights_[i] * factor;
  }
  return product;
}

/// The greater of two is v where one of them is v and the other is no more.
Distribution Distribution::Maximum(const Distribution& other) const {
  Tick(4 + size() + other.size());
  Distribution result(*aggregation_);
  Scaled own_below;
  Scaled other_below;
  for (std::size_t i = 0, j = 0; i < size() || j < other.size();) {
    const bool is_own = j == other.size() || (i < size() && states_[i] < other.states_[j]);
    const Distribution& from = is_own ? *this : other;
    const std::size_t index = is_own ? i++ : j++;
    const Scaled weight = from.weights_[index] * (is_own ? other_below : own_below);
    (is_own ? own_below : other_below) += from.weights_[index];
    if (!weight.is_zero()) result.Append(from.StateAt(index), weight);
  }
  return result;
}

Distribution operator*(const Distribution& a, const Distribution& b) {
  if (a.size() < b.size()) return b * a;
  if (b.size() == 0) return b;
  if (IsOneMaximum(*a.aggregation_)) return a.Maximum(b);
  const auto leaves_gap = [&](Aggregation::Amount one, Aggregation::Amount next) {
    return next - one > std::ssize(a.states_);
  };
  const bool are_runs = a.IsRun() &&
                        std::ranges::adjacent_find(b.states_, leaves_gap) == b.states_.end() &&
                        a.states_.back() + b.states_.back() <= a.aggregation_->parts[0].cap &&
                        b.states_.back() - b.states_[0] + a.size() <= Distribution::kMostStates;
  return are_runs ? a.ConvolvedRuns(b) : a.Convolved(b, 0, b.size());
}

void Distribution::Normalize() {
  const Scaled total = std::accumulate(weights_.begin(), weights_.end(), Scaled());
  for (Scaled& weight : weights_) weight = weight / total;
}

void Distribution::Trim() {
  const Scaled least = Scaled::FromExponent(1, -1130);
  if (std::ranges::none_of(weights_, [&](Scaled weight) { return weight < least; })) return;
  const std::size_t width = aggregation_->parts.size();
  std::size_t kept = 0;
  for (std::size_t index = 0; index < size(); ++index) {
    if (weights_[index] < least) continue;
    for (std::size_t part = 0; part < width; ++part)
      states_[(kept * width) + part] = states_[(index * width) + part];
    weights_[kept++] = weights_[index];
  }
  states_.resize(kept * width);
  weights_.resize(kept);
}

/// A maximum is linear in its two sides, which are best alike in size. Any other product is
/// quadratic in them, and only runs repay a second side of some length.
void Convolution::Add(Distribution part) {
  constexpr std::size_t kLongestWaitingRun = 32;
  pending_.push_back(std::move(part));
  while (pending_.size() > 1) {
    const Distribution& last = pending_.back();
    if (IsOneMaximum(*aggregation_) ? 2 * last.size() < pending_[pending_.size() - 2].size()
                                    : pending_.size() == 2 && last.size() > 0 &&
                                          last.size() < kLongestWaitingRun && last.IsRun())
      return;
    JoinLastTwo();
  }
}

Distribution Convolution::Finish() {
  while (pending_.size() > 1) JoinLastTwo();
  return std::move(pending_[0]);
}

void Convolution::JoinLastTwo() {
  const Distribution last = std::move(pending_.back());
  pending_.pop_back();
  pending_.back() = pending_.back() * last;
  if (trims_) pending_.back().Trim();
}

}  // namespace mvdb
