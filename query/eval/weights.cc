#include "query/eval/weights.h"

#include <fmt/core.h>

namespace mvdb {
namespace {

/// What is wrong with a weight, or nothing.
std::string FaultOf(Datum value, bool is_probability) {
  if (value == kMissing) return "is missing";
  const std::string number = FormatDouble(ToDouble(value));
  if (is_probability) return fmt::format("is {}, and must be from 0 to 1", number);
  return fmt::format("is {}, and cannot be negative; a weight below 1 discourages", number);
}

}  // namespace

std::vector<Datum> EvaluateWeights(const Rule& rule, const Batch& batch, const EvalContext& context,
                                   const std::function<std::string(std::size_t)>& describe) {
  if (!rule.weight) return {};
  const Expr& expr = *rule.weight;
  const bool is_probability = rule.weight_is_probability;
  const std::string_view role = is_probability ? "weight, a probability," : "weight";
  ExpressionEvaluator expressions(context);
  std::vector<Datum> weights(batch.size);
  for (std::size_t row = 0; row < batch.size; ++row) {
    Datum value = kMissing;
    try {
      value = expressions.Evaluate(expr, batch, row);
    } catch (const Error& error) {
      if (error.code() != ErrorCode::kArithmetic) throw;
      throw error.WithCause(
          fmt::format("{}: its {} has no value: {}", describe(row), role, error.cause()));
    }
    const double number = ToDouble(value);
    if (value == kMissing || number < 0 || (is_probability && number > 1)) {
      throw context.program->source.ErrorAt(
          expr.at, ErrorCode::kWeight,
          fmt::format("{}: its {} {}", describe(row), role, FaultOf(value, is_probability)));
    }
    weights[row] =
        (is_probability ? TupleWeight::FromProbability(number) : TupleWeight::FromOdds(number))
            .ToDatum();
  }
  return weights;
}

std::string DescribeRow(const Relation& schema, const Columns& columns, std::size_t row,
                        Texts& texts) {
  std::vector<Value> values;
  values.reserve(schema.columns.size());
  for (const Column& column : schema.columns)
    values.push_back(ToValue(columns[values.size()][row], column.type, texts));
  return ToLiteral(schema.name, values);
}

}  // namespace mvdb
