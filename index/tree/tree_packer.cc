#include "index/tree/tree_packer.h"

#include <algorithm>
#include <numeric>

#include "config/tuning.h"
#include "index/eliminate/messages.h"
#include "index/stored/address.h"

namespace mvdb {

/// A plan's steps, grouped. Cliques are numbered as their top steps are, so a parent comes later.
class TreePacker::Cliques {
 public:
  explicit Cliques(const TreePlan& plan)
      : is_top(plan.tree->size()),
        step_of(plan.graph.sizes.size()),
        plan_(&plan),
        tree_(&*plan.tree) {
    Cut();
    clique_of.resize(tree_->size());
    parents.resize(tops.size(), static_cast<std::uint32_t>(tops.size() - 1));
    for (std::uint32_t step = tree_->size(), count = static_cast<std::uint32_t>(tops.size());
         step-- > 0;) {
      const std::uint32_t above = clique_of[step];
      if (is_top[step]) clique_of[step] = --count;
      if (is_top[step] && step + 1 < tree_->size()) parents[count] = above;
      if (tree_->vertices[step] != kNoVertex) step_of[tree_->vertices[step]] = step;
      for (const std::uint32_t input : tree_->inputs[step]) {
        if (input >= tree_->potential_count)
          clique_of[input - tree_->potential_count] = clique_of[step];
      }
    }
    inputs = Lists<std::uint32_t>::Gather(tops.size(), [&](auto add) {
      for (std::uint32_t step = 0; step < tree_->size(); ++step) {
        for (const std::uint32_t input : tree_->inputs[step]) {
          if (input < tree_->potential_count || is_top[input - tree_->potential_count])
            add(clique_of[step], input);
        }
      }
    });
    tuples = Lists<std::uint32_t>::Gather(tops.size(), [&](auto add) {
      for (std::uint32_t i = 0; i < plan.tests.size(); ++i)
        add(clique_of[step_of[plan.tests[i].vertex]], i);
    });
  }

  std::span<const Vertex> ScopeOf(std::uint32_t input) const {
    return input < tree_->potential_count ? plan_->graph.scopes[input]
                                          : tree_->separators[input - tree_->potential_count];
  }
  record::Axis AxisOf(Vertex vertex) const { return {step_of[vertex], plan_->graph.sizes[vertex]}; }

  std::size_t BytesOf(std::uint32_t clique) const {
    const auto bytes_of = [&](std::span<const Vertex> scope) {
      return sizeof(record::Potential) +
             (sizeof(double) *
              (scope.size() + static_cast<std::size_t>(plan_->graph.EntriesOf(scope))));
    };
    std::size_t bytes = sizeof(record::Clique) + bytes_of(tree_->separators[tops[clique]]) +
                        (sizeof(record::TreeTuple) * tuples[clique].size());
    for (const std::uint32_t input : inputs[clique]) bytes += bytes_of(ScopeOf(input));
    return bytes;
  }

  // By step.
  std::vector<bool> is_top;
  std::vector<std::uint32_t> clique_of;
  /// By vertex.
  std::vector<std::uint32_t> step_of;
  // By clique: its top step, its parent, the inputs from outside it, and its indexes among the
  // tuples.
  std::vector<std::uint32_t> tops;
  std::vector<std::uint32_t> parents;
  Lists<std::uint32_t> inputs;
  Lists<std::uint32_t> tuples;

 private:
  /// A clique takes far more work than its message has entries. So a joint redoes little, and what
  /// is stored is a small share of the work.
  void Cut() {
    constexpr double kLargestStoredMessage = 1 << 16;
    std::vector<double> work(tree_->size());
    for (std::uint32_t step = 0; step < tree_->size(); ++step) {
      const Vertex vertex = tree_->vertices[step];
      const double message = plan_->graph.EntriesOf(tree_->separators[step]);
      work[step] = message * (vertex == kNoVertex ? 1 : plan_->graph.sizes[vertex]);
      for (const std::uint32_t input : tree_->inputs[step])
        work[step] +=
            8 + (input < tree_->potential_count ? 0 : work[input - tree_->potential_count]);
      const double enough =
          std::max(tuning.clique_steps, message * std::min(message, tuning.clique_steps / 2));
      is_top[step] =
          step + 1 == tree_->size() || (work[step] >= enough && message <= kLargestStoredMessage);
      if (!is_top[step]) continue;
      tops.push_back(step);
      work[step] = 0;
    }
  }

  const TreePlan* plan_;
  const JunctionTree* tree_;
};

namespace {

record::TreeTuple RecordOf(VariableId variable, ValueTest test, record::Axis axis,
                           std::span<const Scaled> marginals) {
  Mass mass{test.value == ValueTest::kNever ? Scaled() : marginals[test.value]};
  // Only the likeliest value needs the sum of the others for its digits.
  if (mass.yes < Scaled(0.5)) {
    mass.no = Scaled(1 - mass.yes.ToDouble());
  } else {
    for (std::uint32_t value = 0; value < marginals.size(); ++value)
      mass.no += value == test.value ? Scaled() : marginals[value];
  }
  return {mass.yes.value(),
          mass.no.value(),
          StoredScale(mass.yes.scale()),
          StoredScale(mass.no.scale()),
          Index(variable),
          axis.vertex(),
          test.value,
          axis.size()};
}

}  // namespace

std::vector<Address> TreePacker::Place(std::size_t count,
                                       const std::function<std::size_t(std::uint32_t)>& bytes_of) {
  std::vector<Address> addresses;
  Address next = AddressOf(chunks_.size(), static_cast<std::uint32_t>(cliques_.size()));
  for (std::uint32_t clique = 0; clique < count; ++clique) {
    const std::size_t bytes = bytes_of(clique);
    if (bytes > FLATBUFFERS_MAX_BUFFER_SIZE / 2)
      throw Error(ErrorCode::kLimit, "the potentials of one clique take more than 1 GiB");
    if (filled_ > 0 && filled_ + bytes > chunk_size_) {
      next = AddressOf(ChunkOf(next) + 1ULL, 0);
      filled_ = 0;
    }
    filled_ += bytes;
    addresses.push_back(next++);
  }

  return addresses;
}

bool TreePacker::Add(PartitionId partition, const TreePlan& plan) {
  if (plan.is_impossible) return false;
  const JunctionTree& tree = *plan.tree;
  const Cliques cliques(plan);
  const Calibration calibration = Calibrate(plan.graph, tree, cliques.is_top);
  if (calibration.total.is_zero()) return false;

  const std::vector<Address> addresses =
      Place(cliques.tops.size(), std::bind_front(&Cliques::BytesOf, &cliques));
  for (std::uint32_t clique = 0; clique < addresses.size(); ++clique) {
    if (IndexInChunk(addresses[clique]) == 0) CloseChunk();
    const auto link_to = [&](std::uint32_t other) {
      return static_cast<std::int64_t>(addresses[other] - addresses[clique]);
    };
    for (const std::uint32_t input : cliques.inputs[clique]) {
      const std::uint32_t step = input - tree.potential_count;
      input < tree.potential_count
          ? AddPotential(cliques, 0, cliques.ScopeOf(input), plan.graph.potentials[input])
          : AddPotential(cliques, link_to(cliques.clique_of[step]), cliques.ScopeOf(input),
                         calibration.edges.at(step).up);
    }
    // With the root's own potential of one over the total, every connected set of cliques sums
    // to 1.
    const std::int64_t parent = link_to(cliques.parents[clique]);
    const std::uint32_t top = cliques.tops[clique];
    AddPotential(cliques, parent, tree.separators[top],
                 parent == 0 ? std::vector{Scaled::One() / calibration.total}
                             : calibration.edges.at(top).down);
    const auto first = std::ssize(tuples_);
    for (const std::uint32_t i : cliques.tuples[clique]) {
      const ValueTest test = plan.tests[i];
      tuples_.push_back(RecordOf(plan.variables[i], test, cliques.AxisOf(test.vertex),
                                 calibration.marginals[test.vertex]));
    }
    std::ranges::sort(tuples_.begin() + first, tuples_.end(), {}, &record::TreeTuple::variable);
    cliques_.emplace_back(parent, Index(partition), static_cast<std::uint32_t>(potentials_.size()),
                          static_cast<std::uint32_t>(tuples_.size()));
  }
  return true;
}

void TreePacker::AddCopy(PartitionId partition, std::span<const StoredClique> cliques,
                         std::span<const VariableId> variables) {
  const auto entries_of = [](std::span<const record::Axis> axes) {
    return std::transform_reduce(axes.begin(), axes.end(), std::size_t{1}, std::multiplies(),
                                 std::mem_fn(&record::Axis::size));
  };
  std::vector<std::uint32_t> before;
  const std::vector<Address> addresses = Place(cliques.size(), [&](std::uint32_t i) {
    const CliqueView& clique = cliques[i].second;
    for (const record::TreeTuple& tuple : clique.tuples()) before.push_back(tuple.variable());
    std::size_t bytes = sizeof(record::Clique) + clique.tuples().size_bytes();
    clique.ForEachPotential([&](std::int64_t, std::span<const record::Axis> axes, auto) {
      bytes += sizeof(record::Potential) + (sizeof(double) * (axes.size() + entries_of(axes)));
    });
    return bytes;
  });
  if (before.size() != variables.size()) ThrowCorrupt("a tree and InterBdd disagree");
  std::ranges::sort(before);
  std::vector<Scaled> entries;
  for (std::size_t i = 0; i < cliques.size(); ++i) {
    if (IndexInChunk(addresses[i]) == 0) CloseChunk();
    const auto relink = [&](std::int64_t link) {
      const auto other = std::ranges::lower_bound(
          cliques, cliques[i].first + static_cast<Address>(link), {}, &StoredClique::first);
      if (other == cliques.end()) ThrowCorrupt("a clique's neighbour is not in its tree");
      return static_cast<std::int64_t>(
          addresses[static_cast<std::size_t>(other - cliques.begin())] - addresses[i]);
    };
    const CliqueView& clique = cliques[i].second;
    clique.ForEachPotential([&](std::int64_t link, std::span<const record::Axis> axes, auto entry) {
      axes_.insert(axes_.end(), axes.begin(), axes.end());
      entries.resize(entries_of(axes));
      for (std::size_t index = 0; index < entries.size(); ++index) entries[index] = entry(index);
      AddEntries(relink(link), entries);
    });
    for (const record::TreeTuple& tuple : clique.tuples()) {
      const VariableId variable = variables[static_cast<std::size_t>(
          std::ranges::lower_bound(before, tuple.variable()) - before.begin())];
      tuples_.emplace_back(tuple.present_value(), tuple.absent_value(), tuple.present_scale(),
                           tuple.absent_scale(), Index(variable), tuple.vertex(), tuple.value(),
                           tuple.size());
    }
    cliques_.emplace_back(relink(clique.parent()), Index(partition),
                          static_cast<std::uint32_t>(potentials_.size()),
                          static_cast<std::uint32_t>(tuples_.size()));
  }
}

void TreePacker::AddPotential(const Cliques& cliques, std::int64_t link,
                              std::span<const Vertex> scope, std::span<const Scaled> entries) {
  for (const Vertex vertex : scope) axes_.push_back(cliques.AxisOf(vertex));
  AddEntries(link, entries);
}

void TreePacker::AddEntries(std::int64_t link, std::span<const Scaled> entries) {
  Tick(4 + entries.size());
  const std::int64_t scale = std::max_element(entries.begin(), entries.end())->scale();
  for (const Scaled entry : entries) {
    values_.push_back(entry.value());
    scales_.push_back(entry.is_zero() ? 0 : StoredScale(entry.scale() - scale));
  }
  potentials_.emplace_back(link, scale, static_cast<std::uint32_t>(axes_.size()),
                           static_cast<std::uint32_t>(values_.size()));
}

void TreePacker::CloseChunk() {
  if (cliques_.empty()) return;
  if (std::ranges::count(scales_, 0) == std::ssize(scales_)) scales_.clear();
  flatbuffers::FlatBufferBuilder builder(BytesOf(cliques_, potentials_, axes_, values_, tuples_) +
                                         256);
  builder.Finish(record::CreateTreeChunkDirect(builder, &cliques_, &potentials_, &axes_, &values_,
                                               &scales_, &tuples_));
  chunks_.emplace_back(FinishedBytes(builder));
  cliques_.clear();
  potentials_.clear();
  axes_.clear();
  values_.clear();
  scales_.clear();
  tuples_.clear();
}

std::vector<std::string> TreePacker::Finish() {
  CloseChunk();
  filled_ = 0;
  return std::exchange(chunks_, {});
}

}  // namespace mvdb
