#pragma once

#include <optional>

#include "engine/answering/helpers.h"
#include "query/lifted/safe_union.h"

namespace mvdb {

/// Decides when a relation of a query is solved as a SafeUnion. That reads whole relations, so it
/// goes first only where the joins would too. Otherwise it waits for an answer whose lineage is
/// hard.
class UnionMethod {
 public:
  /// All must outlive it. `cost` is that of the relation's plan, if it has one.
  UnionMethod(const DefinedRelation& relation, const EvalContext& context,
              IndependentTuples& tuples, Inference& inference, Helpers& helpers,
              std::optional<double> cost = {})
      : relation_(&relation),
        context_(&context),
        tuples_(&tuples),
        inference_(&inference),
        helpers_(&helpers),
        cost_(cost) {}

  /// All its rows, with Events as their lineage. Nothing if they are to be found by joins.
  std::optional<Rows> AllRows();
  /// The probability of a row. The tuples that views or evidence tie must be few.
  std::optional<Estimate> Solve(const Rows& rows, std::size_t row);

 private:
  /// Null unless the relation has that form.
  lifted::SafeUnion* Union();
  double CostOfJoins() const;
  std::uint64_t RowsRead();
  std::optional<Rows> OneByOne(double cost);
  bool MaySolve();
  bool FindTied();
  std::optional<double> SumOverWorlds(std::span<const Datum> answer, lifted::FixedTuples& fixed);

  const DefinedRelation* relation_;
  const EvalContext* context_;
  IndependentTuples* tuples_;
  Inference* inference_;
  Helpers* helpers_;
  std::optional<double> cost_;
  bool is_unfolded_ = false;
  std::optional<lifted::SafeUnion> union_;
  std::optional<std::vector<VariableId>> tied_;
  bool has_failed_ = false;
};

}  // namespace mvdb
