#pragma once

#include <optional>
#include <vector>

#include "query/lifted/union_evaluation.h"

namespace mvdb::lifted {

/// Solves a relation of a query without lineage, where it is a safe union of conjunctive queries
/// that reads some relation twice or joins by an inequality. It takes all tuples to be independent.
class SafeUnion {
 public:
  /// Nothing unless the relation has that form. Whether it is safe shows only once rows are read.
  /// `context` must outlive the result.
  static std::optional<SafeUnion> Of(const DefinedRelation& relation, const EvalContext& context);

  /// The uncertain relations that it reads, and the certain ones. Each is read whole.
  const std::vector<std::uint32_t>& uncertain() const { return uncertain_; }
  const std::vector<std::uint32_t>& certain() const { return certain_; }

  /// All answers at once. Nothing unless it is safe, and every atom has each variable of the head.
  std::optional<Probabilities> Answers();
  /// Distinct rows among which all the answers are. Nothing unless one atom of each conjunction has
  /// all the variables of its head.
  std::optional<Rows> Candidates();
  /// Nothing unless it is safe for this answer.
  std::optional<double> ProbabilityOf(std::span<const Datum> answer, const FixedTuples& fixed);

 private:
  SafeUnion(UnfoldedQuery query, std::size_t head_size, const EvalContext& context)
      : query_(std::move(query)), head_size_(head_size), context_(&context) {}

  void ApplyFilters();
  std::optional<Probabilities> Solve(const std::vector<UnfoldedRule>& rules, std::size_t head_size,
                                     const FixedTuples& fixed);

  UnfoldedQuery query_;
  std::size_t head_size_;
  const EvalContext* context_;
  std::vector<std::uint32_t> uncertain_;
  std::vector<std::uint32_t> certain_;
  /// By filter and by row.
  std::vector<std::vector<bool>> passed_;
};

}  // namespace mvdb::lifted
