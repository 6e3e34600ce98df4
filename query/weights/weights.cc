#include "query/weights/weights.h"

#include <fmt/core.h>

#include <algorithm>
#include <variant>

namespace mvdb {
namespace {

/// Whether a value that was stored as 0 could be behind the weight.
bool ReadsFloat(const Expr& expr) {
  return (expr.op == Op::kSlot && expr.type == Type::kFloat) ||
         std::ranges::any_of(expr.arguments, ReadsFloat);
}

}  // namespace

std::variant<TupleWeight, std::string> ToWeight(WideValue number, bool is_probability) {
  const WideFloat one(1);
  WideFloat odds = number.value;
  if (odds.mantissa() < 0 || (is_probability && odds > one)) {
    return fmt::format("is {}, and {}", FormatDouble(odds.ToDouble()),
                       is_probability ? "must be from 0 to 1"
                                      : "cannot be negative; a weight below 1 discourages");
  }
  if (is_probability && odds == one && number.swallowed.mantissa() < 0) {
    odds = one / -number.swallowed;
  } else if (is_probability && !number.error.is_zero() && one - odds > number.error) {
    odds = odds / (one - odds - number.error);
  } else if (is_probability && odds.FitsDouble()) {
    return TupleWeight::FromProbability(odds.ToDouble());
  }
  if (std::abs(odds.exponent()) < TupleWeight::kExponentLimit) return TupleWeight::FromOdds(odds);
  return "overflows the range of a weight, about exp(-1.1e7) to exp(1.1e7)";
}

std::vector<Datum> EvaluateWeights(const Rule& rule, const Batch& batch, const EvalContext& context,
                                   ExpressionEvaluator& expressions,
                                   const std::function<std::string(std::size_t)>& describe) {
  if (!rule.weight) return {};
  const SourceText& source = context.program->source;
  const Expr& expr = *rule.weight;
  const bool is_probability = rule.weight_is_probability;
  const auto about = [&](std::size_t row) {
    return describe(row) + (is_probability ? ": its weight, a probability, " : ": its weight ");
  };
  const std::size_t underflow = context.underflow != nullptr && !rule.source && ReadsFloat(expr)
                                    ? context.underflow->load()
                                    : 0;
  std::vector<Datum> weights(batch.size);
  for (std::size_t row = 0; row < batch.size; ++row) {
    Tick();
    const Datum value = expressions.EvaluateExtended(expr, batch, row);
    if (const double plain = ToDouble(value); plain > 0 && (plain < 1 || !is_probability)) {
      weights[row] =
          (is_probability ? TupleWeight::FromProbability(plain) : TupleWeight::FromOdds(plain))
              .ToDatum();
      continue;
    }
    if (rule.is_choice && is_probability && ToDouble(value) > 1 &&
        ToDouble(value) <= 1 + kChoiceSlack) {
      weights[row] = TupleWeight::Always().ToDatum();
      continue;
    }
    if (expressions.has_failures()) {
      const Error error = expressions.TakeFailures()[0].ToError(*context.program);
      throw error.WithCause(about(row) + "has no value: " + error.cause());
    }
    if (value == kMissing)
      throw source.ErrorAt(expr.at, ErrorCode::kWeight, about(row) + "is missing");
    const auto weight = ToWeight(expressions.Widen(value), is_probability);
    if (const auto* fault = std::get_if<std::string>(&weight))
      throw source.ErrorAt(expr.at, ErrorCode::kWeight, about(row) + *fault);
    if (underflow != 0 && std::get<0>(weight).is_fixed()) {
      throw source.ErrorAt(underflow, ErrorCode::kArithmetic,
                           about(row) +
                               "would be hard, and this expression underflows a float to 0; write "
                               "it in the weight, which has a wider range");
    }
    weights[row] = std::get<0>(weight).ToDatum();
  }
  return weights;
}

std::string DescribeRow(const Relation& schema, const Columns& columns, std::size_t row,
                        Texts& texts) {
  std::vector<Value> values;
  values.reserve(schema.columns.size());
  for (const Column& column : schema.columns)
    values.push_back(ToValue(columns[values.size()][row], column.type, texts));
  return DescribeValues(schema, values);
}

}  // namespace mvdb
