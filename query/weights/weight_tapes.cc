#include "query/weights/weight_tapes.h"

#include <cmath>
#include <numbers>

#include "base/running/work.h"
#include "query/weights/weights.h"

namespace mvdb {
namespace {

using Real = TapeEvaluator::Real;

bool IsLeaf(Op op) {
  return op == Op::kConstant || op == Op::kParam;
}

bool IsUnary(Op op) {
  return op == Op::kNegate || op == Op::kExp || op == Op::kLog || op == Op::kLog10 ||
         op == Op::kSqrt || op == Op::kAbs;
}

double ValueOf(Tape::Node leaf, std::span<const double> numbers) {
  return leaf.op == Op::kParam ? leaf.value * numbers[leaf.index] : leaf.value;
}

Real Apply(Op op, Real a, Real b) {
  switch (op) {
    case Op::kAdd: return a + b;
    case Op::kSubtract: return a - b;
    case Op::kMultiply: return a * b;
    case Op::kDivide: return a / b;
    case Op::kExp: return std::exp(a);
    case Op::kLog: return std::log(a);
    case Op::kLog10: return std::log10(a);
    case Op::kPow: return std::pow(a, b);
    case Op::kNegate: return -a;
    case Op::kSqrt: return std::sqrt(a);
    case Op::kAbs: return std::abs(a);
    case Op::kLeast: return std::min(a, b);
    case Op::kGreatest: return std::max(a, b);
    default: return ApplyPlain(op, static_cast<double>(a), static_cast<double>(b));
  }
}

/// By each argument.
std::pair<Real, Real> SlopesOf(Op op, Real a, Real b, Real result) {
  switch (op) {
    case Op::kAdd: return {1, 1};
    case Op::kSubtract: return {1, -1};
    case Op::kMultiply: return {b, a};
    case Op::kDivide: return {1 / b, -result / b};
    case Op::kNegate: return {-1, 0};
    case Op::kExp: return {result, 0};
    case Op::kLog: return {1 / a, 0};
    case Op::kLog10: return {std::numbers::log10e / a, 0};
    case Op::kSqrt: return {0.5 / result, 0};
    case Op::kAbs: return {a < 0 ? -1 : 1, 0};
    case Op::kPow: return {b == 0 ? 0 : b * std::pow(a, b - 1), a > 0 ? result * std::log(a) : 0};
    default:
      return a == b ? std::pair(0.5, 0.5)
                    : (result == a ? std::pair(1.0, 0.0) : std::pair(0.0, 1.0));
  }
}

}  // namespace

std::uint32_t WeightTapes::NumberOf(Name name) {
  const std::lock_guard lock(mutex_);
  return numbers_.try_emplace(std::move(name), numbers_.size()).first->second;
}

Datum WeightTapes::Add(const Lists<Tape::Node>& tapes, bool is_probability) {
  const std::lock_guard lock(mutex_);
  if (tapes_.items.size() + tapes.items.size() > std::numeric_limits<std::uint32_t>::max())
    throw Error(ErrorCode::kLimit, "the weights to learn have more than 2^32 operations in all");
  const auto first = static_cast<Datum>(tapes_.size() + 1);
  for (const std::uint32_t end : tapes.ends)
    tapes_.ends.push_back(static_cast<std::uint32_t>(tapes_.items.size()) + end);
  tapes_.items.insert(tapes_.items.end(), tapes.items.begin(), tapes.items.end());
  is_probability_.resize(tapes_.size(), is_probability);
  return first;
}

Tape WeightTapes::operator[](Datum tag) const {
  const auto offset = static_cast<std::size_t>(tag - 1);
  return {tapes_[offset], is_probability_[offset]};
}

bool WeightTapes::AreSame(Datum one, Datum other) const {
  if (one == 0 || other == 0) return one == other;
  const Tape a = (*this)[one];
  const Tape b = (*this)[other];
  return (a.is_constant() && b.is_constant()) ||
         (a.is_probability == b.is_probability && std::ranges::equal(a.nodes, b.nodes));
}

double TapeEvaluator::LogOf(Tape tape, std::span<const double> numbers, bool as_odds) {
  tape_ = tape;
  const std::size_t count = tape.nodes.size();
  Tick(count);
  values_.resize(count);
  starts_.resize(count);
  for (std::size_t i = 0; i < count; ++i) {
    const Op op = tape.nodes[i].op;
    const std::size_t first = IsLeaf(op) ? i : (IsUnary(op) ? i - 1 : starts_[i - 1] - 1);
    starts_[i] = IsLeaf(op) ? i : starts_[first];
    values_[i] =
        IsLeaf(op) ? ValueOf(tape.nodes[i], numbers) : Apply(op, values_[first], values_[i - 1]);
  }
  top_ = count - 1;
  if (!as_odds && tape.nodes.back().op == Op::kExp) {
    slope_ = 1;
    return static_cast<double>(values_[--top_]);
  }
  const Real value = values_.back();
  slope_ = 1 / value;
  if (!as_odds) return static_cast<double>(std::log(value));
  const double log_odds = std::abs(1 - value) < 1e-6
                              ? LogOddsNearOne(numbers)
                              : static_cast<double>(std::log(value) - std::log1p(-value));
  slope_ *= 1 + std::exp(Real{log_odds});
  return std::isfinite(slope_) ? log_odds : std::copysign(HUGE_VAL, log_odds);
}

/// As a build does it, so that `1 / (1 + exp(-50))` is not certain.
double TapeEvaluator::LogOddsNearOne(std::span<const double> numbers) const {
  std::vector<WideValue> stack;
  ArithmeticFault fault = ArithmeticFault::kNone;
  for (const Tape::Node& node : tape_.nodes) {
    if (IsLeaf(node.op)) {
      stack.push_back({WideFloat(ValueOf(node, numbers))});
      continue;
    }
    const WideValue last = stack.back();
    if (!IsUnary(node.op)) stack.pop_back();
    stack.back() = ApplyWide(node.op, stack.back(), last, fault);
  }
  const auto weight = ToWeight(stack.back(), true);
  const auto* odds = std::get_if<TupleWeight>(&weight);
  return odds == nullptr ? NAN : (odds->always() ? HUGE_VAL : odds->Odds().Log());
}

void TapeEvaluator::AddOfNode(std::size_t top, Real factor, std::span<double> gradient) {
  adjoints_.assign(top + 1, 0);
  adjoints_[top] = factor;
  for (std::size_t i = top + 1; i-- > 0;) {
    const Tape::Node& node = tape_.nodes[i];
    if (node.op == Op::kParam && node.value != 0)
      gradient[node.index] += static_cast<double>(adjoints_[i] * node.value);
    if (IsLeaf(node.op) || adjoints_[i] == 0) continue;
    const std::size_t first = IsUnary(node.op) ? i - 1 : starts_[i - 1] - 1;
    const auto [by_first, by_last] = SlopesOf(node.op, values_[first], values_[i - 1], values_[i]);
    adjoints_[first] = adjoints_[i] * by_first;
    if (first != i - 1) adjoints_[i - 1] = adjoints_[i] * by_last;
  }
}

}  // namespace mvdb
