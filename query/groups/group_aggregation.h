#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "query/expressions/expression.h"
#include "query/joins/aggregate_solver.h"

namespace mvdb {

/// What one aggregate of a group takes in: a term for each distinct value or binding.
struct AggregateInput {
  std::vector<AggregateTerm> terms;
  /// Whether some match has no term, since its value is missing.
  bool has_gaps = false;
};

/// A group's aggregates as an Aggregation, and what each state of that means.
class GroupAggregation {
 public:
  using Amount = Aggregation::Amount;
  using State = std::span<const Amount>;

  /// `group` has one row, with the group's slots. `presence` says when the group has a match, and
  /// is asked only if it needs one.
  GroupAggregation(const Rule& rule, std::span<AggregateInput> inputs, Batch group,
                   const std::function<Formula()>& presence, ExpressionEvaluator& expressions,
                   const Program& program);

  const Aggregation& aggregation() const { return aggregation_; }

  /// Whether the aggregates are only compared with bounds, so that a few ranges of each part tell
  /// all.
  bool has_ranges() const { return has_ranges_; }
  /// With ranges, the least state of each; otherwise every state that independent terms could make.
  Distribution Candidates() const;
  /// Where the range that starts at `amount` ends, unless it is the last.
  std::optional<Amount> RangeEnd(std::size_t part, Amount amount) const;

  /// Whether the group is there in this state.
  bool IsPresent(State state) const;
  Datum ValueOf(std::size_t aggregate, State state) const;

 private:
  struct Reading {
    std::size_t part = 0;
    /// The part that is 0 where no term holds; for an average, their number.
    std::size_t any = 0;
    bool has_gaps = false;
    /// For a minimum or a maximum, the value of each amount from 1.
    std::vector<Datum> ranked;
    /// For a sum of floats, the power of 2 that amounts count in.
    int exponent = 0;
  };
  struct Entry {
    Formula formula;
    std::size_t part;
    Amount amount;
  };

  std::size_t AddPart(bool is_max, std::span<const AggregateTerm> terms,
                      const std::function<Amount(std::size_t)>& amount);
  void AddAggregate(const Expr& aggregate, AggregateInput& input);
  std::vector<Amount> AmountsToSum(const Expr& aggregate, std::span<const AggregateTerm> terms,
                                   int& exponent) const;
  bool FindCuts(std::size_t aggregate);
  void MergeEntries();

  const Rule* rule_;
  Batch group_;
  ExpressionEvaluator* expressions_;
  const Program* program_;
  Aggregation aggregation_;
  std::vector<Entry> entries_;
  std::vector<Reading> readings_;
  std::optional<std::size_t> presence_;
  /// By part: its least and largest amount, and where its ranges start.
  std::vector<std::pair<Amount, Amount>> extremes_;
  std::vector<std::vector<Amount>> cuts_;
  bool has_ranges_ = true;
};

}  // namespace mvdb
