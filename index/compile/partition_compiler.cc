#include "index/compile/partition_compiler.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <set>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "base/graphs/path_gates.h"
#include "base/log.h"
#include "base/text/text.h"
#include "config/tuning.h"
#include "index/clusters/dense_partition.h"
#include "index/clusters/matching.h"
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
  for (const FactorKind kind : circuit.kinds) key.push_back(static_cast<std::uint32_t>(kind));
}

}  // namespace

CompiledPartition PartitionCompiler::Compile(PartitionId id, std::span<const Factor> factors,
                                             Packers& packers) {
  const Form form = FormOf(factors);
  CompiledPartition compiled = Summarise(id, form);
  // A clustering has blocks by the hundred, and the build counts them at its end.
  if (std::holds_alternative<Unsolved>(form))
    Log(has_clustering_ ? LogLevel::kDebug : LogLevel::kWarn, "sampling {}", Describe(factors));
  Pack(form, factors, packers, compiled);
  return compiled;
}

std::optional<bool> PartitionCompiler::IsExact(std::span<const Factor> factors) {
  const Form form = AnyForm(factors);
  const auto* unsolved = std::get_if<Unsolved>(&form);
  if (unsolved != nullptr && !unsolved->has_world) return std::nullopt;
  return unsolved == nullptr;
}

PartitionCompiler::Form PartitionCompiler::FormOf(std::span<const Factor> factors) {
  Form form = AnyForm(factors);
  const auto* unsolved = std::get_if<Unsolved>(&form);
  if (unsolved == nullptr) return form;
  if (!unsolved->has_world) ThrowNoPossibleWorld(*model_, factors);
  if (settings_->approximate || settings_->partition_form == "sampled") return form;
  throw Error(
      ErrorCode::kLimit,
      fmt::format("the views tie too many tuples together for exact answers within the limits. The "
                  "cause: cannot compile {}{}; --approximate answers this partition by sampling",
                  Describe(factors), unsolved->reason));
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
  if (const auto* dense = std::get_if<std::shared_ptr<DenseModel>>(&form)) {
    summary.nodes = static_cast<std::uint64_t>((*dense)->steps());
    return {PartitionKind::kDense, summary};
  }
  return {PartitionKind::kSampled, summary, variables_};
}

void PartitionCompiler::Pack(const Form& form, std::span<const Factor> factors, Packers& packers,
                             CompiledPartition& compiled) {
  PartitionSummary& summary = compiled.summary;
  const PartitionId id = summary.id;
  if (const auto* shape = std::get_if<std::shared_ptr<const Shape>>(&form)) {
    (*shape)->Instantiate(
        variables_, factors, [this](VariableId variable) { return model_->Prior(variable); },
        diagram_);
    packers.obdds.Add(id, diagram_);
    summary.nodes = diagram_.levels.items.size();
    summary.first_variable = diagram_.variables[0];
  } else if (const auto* plan = std::get_if<TreePlan>(&form)) {
    if (!packers.trees.Add(id, *plan)) ThrowNoPossibleWorld(*model_, factors);
  } else if (const auto* dense = std::get_if<std::shared_ptr<DenseModel>>(&form)) {
    compiled.dense = PackDense(**dense);
    if (compiled.dense.empty()) ThrowNoPossibleWorld(*model_, factors);
  }
}

PartitionCompiler::Form PartitionCompiler::AnyForm(std::span<const Factor> factors) {
  has_clustering_ = HasClustering(factors);
  if (has_clustering_) return ClusteringForm(factors);
  if (!IsWideMatching(factors, gates_)) return CachedForm(factors);
  variables_ = VariablesOf(factors, gates_);
  return Unsolved{": it is a matching that is far too wide for any setting to help"};
}

/// A sparse block becomes gates, and a dense one is solved by its subsets. A small one under views
/// is first tried as gates too, since that stores the views solved.
PartitionCompiler::Form PartitionCompiler::ClusteringForm(std::span<const Factor> factors) {
  constexpr std::size_t kFewRecords = 8;
  constexpr std::size_t kMostInObdd = 13;
  const bool is_forced = settings_->partition_form != "auto";
  bool may_be_gates = settings_->partition_form != "sampled";
  bool may_be_dense = !is_forced;
  std::size_t largest_dense = 0;
  std::size_t largest = 0;
  for (const Factor& factor : factors) {
    if (!factor.is_clustering()) continue;
    const RecordGraph graph = ReadRecordGraph(gates_, factor.formula);
    const bool is_sparse =
        PathGates::Of(graph, tuning.sparse_block_width + (settings_->approximate ? 1 : 2))
            .has_value();
    const bool is_dense = IsDense(graph);
    const bool is_affordable = settings_->approximate
                                   ? graph.size() <= tuning.dense_records
                                   : DenseBlock::StepsFor(graph.size()) <= EntryLimit(*budget_);
    may_be_gates =
        may_be_gates &&
        (is_sparse ||
         graph.size() <= (settings_->approximate && !is_forced ? kFewRecords + 2 : kMostInObdd));
    may_be_dense = may_be_dense && (is_dense ? is_affordable : is_sparse);
    largest_dense = std::max(largest_dense, is_dense ? graph.size() : 0);
    largest = std::max(largest, graph.size());
  }
  Form form = Unsolved{
      fmt::format(": a block of {} has too many pairs for its size", Counted(largest, "record"))};
  const auto try_gates = [&] {
    std::vector<Factor> spelled(factors.begin(), factors.end());
    gates_.Clear();
    if (std::exchange(may_be_gates, false) &&
        SpellOutClusterings(spelled, gates_, kWidestSpelledOut))
      form = CachedForm(spelled);
  };
  const auto is_open = [&] {
    const auto* unsolved = std::get_if<Unsolved>(&form);
    return unsolved != nullptr && unsolved->has_world;
  };
  const auto is_gate = [](const Factor& factor) { return factor.formula.is_gate(); };
  if (largest_dense <= kFewRecords && std::ranges::count_if(factors, is_gate) > 1) try_gates();
  if (is_open() && may_be_dense && largest_dense > 0) {
    auto dense =
        std::make_shared<DenseModel>(model_->gates(), factors, *model_, no_links_, *budget_);
    if (dense->Fits()) form = std::move(dense);
  }
  if (is_open()) try_gates();
  if (!std::holds_alternative<std::shared_ptr<const Shape>>(form))
    variables_ = VariablesOf(factors, gates_);
  return form;
}

/// From the cache if it can. Leaves the circuit's variables in `variables_`.
PartitionCompiler::Form PartitionCompiler::CachedForm(std::span<const Factor> factors) {
  const Circuit* circuit = nullptr;
  bool is_inversion_free = false;
  key_.clear();
  if (!EncodeFlatKey(factors)) {
    circuit = &Cut(factors, is_inversion_free);
    variables_ = circuit->variables;
    key_.clear();
    if (circuit->size() <= tuning.cached_circuit_size) EncodeKey(*circuit, is_inversion_free, key_);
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
  if (!too_large_.empty() && too_large_.contains(fingerprint())) return Unsolved();
  Form form = Choose(*circuit, factors, is_inversion_free);
  if (const auto* shape = std::get_if<std::shared_ptr<const Shape>>(&form);
      shape != nullptr && !key.empty())
    Remember(key, *shape);
  if (const auto* unsolved = std::get_if<Unsolved>(&form);
      unsolved != nullptr && unsolved->has_world) {
    too_large_.insert(fingerprint());
    synthesizer_.emplace(*budget_);  // It may hold a large diagram that is of no use.
  }
  return form;
}

/// Most partitions are a few variables under gates without gates below them. Their key is read
/// straight off the factors, which costs a fraction of cutting their circuit.
bool PartitionCompiler::EncodeFlatKey(std::span<const Factor> factors) {
  if (factors.size() > tuning.cached_circuit_size) return false;
  const GateSource& gates = gates_;
  variables_.clear();
  key_.push_back(kFlatKey);
  for (const Factor& factor : factors) {
    const std::span<const Formula> inputs = factor.formula.is_gate()
                                                ? gates.Inputs(factor.formula.index())
                                                : std::span(&factor.formula, 1);
    key_.push_back(
        static_cast<std::uint32_t>(inputs.size() << 5 | static_cast<unsigned>(factor.kind) << 3 |
                                   (factor.hard() ? 4 : 0) | (factor.formula.bits() & 3)));
    for (const Formula input : inputs) {
      std::uint32_t seen = 0;
      while (seen < variables_.size() && variables_[seen] != input.variable()) ++seen;
      if (input.is_gate() || seen == tuning.few_partition_variables) return false;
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
  constexpr std::size_t kShapeCacheSize = 32 << 20;
  cached_size_ += key.size() + (8 * shape->node_count());
  if (cached_size_ > kShapeCacheSize) {
    shapes_.clear();
    cached_size_ = 0;
  }
  shapes_.emplace(key, std::move(shape));
}

Circuit& PartitionCompiler::Cut(std::span<const Factor> factors, bool& is_inversion_free) {
  roots_.clear();
  for (const Factor& factor : factors) roots_.push_back(factor.formula);
  const auto arrange = [&](std::span<VariableId> variables) {
    is_inversion_free = !has_clustering_ && variables.size() > tuning.few_partition_variables &&
                        model_->SortIfInversionFree(factors, variables);
  };
  Circuit& circuit = cutter_.Cut(gates_, roots_, std::cref(arrange));
  circuit.TakeKinds(factors);
  return circuit;
}

/// A small or linear OBDD needs no further thought. Otherwise a junction tree is planned, whose
/// cost is known exactly, and an OBDD must beat that.
PartitionCompiler::Form PartitionCompiler::Choose(const Circuit& circuit,
                                                  std::span<const Factor> factors,
                                                  bool is_inversion_free) {
  if (settings_->partition_form == "sampled") return Unsolved();
  const bool may_be_obdd = settings_->partition_form != "tree";
  const bool may_be_tree = settings_->partition_form != "obdd";
  const bool is_small = circuit.size() <= tuning.cached_circuit_size;
  // Where sampling could follow, it needs time and memory too.
  const StepBudget steps(settings_->approximate ? 2 * tuning.exact_share * budget_->steps()
                                                : kInfinity);
  const double memory_margin = settings_->approximate ? 2 : 1;

  OrderSearch search(circuit, *synthesizer_, *budget_);
  Overflow overflow = Overflow::kNone;
  const auto laid_out = [&](std::optional<NodeId> root) -> std::optional<Form> {
    overflow = Overflow::kNone;
    if (!root) return std::nullopt;
    if (root == NodeId::kFalse) return Unsolved{.has_world = false};
    auto shape =
        std::make_shared<const Shape>(*synthesizer_, *root, circuit.variables.size(), *budget_);
    overflow = shape->overflow();
    return overflow == Overflow::kNone ? std::optional<Form>(std::move(shape)) : std::nullopt;
  };
  if (may_be_obdd) {
    search.Offer(GivenOrder(circuit), is_inversion_free);
    if (is_small && circuit.variables.size() > tuning.few_partition_variables)
      search.OfferStructural();
    std::optional<NodeId> root = search.BuildIfBelow(tuning.small_obdd_nodes, steps);
    if (!root && (is_small || is_inversion_free)) root = search.BuildIfLinear(steps);
    if (std::optional<Form> form = laid_out(root)) return std::move(*form);
  }

  TreePlan plan = PlanPartition(circuit, factors, *model_,
                                {EntryLimit(*budget_), tuning.partition_search_steps, steps});
  if (plan.is_impossible) return Unsolved{.has_world = false};
  if (may_be_obdd && plan.tree) search.Offer(TreeOrder(plan));
  const bool takes_tree =
      may_be_tree && plan.Fits(*budget_, true, memory_margin) && plan.entries() <= steps.left();
  std::optional<Form> form;
  if (may_be_obdd && takes_tree) {
    form = laid_out(search.BuildIfBelow(plan.entries() / kEntriesPerNode, steps));
  } else if (may_be_obdd && (plan.tree || search.MayBeatEstimate())) {
    search.OfferStructural();

    form = laid_out(search.BuildByTrials(8 * tuning.trial_steps, steps));
  } else {
    overflow = Overflow::kWidth;
  }
  if (form) return std::move(*form);
  if (takes_tree) return plan;

  std::vector<std::string> reasons;
  if (may_be_obdd) reasons.push_back(search.WhyNot(overflow));
  if (may_be_tree) reasons.push_back(plan.WhyNot(*budget_, true));
  return Unsolved{fmt::format("{}: {}", search.DescribeWidth(), fmt::join(reasons, "; "))};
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

}  // namespace mvdb
