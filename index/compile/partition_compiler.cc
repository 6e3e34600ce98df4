#include "index/compile/partition_compiler.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <set>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "base/log.h"
#include "base/text.h"
#include "index/sat/hard_constraints.h"
#include "index/tuning.h"
#include "storage/columns/array.h"

namespace mvdb {
namespace {

/// A key starts with this, or else with whether its views are inversion-free.
constexpr std::uint32_t kFlatKey = 2;

/// Everything that a shape depends on, so that the cache cannot change a result.
void EncodeKey(const Circuit& circuit, bool is_inversion_free, std::vector<std::uint32_t>& key) {
  key.assign({is_inversion_free ? 1U : 0U, circuit.gates.gate_count()});
  key.insert(key.end(), circuit.gates.ends().begin(), circuit.gates.ends().end());
  for (const Formula input : circuit.gates.inputs()) key.push_back(input.bits());
  for (const Formula root : circuit.roots) key.push_back(root.bits());
  key.insert(key.end(), circuit.soft.begin(), circuit.soft.end());
}

}  // namespace

const CompiledPartition& PartitionCompiler::Compile(std::span<const Factor> factors) {
  const std::shared_ptr<const Shape> shape = ShapeOf(factors);
  if (!shape) return compiled_ = {PartitionKind::kSampled, {variables_}};
  compiled_.kind = PartitionKind::kObdd;
  compiled_.width = shape->width();
  shape->Instantiate(variables_, factors, *model_, compiled_.diagram);
  return compiled_;
}

/// From the cache if it can. Leaves the shape's variables in `variables_`.
std::shared_ptr<const Shape> PartitionCompiler::ShapeOf(std::span<const Factor> factors) {
  const Circuit* circuit = nullptr;
  bool is_inversion_free = false;
  key_.clear();
  if (!EncodeFlatKey(factors)) {
    circuit = &Cut(factors, is_inversion_free);
    variables_ = circuit->variables;
    key_.clear();
    if (circuit->size() <= tuning::kLargestCachedCircuit)
      EncodeKey(*circuit, is_inversion_free, key_);
  }
  const std::string_view key(reinterpret_cast<const char*>(key_.data()),
                             key_.size() * sizeof key_[0]);
  if (const auto known = shapes_.find(key); known != shapes_.end()) return known->second;
  if (circuit == nullptr) circuit = &Cut(factors, is_inversion_free);
  std::shared_ptr<const Shape> shape = MakeShape(*circuit, factors, is_inversion_free);
  if (!key.empty()) Remember(key, shape);
  return shape;
}

/// Most partitions are a few variables under gates without gates below them. Their key is read
/// straight off the factors, which costs a fraction of cutting their circuit.
bool PartitionCompiler::EncodeFlatKey(std::span<const Factor> factors) {
  if (factors.size() > tuning::kLargestCachedCircuit) return false;
  const GateSource& gates = model_->gates();
  variables_.clear();
  key_.push_back(kFlatKey);
  for (const Factor& factor : factors) {
    const std::span<const Formula> inputs = factor.formula.is_gate()
                                                ? gates.Inputs(factor.formula.index())
                                                : std::span(&factor.formula, 1);
    key_.push_back(static_cast<std::uint32_t>(inputs.size() << 3 | (factor.hard() ? 4 : 0) |
                                              (factor.formula.bits() & 3)));
    for (const Formula input : inputs) {
      std::uint32_t seen = 0;
      while (seen < variables_.size() && variables_[seen] != input.variable()) ++seen;
      if (input.is_gate() || seen == tuning::kFewPartitionVariables) return false;
      if (seen == variables_.size()) variables_.push_back(input.variable());
      key_.push_back(input.WithIndex(seen).bits());
    }
  }
  // The circuit numbers its variables in ascending order.
  for (const VariableId variable : variables_) {
    key_.push_back(static_cast<std::uint32_t>(
        std::ranges::count_if(variables_, [&](VariableId other) { return other < variable; })));
  }
  std::ranges::sort(variables_);
  return true;
}

void PartitionCompiler::Remember(std::string_view key, std::shared_ptr<const Shape> shape) {
  cached_size_ += key.size() + (shape ? 8 * shape->node_count() : 0);
  if (cached_size_ > tuning::kShapeCacheSize) {
    shapes_.clear();
    cached_size_ = 0;
  }
  shapes_.emplace(key, std::move(shape));
}

Circuit& PartitionCompiler::Cut(std::span<const Factor> factors, bool& is_inversion_free) {
  roots_.clear();
  for (const Factor& factor : factors) roots_.push_back(factor.formula);
  const auto arrange = [&](std::span<VariableId> variables) {
    is_inversion_free = variables.size() > tuning::kFewPartitionVariables &&
                        model_->SortIfInversionFree(factors, variables);
  };
  Circuit& circuit = cutter_.Cut(model_->gates(), roots_, std::cref(arrange));
  for (std::size_t i = 0; i < factors.size(); ++i) circuit.soft[i] = !factors[i].hard();
  return circuit;
}

std::shared_ptr<const Shape> PartitionCompiler::MakeShape(const Circuit& circuit,
                                                          std::span<const Factor> factors,
                                                          bool is_inversion_free) {
  OrderSearch search(circuit, synthesizer_, *budget_);
  const auto naming = [&](const Error& error) {
    return error.WithCause(fmt::format("cannot compile {}{}: {}", Describe(circuit, factors),
                                       search.DescribeWidth(), error.cause()));
  };
  try {
    search.Offer(GivenOrder(circuit), is_inversion_free);
    if (circuit.variables.size() > tuning::kFewPartitionVariables) search.OfferStructural();
    const NodeId root = search.Build();
    if (root != NodeId::kFalse)
      return std::make_shared<Shape>(synthesizer_, root, circuit.variables.size(), *budget_);
  } catch (const ObddTooLarge& failure) {
    const Error error = naming(ToError(failure, *budget_));
    if (!approximate_)
      throw error.WithCause(error.cause() +
                            ", or --approximate answers this partition by sampling");
    if (!HardConstraints(model_->gates(), factors).HasWorld())
      ThrowNoPossibleWorld(*model_, factors);
    Log(LogLevel::kWarn, "sampling {}", Describe(circuit, factors));
    return nullptr;
  } catch (const Error& error) {
    throw naming(error);
  }
  ThrowNoPossibleWorld(*model_, factors);
}

std::string PartitionCompiler::Describe(const Circuit& circuit,
                                        std::span<const Factor> factors) const {
  std::set<std::uint32_t> views;
  for (const Factor& factor : factors) views.insert(factor.view);
  std::string names;
  for (const std::uint32_t view : views)
    names += (names.empty() ? "" : ", ") + model_->ViewName(view);
  return fmt::format("a partition of {}, tied by {} of {}", model_->DescribeSome(circuit.variables),
                     Counted(factors.size(), "view tuple"), names);
}

}  // namespace mvdb
