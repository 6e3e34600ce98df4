// The expressions that see missing values. Truth has three values, and a missing one is unknown.

#include <algorithm>

#include "query/expressions/expression.h"

namespace mvdb {
namespace {

constexpr Datum kMissingKey = kMissing - 1;

Datum TruthCell(bool truth) {
  return truth ? 1 : 0;
}

}  // namespace

Datum ExpressionEvaluator::ComputeConditional(const Expr& expr, const Batch& batch,
                                              std::size_t row) {
  const std::vector<Expr>& arguments = expr.arguments;
  switch (expr.op) {
    case Op::kCompare: {
      const std::optional<bool> holds =
          Compare(static_cast<Comparator>(expr.index), arguments[0], arguments[1], batch, row);
      return holds ? TruthCell(*holds) : kMissing;
    }
    case Op::kIn: return ComputeIn(expr, batch, row);
    case Op::kAnd:
    case Op::kOr: return ComputeConnective(expr, batch, row);
    case Op::kExtreme: return ComputeExtreme(expr, batch, row);
    case Op::kCase: {
      std::size_t test = 0;
      while (test + 1 < arguments.size() && Evaluate(arguments[test], batch, row) != 1) test += 2;
      return Evaluate(arguments[std::min(test + 1, arguments.size() - 1)], batch, row);
    }
    default: break;
  }
  Datum value = Evaluate(arguments[0], batch, row);
  switch (expr.op) {
    case Op::kNot: return value == kMissing ? kMissing : 1 - value;
    case Op::kPick:
      return value > 0 && value < std::ssize(arguments)
                 ? Evaluate(arguments[static_cast<std::size_t>(value)], batch, row)
                 : kMissing;
    case Op::kIsMissing: return TruthCell(value == kMissing);
    case Op::kFromKey: return value == kMissingKey ? kMissing : value;
    case Op::kToKey:
      if (value == kMissingKey) return Fail(expr, ArithmeticFault::kReservedInteger);
      return value == kMissing ? kMissingKey : value;
    default:
      for (std::size_t i = 1; i < arguments.size() && value == kMissing; ++i)
        value = Evaluate(arguments[i], batch, row);
      return value;
  }
}

/// An operand that decides the result makes up for the failure of any other, so their order does
/// not matter.
Datum ExpressionEvaluator::ComputeConnective(const Expr& expr, const Batch& batch,
                                             std::size_t row) {
  const Datum deciding = TruthCell(expr.op == Op::kOr);
  const std::size_t failed = failures_.size();
  Datum result = 1 - deciding;
  for (const Expr& argument : expr.arguments) {
    const Datum value = Evaluate(argument, batch, row);
    if (value == kMissing) result = kMissing;
    if (value != deciding) continue;
    failures_.resize(failed);
    return deciding;
  }
  return result;
}

Datum ExpressionEvaluator::ComputeIn(const Expr& expr, const Batch& batch, std::size_t row) {
  constexpr std::size_t kShortList = 16;
  const Datum wanted = Evaluate(expr.arguments[0], batch, row);
  if (wanted == kMissing) return kMissing;
  const std::span items = std::span(expr.arguments).subspan(1);
  if (items.size() > kShortList) {
    const auto [entry, is_new] = lists_.try_emplace(&expr);
    std::vector<Datum>& sorted = entry->second;
    if (is_new && std::ranges::count(items, Op::kConstant, &Expr::op) == std::ssize(items)) {
      for (const Expr& item : items) sorted.push_back(context_->constants[item.index]);
      std::ranges::sort(sorted);
    }
    if (std::ranges::binary_search(sorted, wanted)) return 1;
    if (!sorted.empty()) return std::ranges::binary_search(sorted, kMissing) ? kMissing : 0;
  }
  Datum result = 0;
  for (const Expr& item : items) {
    const Datum value = Evaluate(item, batch, row);
    if (value == wanted) return 1;
    if (value == kMissing) result = kMissing;
  }
  return result;
}

Datum ExpressionEvaluator::ComputeExtreme(const Expr& expr, const Batch& batch, std::size_t row) {
  Datum best = kMissing;
  for (const Expr& argument : expr.arguments) {
    const Datum value = Evaluate(argument, batch, row);
    if (value != kMissing &&
        (best == kMissing || Less(value, best, expr.type) == (expr.index == 0)))
      best = value;
  }
  return best;
}

}  // namespace mvdb
