#pragma once

#include <optional>
#include <string>
#include <vector>

#include "query/eval/context.h"
#include "query/eval/text_functions.h"

namespace mvdb {

/// Evaluates expressions and conditions over the matches of a batch. For one thread.
class ExpressionEvaluator {
 public:
  explicit ExpressionEvaluator(const EvalContext& context) : context_(&context) {}

  Datum Evaluate(const Expr& expr, const Batch& batch, std::size_t row) {
    if (expr.op == Op::kSlot) return batch.slots[expr.index][row];
    if (expr.op == Op::kConstant) return context_->constants[expr.index];
    return Compute(expr, batch, row);
  }

  void EvaluateAll(const Expr& expr, const Batch& batch, std::vector<Datum>& values);

  /// Sets `kept` to the matches that pass.
  void Select(const Condition& condition, const Batch& batch, std::vector<std::uint32_t>& kept);

  /// Orders two values of one type that are not missing.
  bool Less(Datum a, Datum b, Type type) const;

  /// Checks that an int result is not the reserved one.
  Datum CheckedInteger(const Expr& expr, bool overflowed, Datum result) const;
  /// Checks that a float result is a number.
  Datum CheckedFloat(const Expr& expr, double result) const;

 private:
  Datum Compute(const Expr& expr, const Batch& batch, std::size_t row);
  Datum ComputeInteger(const Expr& expr, Datum a, Datum b) const;
  Datum ComputeFloat(const Expr& expr, double a, double b) const;
  std::optional<std::string_view> Text(const Expr& expr, const Batch& batch, std::size_t row,
                                       std::string& buffer);
  bool Passes(const Condition& condition, const Batch& batch, std::size_t row);
  bool TextPasses(const Condition& condition, const Batch& batch, std::size_t row);
  [[noreturn]] void Fail(const Expr& expr, const std::string& cause) const;

  const EvalContext* context_;
  std::vector<Datum> left_;
  std::vector<Datum> right_;
  std::optional<LikePattern> pattern_;
};

/// The value of type `to` that equals `value`, or missing if there is none.
Datum ConvertExactly(Datum value, Type from, Type to);

}  // namespace mvdb
