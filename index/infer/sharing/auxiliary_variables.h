#pragma once

#include <vector>

#include "index/circuits/variable_source.h"
#include "mvdb/error.h"

namespace mvdb {

/// A model's variables, and after them independent ones that stand in for whole formulas.
class AuxiliaryVariables final : public VariableSource {
 public:
  explicit AuxiliaryVariables(VariableSource& model)
      : model_(&model), first_(model.variable_count()) {}

  /// A constant if the mass is all on one side. `example` is a variable of the formula, for
  /// messages.
  Formula Add(Mass mass, VariableId example) {
    if (mass.yes.is_zero() || mass.no.is_zero())
      return Formula::True().NegatedIf(mass.yes.is_zero());
    if (variable_count() >= kMaxFormulaIndex)
      throw Error(ErrorCode::kLimit, "a query has at most 2^30 variables");
    added_.emplace_back(mass, example);
    return Formula::Variable(VariableId{variable_count() - 1});
  }

  std::uint32_t variable_count() const override {
    return first_ + static_cast<std::uint32_t>(added_.size());
  }
  Mass Prior(VariableId variable) override {
    return Index(variable) < first_ ? model_->Prior(variable)
                                    : added_[Index(variable) - first_].first;
  }
  std::string Describe(VariableId variable) override {
    return model_->Describe(Index(variable) < first_ ? variable
                                                     : added_[Index(variable) - first_].second);
  }
  std::string DescribeConstraint(const Factor& factor) override {
    return model_->DescribeConstraint(factor);
  }

 private:
  VariableSource* model_;
  std::uint32_t first_;
  std::vector<std::pair<Mass, VariableId>> added_;
};

}  // namespace mvdb
