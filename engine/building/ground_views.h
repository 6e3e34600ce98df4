#pragma once

#include <vector>

#include "index/compile/ground_model.h"
#include "query/structure/tuple_order.h"
#include "storage/texts/dictionary.h"

namespace mvdb {

/// A grounded model in memory, as the compiler sees it. All that it is given must outlive it.
class GroundViews : public GroundModel {
 public:
  GroundViews(const Program& program, const std::vector<Relation>& relations, Lineage& lineage,
              Dictionary& dictionary)
      : relations_(&relations),
        lineage_(&lineage),
        dictionary_(&dictionary),
        tuples_(relations),
        order_(program, relations, dictionary) {}

  /// Every view tuple, choice, block of a clustering and verdict. It adds a gate for each choice.
  std::vector<Factor> Factors(bool with_verdicts = true);
  /// What Factors has found that is probably not meant.
  const std::vector<std::string>& warnings() const { return warnings_; }

  const GateSource& gates() const override { return *lineage_; }
  std::uint32_t variable_count() const override { return tuples_.variable_count(); }
  Mass Prior(VariableId variable) override {
    const auto [relation, row] = tuples_[variable];
    return RowWeights(*relation, nullptr)[row].VariablePrior();
  }
  std::string Describe(VariableId variable) override {
    return DescribeTuple(tuples_[variable], nullptr, *dictionary_);
  }
  std::string ViewName(std::uint32_t view) override {
    const Relation& relation = (*relations_)[view];
    return relation.has_verdicts() ? "the verdicts on " + relation.owner() : relation.owner();
  }
  std::string DescribeConstraint(const Factor& factor) override;
  bool SortIfInversionFree(std::span<const Factor> factors,
                           std::span<VariableId> variables) override;

 private:
  void AddChoices(std::uint32_t number, std::vector<Factor>& factors);
  void AddBlocks(std::uint32_t number, std::vector<Factor>& factors);
  void AddVerdicts(std::uint32_t number, std::vector<Factor>& factors);

  const std::vector<Relation>* relations_;
  Lineage* lineage_;
  Dictionary* dictionary_;
  VariableTuples tuples_;
  TupleOrder order_;
  std::vector<std::string> warnings_;
};

}  // namespace mvdb
