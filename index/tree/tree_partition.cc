#include "index/tree/tree_partition.h"

#include <algorithm>
#include <set>

#include "index/tree/tree_packer.h"

namespace mvdb {
namespace {

/// Copies stored potentials into a graph, giving their vertices new numbers.
class CliqueCopier {
 public:
  explicit CliqueCopier(FactorGraph& graph) : graph_(&graph) {}

  /// Leaves out the messages from the cliques `included`, which ascend.
  void Copy(const CliqueView& clique, Address address, std::span<const Address> included) {
    clique.ForEachPotential([&](std::int64_t link, std::span<const record::Axis> axes, auto entry) {
      if (link != 0 && std::ranges::binary_search(included, address + static_cast<Address>(link)))
        return;
      scope_.clear();
      for (const record::Axis axis : axes) scope_.push_back(VertexOf(axis));
      const std::span<Scaled> entries = graph_->AddPotential(scope_);
      for (std::size_t i = 0; i < entries.size(); ++i) entries[i] = entry(i);
    });
  }

  ValueTest TestOf(const record::TreeTuple& tuple) {
    if (tuple.value() >= tuple.size() && tuple.value() != ValueTest::kNever)
      ThrowCorrupt("a tuple has a value that its vertex lacks");
    return {VertexOf({tuple.vertex(), tuple.size()}), tuple.value()};
  }

  /// The new numbers, in the stored order.
  VertexOrder Order() const {
    std::vector<std::pair<std::uint32_t, Vertex>> pairs(vertices_.begin(), vertices_.end());
    std::ranges::sort(pairs);
    VertexOrder order;
    for (const auto& [stored, vertex] : pairs) order.push_back(vertex);
    return order;
  }

 private:
  Vertex VertexOf(record::Axis axis) {
    const auto [entry, is_new] = vertices_.try_emplace(axis.vertex());
    if (is_new) entry->second = graph_->AddVertex(axis.size());
    if (graph_->sizes[entry->second] != axis.size()) ThrowCorrupt("a vertex has two sizes");
    return entry->second;
  }

  FactorGraph* graph_;
  boost::unordered_flat_map<std::uint32_t, Vertex> vertices_;
  std::vector<Vertex> scope_;
};

}  // namespace

const record::TreeTuple& TreePartition::TupleOf(VariableId variable, Address address) const {
  const std::span<const record::TreeTuple> tuples = CliqueAt(address).tuples();
  const auto found =
      std::ranges::lower_bound(tuples, Index(variable), {}, &record::TreeTuple::variable);
  if (found == tuples.end() || found->variable() != Index(variable))
    ThrowCorrupt("InterBdd and a tree disagree");
  return *found;
}

std::vector<Address> TreePartition::AllCliques() const {
  std::vector<Address> addresses{index_->FirstAddress(id_)};
  for (Address last = addresses[0]; CliqueAt(last).parent() != 0; addresses.push_back(last)) {
    Tick();
    const bool ends_chunk =
        IndexInChunk(last) + 1 == index_->ReadTreeChunk(ChunkOf(last)).cliques()->size();
    last = ends_chunk ? AddressOf(ChunkOf(last) + 1ULL, 0) : last + 1;
  }
  return addresses;
}

std::vector<VariableId> TreePartition::Variables() {
  std::vector<VariableId> variables;
  for (const Address address : AllCliques()) {
    for (const record::TreeTuple& tuple : CliqueAt(address).tuples())
      variables.push_back(VariableId{tuple.variable()});
  }
  return variables;
}

Mass TreePartition::Marginal(VariableId variable) {
  return MarginalOf(TupleOf(variable, index_->Locate(variable)->address));
}

bool TreePartition::AddTo(TreePlanner& planner, std::span<const VariableId> variables) {
  if (variables.size() == 1) {
    planner.AddIndependent(variables[0], Marginal(variables[0]));
    return true;
  }
  CliqueCopier copier(planner.graph());
  std::set<Address> frontier;
  for (const VariableId variable : variables) {
    const Address address = index_->Locate(variable)->address;
    planner.Bind(variable, copier.TestOf(TupleOf(variable, address)));
    frontier.insert(address);
  }
  // A parent comes after its children, so the first of several cannot be where their paths meet.
  std::vector<Address> included;
  while (!frontier.empty()) {
    const Address first = included.emplace_back(frontier.extract(frontier.begin()).value());
    if (frontier.empty()) break;
    if (CliqueAt(first).parent() == 0) ThrowCorrupt("a tree has two roots");
    frontier.insert(first + static_cast<Address>(CliqueAt(first).parent()));
  }
  for (const Address address : included) copier.Copy(CliqueAt(address), address, included);
  for (const Vertex vertex : copier.Order()) planner.Suggest(vertex);
  return true;
}

void TreePartition::Load() {
  if (whole_) return;
  auto plan = std::make_unique<TreePlan>();
  CliqueCopier copier(plan->graph);
  const std::vector<Address> all = AllCliques();
  for (const Address address : all) {
    copier.Copy(CliqueAt(address), address, all);
    for (const record::TreeTuple& tuple : CliqueAt(address).tuples()) {
      plan->variables.push_back(VariableId{tuple.variable()});
      plan->tests.push_back(copier.TestOf(tuple));
    }
  }
  plan->tree = JunctionTree::Of(plan->graph, *Buckets::Of(plan->graph, copier.Order(), kInfinity));
  whole_ = std::move(plan);
}

void TreePartition::Read(World& world) const {
  for (std::size_t i = 0; i < whole_->variables.size(); ++i)
    world.at(Index(whole_->variables[i])) =
        whole_->tests[i].Holds(assignment_[whole_->tests[i].vertex]);
}

std::optional<Scaled> TreePartition::TakeBest(World& world) {
  Load();
  const Scaled probability = FindBest(whole_->graph, *whole_->tree, assignment_);
  Read(world);
  return probability;
}

void TreePartition::Draw(Random& random, World& world) {
  Load();
  if (!sampler_) sampler_ = AssignmentSampler::Make(whole_->graph, *whole_->tree);
  sampler_->Draw(random, assignment_);
  Read(world);
}

Overlay AddOverlay(const TreePlan& plan, IndexReader& index) {
  Overlay overlay{index.NextOverlay()};
  TreePacker packer(kOverlayChunkNodes);
  if (!packer.Add(overlay.partition, plan)) throw InternalError("an overlay has no world");
  for (auto [number, end] = index.AddOverlay(packer.Finish(), plan.variables.size()); number < end;
       ++number) {
    const record::TreeChunk& chunk = index.ReadTreeChunk(number);
    for (std::uint32_t offset = 0; offset < chunk.cliques()->size(); ++offset) {
      for (const record::TreeTuple& tuple : CliqueView(chunk, offset).tuples())
        overlay.addresses[VariableId{tuple.variable()}] = AddressOf(number, offset);
    }
  }
  return overlay;
}

}  // namespace mvdb
