#include "query/expressions/column_arithmetic.h"

#include <cmath>

#include "query/expressions/arithmetic.h"

namespace mvdb {
namespace {

/// A float that the fast path cannot compute is some NaN, and such an int is missing.
void Compute(const Expr& expr, const Batch& batch, std::span<const Datum> constants,
             std::vector<Datum>& values) {
  if (expr.op == Op::kSlot)
    return values.assign(batch.slots[expr.index].begin(),
                         batch.slots[expr.index].begin() + static_cast<std::ptrdiff_t>(batch.size));
  if (expr.op == Op::kConstant) return values.assign(batch.size, constants[expr.index]);
  if (expr.op >= Op::kParam || (expr.type == Type::kInt && expr.arguments[0].type != Type::kInt))
    return values.assign(batch.size, kMissing);
  Compute(expr.arguments[0], batch, constants, values);

  if (expr.op == Op::kToFloat) {
    for (Datum& value : values)
      value = value == kMissing ? kMissing : std::bit_cast<Datum>(static_cast<double>(value));
    return;
  }
  std::vector<Datum> others(batch.size);
  if (expr.arguments.size() > 1) Compute(expr.arguments[1], batch, constants, others);
  ApplyToColumns(expr.op, expr.type, values, others);
}

}  // namespace

void ComputeFastPath(const Expr& expr, const Batch& batch, std::span<const Datum> constants,
                     std::vector<Datum>& values) {
  if (expr.type != Type::kFloat) return values.assign(batch.size, kMissing);
  Compute(expr, batch, constants, values);
  for (Datum& value : values) {
    const double number = ToDouble(value);
    if (std::isnan(number) || number == 0 || (number <= 1 && number > 1 - 1e-6)) value = kMissing;
  }
}

}  // namespace mvdb
