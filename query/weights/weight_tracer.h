#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <functional>

#include "query/expressions/expression.h"
#include "query/weights/weight_tapes.h"

namespace mvdb {

/// Writes the tapes of one rule's weights. For one thread.
class WeightTracer {
 public:
  using Nodes = std::vector<Tape::Node>;
  /// Appends the tape of one of the rule's aggregates for the group in a row.
  using AggregateTracer = std::function<void(std::size_t aggregate, std::size_t row, Nodes&)>;

  /// Whether the rule has tapes to write. All of a choice's weights count, since each bears on the
  /// rest.
  static bool IsNeeded(const Rule& rule, const EvalContext& context);

  WeightTracer(const Rule& rule, WeightTapes& tapes, ExpressionEvaluator& expressions)
      : rule_(&rule), tapes_(&tapes), expressions_(&expressions) {}

  /// Appends the tape of an expression over the body's slots, which has a value.
  void TraceMatch(const Expr& expr, const Batch& matches, std::size_t row, Nodes& nodes) {
    Trace(expr, matches, row, nullptr, nodes);
  }

  /// Returns a tag for the weight of each group.
  std::vector<Datum> TraceWeights(const Batch& groups, const AggregateTracer& aggregates = {});

 private:
  bool Varies(const Expr& expr, bool is_of_group);
  void Trace(const Expr& expr, const Batch& batch, std::size_t row,
             const AggregateTracer* aggregates, Nodes& nodes);

  const Rule* rule_;
  WeightTapes* tapes_;
  ExpressionEvaluator* expressions_;
  boost::unordered_flat_map<const Expr*, bool> varies_;
  /// Of the params that have no key.
  boost::unordered_flat_map<std::uint32_t, std::uint32_t> numbers_;
};

}  // namespace mvdb
