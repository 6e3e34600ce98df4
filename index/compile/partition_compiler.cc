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
#include "base/text/text.h"
#include "index/infer/approximate/effort.h"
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
  for (const Exclusion exclusion : circuit.exclusions)
    key.push_back(static_cast<std::uint32_t>(exclusion));
}

}  // namespace

void Packers::Adopt(Packers& other) {
  std::ranges::move(other.obdds.Finish(), std::back_inserter(adopted.obdds));
  std::ranges::move(other.trees.Finish(), std::back_inserter(adopted.trees));
}

CompiledPartition PartitionCompiler::Compile(PartitionId id, std::span<const Factor> factors,
                                             Packers& packers) {
  std::optional<CompiledPartition> compiled;
  const auto attempt = [&] {
    const Form form = FormOf(factors);
    CompiledPartition summary = Summarise(id, form);
    if (!settings_->approximate || summary.summary.nodes <= tuning::kNodesThatCannotFail) {
      const BudgetScope scope(settings_->approximate ? nullptr : budget_);
      Pack(form, factors, packers, summary.summary);
    } else {
      Packers own(static_cast<std::size_t>(settings_->chunk_nodes));
      Pack(form, factors, own, summary.summary);
      packers.Adopt(own);
    }
    compiled = std::move(summary);
  };
  try {
    const double seconds =
        settings_->approximate ? AttemptSeconds(*budget_, tuning::kDrawTimeShare) : kInfinity;
    TimeLimit::Within(seconds, attempt);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kLimit || !settings_->approximate) throw;
  }
  if (compiled && compiled->kind != PartitionKind::kSampled) return std::move(*compiled);
  synthesizer_.reset();
  synthesizer_ = std::make_unique<Synthesizer>(*budget_);
  roots_.resize(factors.size());
  std::ranges::transform(factors, roots_.begin(), &Factor::formula);
  variables_ = Support(model_->gates(), roots_);
  Log(LogLevel::kWarn, "sampling {}", Describe(factors));
  return Summarise(id, std::monostate());
}

CompiledPartition PartitionCompiler::Foresee(PartitionId id, std::span<const Factor> factors) {
  return Summarise(id, FormOf(factors));
}

CompiledPartition PartitionCompiler::Summarise(PartitionId id, const Form& form) const {
  PartitionSummary summary{.id = id,
                           .levels = static_cast<std::uint32_t>(variables_.size()),
                           .first_variable = variables_[0]};
  if (const auto* shape = std::get_if<std::shared_ptr<const Shape>>(&form)) {
    summary.nodes = (*shape)->node_count();
    summary.width = (*shape)->width();
    return {PartitionKind::kObdd, summary};
  }
  if (const auto* plan = std::get_if<TreePlan>(&form); plan != nullptr && plan->tree) {
    summary.nodes = static_cast<std::uint64_t>(plan->tree->entries);
    summary.width = static_cast<std::uint32_t>(std::min(plan->tree->width, 0x1p32 - 1));
    return {PartitionKind::kTree, summary};
  }
  return {PartitionKind::kSampled, summary, variables_};
}

void PartitionCompiler::Pack(const Form& form, std::span<const Factor> factors, Packers& packers,
                             PartitionSummary& summary) {
  const PartitionId id = summary.id;
  if (const auto* shape = std::get_if<std::shared_ptr<const Shape>>(&form)) {
    (*shape)->Instantiate(
        variables_, factors, [this](VariableId variable) { return model_->Prior(variable); },
        diagram_);
    packers.obdds.Add(id, diagram_);
    summary.nodes = diagram_.levels.items.size();
    summary.first_variable = diagram_.variables[0];
  } else if (const auto* plan = std::get_if<TreePlan>(&form)) {
    bool has_world = false;
    try {
      has_world = packers.trees.Add(id, *plan);
    } catch (const Error& error) {
      throw Naming(error, factors);
    }
    if (!has_world) ThrowNoPossibleWorld(*model_, factors);
  }
}

/// From the cache if it can. Leaves the circuit's variables in `variables_`.
PartitionCompiler::Form PartitionCompiler::FormOf(std::span<const Factor> factors) {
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
  const auto fingerprint = [&] {
    std::vector<std::uint32_t> whole;
    EncodeKey(*circuit, is_inversion_free, whole);
    return whole;
  };
  if (!too_large_.empty() && too_large_.contains(fingerprint())) return std::monostate();
  OrderSearch search(*circuit, *synthesizer_, *budget_);
  try {
    Form form = Choose(*circuit, factors, is_inversion_free, search);
    if (std::holds_alternative<std::monostate>(form)) too_large_.insert(fingerprint());
    if (const auto* shape = std::get_if<std::shared_ptr<const Shape>>(&form);
        shape != nullptr && !key.empty())
      Remember(key, *shape);
    return form;
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kNoPossibleWorld) throw;
    throw Naming(error, factors, search.DescribeWidth());
  }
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
    key_.push_back(static_cast<std::uint32_t>(
        inputs.size() << 5 | static_cast<unsigned>(factor.exclusion) << 3 |
        (factor.hard() ? 4 : 0) | (factor.formula.bits() & 3)));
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
  cached_size_ += key.size() + (8 * shape->node_count());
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
  circuit.TakeKinds(factors);
  return circuit;
}

/// Null if there is no diagram, or if its layout passes the budget.
std::shared_ptr<const Shape> PartitionCompiler::ShapeOf(const Circuit& circuit,
                                                        std::optional<NodeId> root,
                                                        std::span<const Factor> factors) {
  if (root == NodeId::kFalse) ThrowNoPossibleWorld(*model_, factors);
  try {
    return root ? std::make_shared<Shape>(*synthesizer_, *root, circuit.variables.size(), *budget_)
                : nullptr;
  } catch (const ObddTooLarge&) {
    return nullptr;
  }
}

PartitionCompiler::Form PartitionCompiler::Choose(const Circuit& circuit,
                                                  std::span<const Factor> factors,
                                                  bool is_inversion_free, OrderSearch& search) {
  if (settings_->partition_form == "sampled") return std::monostate();
  const bool may_be_obdd = settings_->partition_form != "tree";
  const bool may_be_tree = settings_->partition_form != "obdd";
  const bool is_small = circuit.size() <= tuning::kLargestCachedCircuit;
  if (may_be_obdd) {
    search.Offer(GivenOrder(circuit), is_inversion_free);
    if (is_small && circuit.variables.size() > tuning::kFewPartitionVariables)
      search.OfferStructural();
    std::optional<NodeId> root = search.BuildIfBelow(tuning::kSmallObdd);
    if (!root && (is_small || is_inversion_free)) root = search.BuildIfLinear();
    if (auto shape = ShapeOf(circuit, root, factors)) return shape;
  }

  TreePlan plan = PlanPartition(circuit, factors, *model_,
                                {EntryLimit(*budget_), tuning::kPartitionSearchSteps});
  if (plan.is_impossible) ThrowNoPossibleWorld(*model_, factors);
  if (may_be_obdd && plan.tree) search.Offer(TreeOrder(plan));
  if (may_be_tree && plan.Fits(*budget_, true)) {
    auto shape =
        may_be_obdd
            ? ShapeOf(circuit, search.BuildIfBelow(plan.entries() / tuning::kEntriesPerNode),
                      factors)
            : nullptr;
    return shape ? Form(shape) : Form(std::move(plan));
  }

  std::optional<ObddTooLarge> failure;
  try {
    if (may_be_obdd && (plan.tree || search.MayBeatEstimate())) {
      search.OfferStructural();
      search.OfferAnnealed();
      const NodeId root = search.Build(tuning::kPartitionTrialSteps);
      if (root == NodeId::kFalse) ThrowNoPossibleWorld(*model_, factors);
      return std::make_shared<const Shape>(*synthesizer_, root, circuit.variables.size(), *budget_);
    }
  } catch (const ObddTooLarge& too_large) {
    failure = too_large;
  }
  if (settings_->approximate) return std::monostate();
  const Error refusal = Refusal(may_be_tree ? failure : failure.value_or(ObddTooLarge(true)),
                                may_be_tree ? &plan : nullptr, true, *budget_);
  throw refusal.WithCause(refusal.cause() + "; --approximate answers this partition by sampling");
}

std::string PartitionCompiler::Describe(std::span<const Factor> factors) const {
  std::set<std::uint32_t> views;
  for (const Factor& factor : factors) views.insert(factor.view);
  std::string names;
  for (const std::uint32_t view : views)
    names += (names.empty() ? "" : ", ") + model_->ViewName(view);
  return fmt::format("a partition of {}, tied by {} of {}", model_->DescribeSome(variables_),
                     Counted(factors.size(), "view tuple"), names);
}

Error PartitionCompiler::Naming(const Error& error, std::span<const Factor> factors,
                                const std::string& note) const {
  return error.WithCause(fmt::format("{}cannot compile {}{}: {}",
                                     error.code() == ErrorCode::kLimit
                                         ? "the views tie too many tuples together for exact "
                                           "answers within the limits. The cause: "
                                         : "",
                                     Describe(factors), note, error.cause()));
}

}  // namespace mvdb
