#pragma once

#include <functional>
#include <string>
#include <variant>

#include "query/expressions/expression.h"

namespace mvdb {

/// The probabilities of a choice are taken to sum to 1 if they come this close.
inline constexpr double kChoiceSlack = 1e-6;

/// The weight, or what is wrong with it.
std::variant<TupleWeight, std::string> ToWeight(WideValue number, bool is_probability);

/// Evaluates a rule's weight for each row of `batch` into TupleWeight datums. An error points at
/// the weight, and `describe(row)` names the tuple in it.
std::vector<Datum> EvaluateWeights(const Rule& rule, const Batch& batch, const EvalContext& context,
                                   ExpressionEvaluator& expressions,
                                   const std::function<std::string(std::size_t)>& describe);

/// "Score(41)", for the first columns of a row.
std::string DescribeRow(const Relation& schema, const Columns& columns, std::size_t row,
                        Texts& texts);

}  // namespace mvdb
