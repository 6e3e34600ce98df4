#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <cmath>

#include "index/learn/partition_function.h"

namespace mvdb {

/// A partition's priors and factors under some shifts. The priors are no longer scaled to a sum
/// of 1.
class ShiftedWeights final : public VariableSource {
 public:
  ShiftedWeights(VariableSource& model, std::span<const Factor> factors,
                 std::vector<WeightParameter> parameters)
      : model_(&model),
        grounded_(factors.begin(), factors.end()),
        factors_(grounded_),
        parameters_(std::move(parameters)) {}

  void Shift(std::span<const double> shifts) {
    for (const auto& [formula, factor, index] : parameters_) {
      if (factor == WeightParameter::kVariable) {
        multipliers_[formula.variable()] = ScaledExp(shifts[index]);
      } else {
        const Scaled odds = grounded_[factor].weight.Odds() * ScaledExp(shifts[index]);
        factors_[factor].weight =
            TupleWeight::FromOdds(WideFloat(odds.value(), 512 * odds.scale()));
      }
    }
  }

  const std::vector<Factor>& factors() const { return factors_; }
  const std::vector<WeightParameter>& parameters() const { return parameters_; }

  Mass Prior(VariableId variable) override {
    const Mass prior = model_->Prior(variable);
    const auto found = multipliers_.find(variable);
    return found == multipliers_.end() ? prior : Mass{prior.yes * found->second, prior.no};
  }
  std::uint32_t variable_count() const override { return model_->variable_count(); }
  std::string Describe(VariableId variable) override { return model_->Describe(variable); }
  std::string DescribeConstraint(const Factor& factor) override {
    return model_->DescribeConstraint(factor);
  }

 private:
  VariableSource* model_;
  std::vector<Factor> grounded_;
  std::vector<Factor> factors_;
  std::vector<WeightParameter> parameters_;
  boost::unordered_flat_map<VariableId, Scaled> multipliers_;
};

}  // namespace mvdb
