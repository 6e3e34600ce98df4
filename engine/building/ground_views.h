#pragma once

#include <vector>

#include "index/compile/ground_model.h"
#include "query/structure/tuple_order.h"
#include "storage/changes/snapshot.h"
#include "storage/texts/dictionary.h"

namespace mvdb {

/// A grounded model, as the compiler sees it. All that it is given must outlive it.
class GroundViews : public GroundModel {
 public:
  GroundViews(const Program& program, const std::vector<Relation>& relations, Lineage& lineage,
              Dictionary& dictionary)
      : relations_(&relations),
        lineage_(&lineage),
        texts_(&dictionary),
        tuples_(relations),
        order_(std::make_shared<TupleOrder>(program)) {}

  /// A stored one, for one thread. `lineage` continues its gates.
  GroundViews(const Snapshot& snapshot, std::shared_ptr<TupleOrder> order, Lineage& lineage,
              Texts& texts, Pager& pager)
      : relations_(&snapshot.manifest().relations),
        lineage_(&lineage),
        texts_(&texts),
        pager_(&pager),
        tuples_(snapshot.variables()),
        order_(std::move(order)) {}

  /// Every view tuple, choice, block of a clustering and verdict. It adds a gate for each choice.
  std::vector<Factor> Factors(bool with_verdicts = true);
  // These add the factors of some rows of the relation `number`.
  void AddViewTuples(std::uint32_t number, std::span<const Row> rows, std::vector<Factor>& factors);
  void AddVerdicts(std::uint32_t number, std::span<const Row> rows, std::vector<Factor>& factors);
  /// The rows are those of one key.
  void AddChoice(std::uint32_t number, std::span<const Row> rows, bool needs_one,
                 std::vector<Factor>& factors);
  /// The rows are the first of each block, in the relation of the clustering's blocks.
  void AddBlocks(std::uint32_t number, std::span<const Row> rows, std::vector<Factor>& factors);

  /// What these have found that is probably not meant.
  const std::vector<std::string>& warnings() const { return warnings_; }

  const GateSource& gates() const override { return *lineage_; }
  std::uint32_t variable_count() const override { return tuples_.variable_count(); }
  Mass Prior(VariableId variable) override {
    const auto [relation, row] = tuples_[variable];
    return RowWeights(*relation, pager_)[row].VariablePrior();
  }
  std::string Describe(VariableId variable) override {
    return DescribeTuple(tuples_[variable], pager_, *texts_);
  }
  std::string ViewName(std::uint32_t view) override {
    const Relation& relation = (*relations_)[view];
    return relation.has_verdicts() ? "the verdicts on " + relation.owner() : relation.owner();
  }
  std::string DescribeConstraint(const Factor& factor) override;
  bool SortIfInversionFree(std::span<const Factor> factors,
                           std::span<VariableId> variables) override;

 private:
  const std::vector<Relation>* relations_;
  Lineage* lineage_;
  Texts* texts_;
  Pager* pager_ = nullptr;
  VariableTuples tuples_;
  std::shared_ptr<TupleOrder> order_;
  std::vector<std::string> warnings_;
};

/// All that `GroundViews` reads of a model's relations. Without a pager, they must be in memory.
std::vector<Array*> ArraysToCompile(std::span<Relation> relations);

}  // namespace mvdb
