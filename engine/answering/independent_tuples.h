#pragma once

#include <vector>

#include "index/infer/inference.h"
#include "query/expressions/context.h"
#include "query/joins/event.h"
#include "storage/changes/snapshot.h"

namespace mvdb {

/// The probability of a row, if a lifted plan has left no formula for it.
inline std::optional<Estimate> LiftedEstimate(const Rows& rows, std::size_t row) {
  if (rows.lineage.empty() || Event(rows.lineage[row]).is_formula()) return std::nullopt;
  return Estimate{std::min(1.0, Event(rows.lineage[row]).yes())};
}

/// Whether some rows may share long chains of gates, and so are best solved together.
inline bool AreDeep(const Rows& rows, const Relation& schema) {
  return schema.is_deep &&
         std::ranges::all_of(rows.lineage, [](Datum cell) { return Event(cell).is_formula(); });
}

/// Knows which tuples the lifted plans of a query may take as probabilities. For one thread.
///
/// A helper that is lifted gives each of its rows a new variable. A rule that is the helper's only
/// reader takes those as probabilities again.
class IndependentTuples final : public Independence {
 public:
  /// For the helpers. All must outlive it.
  IndependentTuples(const Snapshot& snapshot, const EvalContext& context, Inference& inference)
      : snapshot_(&snapshot), context_(&context), inference_(&inference) {}
  /// For the rules of `answers`, whose rows `inference` solves.
  IndependentTuples(const IndependentTuples& helpers, Inference& inference,
                    const DefinedRelation& answers)
      : snapshot_(helpers.snapshot_),
        context_(helpers.context_),
        inference_(&inference),
        answers_(&answers),
        made_(helpers.made_) {}

  /// Says that the variables from `first` on were made for the rows of this helper.
  void NoteHelper(std::uint32_t relation, std::uint32_t first);

  /// As TiedRows, for a relation of the model's own tuples, whoever else reads it.
  std::uint64_t CountTied(const Relation& relation, double most_rows);

  bool is_for_answers() const override { return answers_ != nullptr; }
  bool is_exact() const override { return inference_->estimator() == nullptr; }
  std::uint64_t TiedRows(std::uint32_t relation, double most_rows) override;
  Event EventOf(std::uint32_t relation, Formula formula) override;
  bool has_marginals() const override {
    return answers_ != nullptr && answers_->rules.size() == 1 && !inference_->needs_chains() &&
           inference_->given_variables().empty();
  }
  MarginalReader NewMarginalReader() const override;
  Formula FormulaOf(Event event) override;

 private:
  struct Variables {
    std::uint32_t first = 0;
    std::uint32_t end = 0;
  };

  bool IsReadOnce(std::uint32_t relation);
  void CountReaders();

  const Snapshot* snapshot_;
  const EvalContext* context_;
  Inference* inference_;
  const DefinedRelation* answers_ = nullptr;
  /// By relation: the variables that were made for it, and how many atoms read it.
  std::vector<Variables> made_;
  std::vector<unsigned> readers_;
  /// Whether some atom reads a lineage of the model, which may have any tuple in it.
  bool reads_lineage_ = false;
};

}  // namespace mvdb
