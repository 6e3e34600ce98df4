#include "index/compile/partition_compiler.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "config/text.h"
#include "storage/array.h"

namespace mvdb {
namespace {

/// Any order does for a partition this small.
constexpr std::size_t kFewVariables = 12;
constexpr std::size_t kLargestCachedCircuit = 4096;
/// In nodes and key bytes together.
constexpr std::size_t kCacheSize = 32 << 20;
constexpr std::size_t kLargestClashShown = 8;

template <typename Element>
void AppendBytes(std::string& key, const std::vector<Element>& elements) {
  const auto count = static_cast<std::uint32_t>(elements.size());
  key.append(reinterpret_cast<const char*>(&count), sizeof count);
  key.append(reinterpret_cast<const char*>(elements.data()), count * sizeof(Element));
}

/// Everything that a shape depends on, so that the cache cannot change a result.
void EncodeShapeKey(const Circuit& circuit, bool is_inversion_free, std::string& key) {
  key.assign(1, is_inversion_free ? 'i' : '-');
  AppendBytes(key, circuit.gates.ends());
  AppendBytes(key, circuit.gates.inputs());
  AppendBytes(key, circuit.roots);
  for (const bool soft : circuit.soft) key += soft ? 's' : 'h';
}

}  // namespace

const Diagram& PartitionCompiler::Compile(std::span<const Factor> factors) {
  bool is_inversion_free = false;
  const Circuit& circuit = Cut(factors, is_inversion_free);
  std::shared_ptr<const Shape> shape;
  if (circuit.size() > kLargestCachedCircuit) {
    shape = MakeShape(circuit, factors, is_inversion_free);
  } else {
    EncodeShapeKey(circuit, is_inversion_free, key_);
    if (const auto known = shapes_.find(key_); known != shapes_.end()) {
      shape = known->second;
    } else {
      shape = MakeShape(circuit, factors, is_inversion_free);
      cached_size_ += key_.size() + (8 * shape->node_count());
      if (cached_size_ > kCacheSize) {
        shapes_.clear();
        cached_size_ = 0;
      }
      shapes_.emplace(key_, shape);
    }
  }
  width_ = shape->width();
  shape->Instantiate(circuit.variables, factors, *model_, diagram_);
  return diagram_;
}

Circuit& PartitionCompiler::Cut(std::span<const Factor> factors, bool& is_inversion_free) {
  roots_.clear();
  for (const Factor& factor : factors) roots_.push_back(factor.formula);
  const auto arrange = [&](std::span<VariableId> variables) {
    is_inversion_free =
        variables.size() > kFewVariables && model_->SortIfInversionFree(factors, variables);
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
    search.OfferStructural();
    const NodeId root = search.Build();
    if (root != NodeId::kFalse)
      return std::make_shared<Shape>(synthesizer_, root, circuit.variables.size(), *budget_);
  } catch (const ObddTooLarge& failure) {
    throw naming(ToError(failure, *budget_));
  } catch (const Error& error) {
    throw naming(error);
  }
  ThrowNoPossibleWorld(*model_, FindClash(circuit, search.order(), factors));
}

/// Grows a set of hard factors that clash. A binary search finds the shortest prefix of the rest
/// that completes a clash, and the prefix's last factor must be part of it.
std::vector<Factor> PartitionCompiler::FindClash(const Circuit& circuit, const Order& order,
                                                 std::span<const Factor> factors) {
  std::vector<std::uint32_t> rest;
  for (std::uint32_t i = 0; i < factors.size(); ++i) {
    if (factors[i].hard()) rest.push_back(i);
  }
  std::vector<std::uint32_t> found;
  Circuit trial = circuit;
  const auto has_world = [&](std::uint32_t prefix) {
    trial.roots.clear();
    for (const std::uint32_t i : found) trial.roots.push_back(circuit.roots[i]);
    for (const std::uint32_t i : std::span(rest).first(prefix))
      trial.roots.push_back(circuit.roots[i]);
    trial.soft.assign(trial.roots.size(), false);
    try {
      return synthesizer_.Build(trial, order, 64 * circuit.size()) != NodeId::kFalse;
    } catch (const ObddTooLarge&) {
      return true;  // The search then names a factor too many, which is no harm.
    }
  };
  while (found.size() < kLargestClashShown && !rest.empty() && has_world(0)) {
    const auto last = static_cast<std::uint32_t>(rest.size() - 1);
    const std::uint32_t needed =
        PartitionPoint(0, last, [&](std::uint32_t i) { return has_world(i + 1); });
    found.push_back(rest[needed]);
    rest.resize(needed);
  }
  std::vector<Factor> clash;
  for (auto i = found.rbegin(); i != found.rend(); ++i) clash.push_back(factors[*i]);
  return clash;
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
