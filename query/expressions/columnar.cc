// Evaluates an expression for a whole batch, an operator at a time. The values are the same as
// match by match. But a branch is also computed where it is not taken, so after any failure the
// work is done again match by match, which notes only the failures that count.

#include <algorithm>
#include <cmath>

#include "base/running/work.h"
#include "base/types/decimal.h"
#include "config/tuning.h"
#include "query/expressions/expression.h"

namespace mvdb {
namespace {

bool IsConstant(const Expr& expr) {
  return expr.op != Op::kSlot && std::ranges::all_of(expr.arguments, IsConstant);
}

/// Whether little is lost by computing it for matches that do not need it.
bool IsCheap(const Expr& expr) {
  return IsConstant(expr) ||
         (!IsTextFunction(expr.op) && (expr.op != Op::kCast || expr.type != Type::kText) &&
          std::ranges::all_of(expr.arguments, IsCheap));
}

}  // namespace

/// A column that is borrowed from the evaluator's spare ones.
class ExpressionEvaluator::Scratch {
 public:
  explicit Scratch(ExpressionEvaluator& owner) : spare_(&owner.spare_columns_) {
    if (spare_->empty()) spare_->emplace_back();
    values = std::move(spare_->back());
    spare_->pop_back();
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() { spare_->push_back(std::move(values)); }

  std::vector<Datum> values;

 private:
  std::vector<std::vector<Datum>>* spare_;
};

const Datum* ExpressionEvaluator::ColumnOf(const Expr& expr, const Batch& batch, Scratch& scratch) {
  if (expr.op == Op::kSlot) return batch.slots[expr.index].data();
  EvaluateAll(expr, batch, scratch.values);
  return scratch.values.data();
}

void ExpressionEvaluator::EvaluateAll(const Expr& expr, const Batch& batch,
                                      std::vector<Datum>& values) {
  if (expr.op == Op::kSlot) {
    const std::span source = std::span(batch.slots[expr.index]).first(batch.size);
    return values.assign(source.begin(), source.end());
  }
  if (batch.size > 1 && IsConstant(expr))
    return values.assign(batch.size, Evaluate(expr, batch, 0));
  values.resize(batch.size);
  const auto compute = [&](std::size_t row) { return Evaluate(expr, batch, row); };
  if (batch.size < tuning.column_rows) {
    for (std::size_t row = 0; row < batch.size; ++row) values[row] = compute(row);
    return;
  }
  const std::size_t failed = failures_.size();
  if (ComputeAll(expr, batch, values) && failures_.size() == failed) return;
  failures_.resize(failed);
  Remembering(&expr, SlotsOf(expr), batch, values, std::cref(compute));
}

void ExpressionEvaluator::EvaluateOrdinary(const Expr& expr, const Batch& batch,
                                           std::vector<Datum>& values) {
  values.assign(batch.size, kMissing);
  if (expr.type != Type::kFloat || batch.size == 0) return;
  const std::size_t failed = failures_.size();
  PlainAll(expr, batch, values);
  const bool has_failed = failures_.size() > failed;
  failures_.resize(failed);
  for (Datum& value : values) {
    const double number = ToDouble(value);
    if (has_failed || std::isnan(number) || number == 0 || (number <= 1 && number > 1 - 1e-6))
      value = kMissing;
  }
}

void ExpressionEvaluator::Select(const Condition& condition, const Batch& batch,
                                 std::vector<std::uint32_t>& kept) {
  const auto passes = [&](std::size_t row) -> Datum {
    return Passes(condition, batch, row) ? 1 : 0;
  };
  if (batch.size < tuning.column_rows) {
    kept.clear();
    for (std::uint32_t row = 0; row < batch.size; ++row) {
      if (passes(row) != 0) kept.push_back(row);
    }
    return;
  }
  const std::size_t failed = failures_.size();
  if (CompareAll(condition.comparator, condition.left, condition.right, batch) &&
      failures_.size() == failed)
    return ListRowsWith(condition.negated ? Truth::kFalse : Truth::kTrue, truths_, kept);
  failures_.resize(failed);
  Scratch results(*this);
  results.values.resize(batch.size);
  Remembering(&condition.comparator, SlotsOf(condition.left) | SlotsOf(condition.right), batch,
              results.values, std::cref(passes));
  truths_.resize(batch.size);
  std::ranges::transform(results.values, truths_.begin(),
                         [](Datum own) { return static_cast<Truth>(own); });
  ListRowsWith(Truth::kTrue, truths_, kept);
}

/// Dates and categories repeat, so a function of one column is computed about once for each value.
void ExpressionEvaluator::Remembering(const void* key, const SlotSet& reads, const Batch& batch,
                                      std::span<Datum> values,
                                      const std::function<Datum(std::size_t)>& compute) {
  constexpr std::size_t kRemembered = 4096;
  if (reads.count() != 1) {
    for (std::size_t row = 0; row < values.size(); ++row) values[row] = compute(row);
    return;
  }
  Slot slot = 0;
  while (!reads[slot]) ++slot;
  Memo& memo = memos_[key];
  memo.resize(kRemembered, {kMissing, kMissing});
  for (std::size_t row = 0; row < values.size(); ++row) {
    const Datum argument = batch.slots[slot][row];
    // Neighbours, as days and the numbers of texts are, never share a place.
    const auto bits = static_cast<std::uint64_t>(argument);
    auto& entry = memo[(bits + HashDatum(0, static_cast<Datum>(bits / kRemembered))) % kRemembered];
    if (entry.first == argument && argument != kMissing) {
      values[row] = entry.second;
      continue;
    }
    values[row] = compute(row);
    if (failures_.empty()) entry = {argument, values[row]};
  }
}

bool ExpressionEvaluator::ComputeAll(const Expr& expr, const Batch& batch,
                                     std::span<Datum> values) {
  if (expr.op > Op::kCast) return ComputeConditionals(expr, batch, values);
  if (expr.type != Type::kFloat) return ComputeIntegers(expr, batch, values);
  if (IsLeaf(expr)) return false;
  PlainAll(expr, batch, values);
  for (std::size_t row = 0; row < values.size(); ++row) {
    const double number = ToDouble(values[row]);
    values[row] = std::isnan(number) ? Compute(expr, batch, row) : FromDouble(number);
  }
  return true;
}

void ExpressionEvaluator::PlainAll(const Expr& expr, const Batch& batch, std::span<Datum> values) {
  Scratch scratch(*this);
  if (IsLeaf(expr))
    return void(std::copy_n(ColumnOf(expr, batch, scratch), values.size(), values.begin()));
  if (expr.op == Op::kToFloat) {
    const Datum* integers = ColumnOf(expr.arguments[0], batch, scratch);
    for (std::size_t row = 0; row < values.size(); ++row)
      values[row] = integers[row] == kMissing
                        ? kMissing
                        : std::bit_cast<Datum>(static_cast<double>(integers[row]));
    return;
  }
  PlainAll(expr.arguments[0], batch, values);
  scratch.values.resize(values.size());
  if (expr.arguments.size() > 1) PlainAll(expr.arguments[1], batch, scratch.values);
  ApplyToColumns(expr.op, Type::kFloat, values, scratch.values);
}

bool ExpressionEvaluator::ComputeIntegers(const Expr& expr, const Batch& batch,
                                          std::span<Datum> values) {
  // 18 digits need more.
  constexpr unsigned kSafeBits = 58;
  const Type from = expr.arguments.empty() ? Type::kText : expr.arguments[0].type;
  const bool gains_digits = expr.op == Op::kCast && expr.index < 256 && IsExactNumber(from) &&
                            IsExactNumber(expr.type) && ScaleOf(expr.type) >= ScaleOf(from);
  if (!gains_digits && (expr.op >= Op::kParam || !IsIntegral(from))) return false;
  Scratch one(*this);
  Scratch other(*this);
  const std::span left(ColumnOf(expr.arguments[0], batch, one), values.size());
  if (expr.arguments.size() == 1)
    other.values.assign(values.size(),
                        gains_digits ? PowerOfTen(ScaleOf(expr.type) - ScaleOf(from)) : 0);
  const std::span right(
      expr.arguments.size() > 1 ? ColumnOf(expr.arguments[1], batch, other) : other.values.data(),
      values.size());
  const Op op = gains_digits ? Op::kMultiply : expr.op;
  if (op >= Op::kAdd && op <= Op::kMultiply && IsExactNumber(expr.type) &&
      (op == Op::kMultiply ? WidthOf(left) + WidthOf(right)
                           : std::max(WidthOf(left), WidthOf(right))) <= kSafeBits) {
    ApplyUnchecked(op, left.data(), right.data(), values);
    return true;
  }
  std::ranges::copy(left, values.begin());
  ApplyToColumns(op, expr.type, values, right);
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (values[row] == kMissing || (expr.type != Type::kInt && !IsInRange(values[row], expr.type)))
      values[row] = Compute(expr, batch, row);
  }
  return true;
}

bool ExpressionEvaluator::ComputeConditionals(const Expr& expr, const Batch& batch,
                                              std::span<Datum> values) {
  const std::span<const Expr> arguments = expr.arguments;
  const std::span rest = arguments.subspan(1);
  if (expr.op == Op::kCompare) {
    if (!CompareAll(static_cast<Comparator>(expr.index), arguments[0], arguments[1], batch))
      return false;
    TruthsToCells(truths_.data(), values);
    return true;
  }
  if (!std::ranges::all_of(rest, IsCheap)) return false;
  Scratch one(*this);
  Scratch other(*this);
  switch (expr.op) {
    case Op::kAnd:
    case Op::kOr:
      std::ranges::fill(values, expr.op == Op::kAnd ? 1 : 0);
      for (const Expr& argument : arguments)
        Connect(expr.op == Op::kAnd ? 0 : 1, ColumnOf(argument, batch, one), values);
      return true;
    case Op::kIn: {
      constexpr std::size_t kMostItems = 32;
      const auto is_known = [&](const Expr& item) {
        return item.op == Op::kConstant && context_->constants[item.index] != kMissing;
      };
      if (rest.size() > kMostItems || !std::ranges::all_of(rest, is_known)) return false;
      const Datum* wanted = ColumnOf(arguments[0], batch, one);
      std::ranges::fill(values, 0);
      for (const Expr& item : rest) MarkEqual(wanted, context_->constants[item.index], values);
      ChooseWhere(wanted, kMissing, wanted, values);
      return true;
    }
    case Op::kCase:
      std::copy_n(ColumnOf(arguments.back(), batch, one), values.size(), values.begin());
      for (std::size_t end = arguments.size() - 1; end > 0; end -= 2)
        ChooseWhere(ColumnOf(arguments[end - 2], batch, one), 1,
                    ColumnOf(arguments[end - 1], batch, other), values);
      return true;
    case Op::kCoalesce:
      std::ranges::fill(values, kMissing);
      for (const Expr& argument : arguments)
        ChooseWhere(values.data(), kMissing, ColumnOf(argument, batch, one), values);
      return true;
    case Op::kNot:
    case Op::kIsMissing: {
      const Datum* operand = ColumnOf(arguments[0], batch, one);
      std::ranges::fill(values, 0);
      MarkEqual(operand, expr.op == Op::kNot ? 0 : kMissing, values);
      if (expr.op == Op::kNot) ChooseWhere(operand, kMissing, operand, values);
      return true;
    }
    default: return false;
  }
}

/// Integers that compare as the expression's values do with those of `type`, or null.
const Datum* ExpressionEvaluator::OrderedAs(Type type, const Expr& expr, const Batch& batch,
                                            Scratch& scratch) {
  if (expr.type != type) {
    const Datum value = EvaluateAs(type, expr, batch, 0);
    if (value == kMissing) return nullptr;
    scratch.values.assign(batch.size, value);
  } else if (type != Type::kFloat) {
    return ColumnOf(expr, batch, scratch);
  } else {
    scratch.values.resize(batch.size);
    PlainAll(expr, batch, scratch.values);
  }
  return type != Type::kFloat || OrderFloats(scratch.values) ? scratch.values.data() : nullptr;
}

bool ExpressionEvaluator::CompareAll(Comparator comparator, const Expr& left, const Expr& right,
                                     const Batch& batch) {
  const Type type = IsConstant(left) ? right.type : left.type;
  if (type == Type::kText &&
      (comparator > Comparator::kNotEqual || !left.is_plain() || !right.is_plain()))
    return false;
  if (left.type != right.type &&
      !(IsNumeric(left.type) && IsNumeric(right.type) && (IsConstant(left) || IsConstant(right))))
    return false;
  Scratch one(*this);
  Scratch other(*this);
  const Datum* first = OrderedAs(type, left, batch, one);
  const Datum* second = first != nullptr ? OrderedAs(type, right, batch, other) : nullptr;
  if (second == nullptr) return false;
  truths_.resize(batch.size);
  CompareColumns(comparator, first, second, truths_);
  return true;
}

}  // namespace mvdb
