#pragma once

#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "query/expressions/arithmetic.h"
#include "query/expressions/column_kernels.h"
#include "query/expressions/context.h"
#include "query/expressions/text_functions.h"

namespace mvdb {

/// The `index` of a kFails for this failure of an operation.
constexpr std::uint32_t FailureCode(Op op, ArithmeticFault fault) {
  return (256U * static_cast<std::uint32_t>(op)) + static_cast<std::uint32_t>(fault);
}

/// Whether arithmetic takes its value as it is.
inline bool IsLeaf(const Expr& expr) {
  return expr.arguments.empty() || expr.op >= Op::kParam;
}

/// An expression that had no value for some match.
struct Failure {
  const Expr* expr = nullptr;
  ArithmeticFault fault = ArithmeticFault::kNone;

  /// Copies of an expression fail alike.
  auto Key() const { return std::tuple(expr->at, expr->op, fault); }
  Error ToError(const Program& program) const {
    return program.source.ErrorAt(expr->at, KindOf(fault), Describe(fault, *expr));
  }
};

/// Evaluates expressions and conditions over the matches of a batch. For one thread.
///
/// An expression that fails is missing, and the failure is noted for the caller to judge.
class ExpressionEvaluator {
 public:
  explicit ExpressionEvaluator(const EvalContext& context) : context_(&context) {}

  Datum Evaluate(const Expr& expr, const Batch& batch, std::size_t row) {
    if (expr.op == Op::kSlot) return batch.slots[expr.index][row];
    if (expr.op == Op::kConstant) return context_->constants[expr.index];
    return Compute(expr, batch, row);
  }
  /// The same for all matches, an operator at a time where that can be done.
  void EvaluateAll(const Expr& expr, const Batch& batch, std::vector<Datum>& values);
  /// The floats of all matches for which EvaluateExtended would have no more to say. The others are
  /// missing: at a fault, beyond a double, and at 0, 1 or just below 1.
  void EvaluateOrdinary(const Expr& expr, const Batch& batch, std::vector<Datum>& values);

  /// A float that no double can hold comes back as a NaN that stands for it. This evaluator can
  /// read such a datum from a slot, or Widen it; equal floats have equal datums.
  Datum EvaluateExtended(const Expr& expr, const Batch& batch, std::size_t row);
  Datum ToExtended(const WideValue& wide);
  WideValue Widen(Datum value) const;
  /// The value of type `to` that equals the expression, or missing if there is none.
  Datum EvaluateAs(Type to, const Expr& expr, const Batch& batch, std::size_t row);

  /// The key of a param; nothing if part of it is missing.
  std::optional<std::vector<Datum>> KeyOf(const Expr& param, const Batch& batch, std::size_t row);

  bool Passes(const Condition& condition, const Batch& batch, std::size_t row) {
    return Compare(condition.comparator, condition.left, condition.right, batch, row) ==
           !condition.negated;
  }
  /// Sets `kept` to the matches that pass.
  void Select(const Condition& condition, const Batch& batch, std::vector<std::uint32_t>& kept);

  /// Orders two values of one type that are not missing.
  bool Less(Datum a, Datum b, Type type) const;

  bool has_failures() const { return !failures_.empty(); }
  /// The distinct failures since the last call.
  std::vector<Failure> TakeFailures() { return std::exchange(failures_, {}); }
  void ThrowIfFailed() const {
    if (has_failures()) throw failures_[0].ToError(*context_->program);
  }

 private:
  Datum Compute(const Expr& expr, const Batch& batch, std::size_t row);
  Value ComputeText(const Expr& expr, const Batch& batch, std::size_t row);
  Datum ComputeInteger(const Expr& expr, const Batch& batch, std::size_t row);
  Datum ComputeFails(const Expr& expr, const Batch& batch, std::size_t row);
  double Plain(const Expr& expr, const Batch& batch, std::size_t row);
  std::optional<WideValue> Wide(const Expr& expr, const Batch& batch, std::size_t row);
  std::optional<long double> Comparable(const Expr& expr, const Batch& batch, std::size_t row);
  std::optional<std::string_view> Text(const Expr& expr, const Batch& batch, std::size_t row,
                                       std::string& buffer);
  /// Nothing if a side is missing.
  std::optional<bool> Compare(Comparator comparator, const Expr& left, const Expr& right,
                              const Batch& batch, std::size_t row);
  std::optional<bool> CompareTexts(Comparator comparator, const Expr& left, const Expr& right,
                                   const Batch& batch, std::size_t row);
  Datum ComputeCast(const Expr& expr, const Batch& batch, std::size_t row);
  // These are in conditionals.cc.
  Datum ComputeConditional(const Expr& expr, const Batch& batch, std::size_t row);
  Datum ComputeConnective(const Expr& expr, const Batch& batch, std::size_t row);
  Datum ComputeIn(const Expr& expr, const Batch& batch, std::size_t row);
  Datum ComputeExtreme(const Expr& expr, const Batch& batch, std::size_t row);
  // These are in columnar.cc. One that returns false has left the work to be done match by match.
  class Scratch;
  /// The last results of an expression of one slot, each at the hash of its argument.
  using Memo = std::vector<std::pair<Datum, Datum>>;
  const Datum* ColumnOf(const Expr& expr, const Batch& batch, Scratch& scratch);
  bool ComputeAll(const Expr& expr, const Batch& batch, std::span<Datum> values);
  bool ComputeIntegers(const Expr& expr, const Batch& batch, std::span<Datum> values);
  void PlainAll(const Expr& expr, const Batch& batch, std::span<Datum> values);
  bool ComputeConditionals(const Expr& expr, const Batch& batch, std::span<Datum> values);
  const Datum* OrderedAs(Type type, const Expr& expr, const Batch& batch, Scratch& scratch);
  bool CompareAll(Comparator comparator, const Expr& left, const Expr& right, const Batch& batch);
  void Remembering(const void* key, const SlotSet& reads, const Batch& batch,
                   std::span<Datum> values, const std::function<Datum(std::size_t)>& compute);

  Datum Fail(const Expr& expr, ArithmeticFault fault);

  const EvalContext* context_;
  /// Columns that are not in use, and the result of CompareAll.
  std::vector<std::vector<Datum>> spare_columns_;
  std::vector<Truth> truths_;
  /// By the address of an expression or a condition.
  std::map<const void*, Memo> memos_;
  /// By their constants.
  std::map<std::pair<std::uint32_t, Comparator>, LikePattern> patterns_;
  /// The sorted items of each long kIn, or nothing unless all are constants.
  std::map<const Expr*, std::vector<Datum>> lists_;
  std::vector<Failure> failures_;
  /// What Wide last had to make 0 or infinite, which is no harm unless the result is too.
  const Expr* beyond_range_ = nullptr;
  std::vector<WideValue> extended_;
  std::map<WideValue, Datum> extended_datums_;
};

}  // namespace mvdb
