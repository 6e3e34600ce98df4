#include "index/tree/tree_packer.h"

#include <algorithm>
#include <numeric>

#include "index/stored/address.h"
#include "index/eliminate/messages.h"
#include "index/tuning.h"

namespace mvdb {

/// A plan's steps, grouped. Clusters are numbered as their top steps are, so a parent comes later.
class TreePacker::Clusters {
 public:
  explicit Clusters(const TreePlan& plan)
      : is_top(plan.tree->size()),
        step_of(plan.graph.sizes.size()),
        plan_(&plan),
        tree_(&*plan.tree) {
    Cut();
    cluster_of.resize(tree_->size());
    parents.resize(tops.size(), static_cast<std::uint32_t>(tops.size() - 1));
    for (std::uint32_t step = tree_->size(), count = static_cast<std::uint32_t>(tops.size());
         step-- > 0;) {
      const std::uint32_t above = cluster_of[step];
      if (is_top[step]) cluster_of[step] = --count;
      if (is_top[step] && step + 1 < tree_->size()) parents[count] = above;
      if (tree_->vertices[step] != kNoVertex) step_of[tree_->vertices[step]] = step;
      for (const std::uint32_t input : tree_->inputs[step]) {
        if (input >= tree_->table_count) cluster_of[input - tree_->table_count] = cluster_of[step];
      }
    }
    inputs = Lists<std::uint32_t>::Gather(tops.size(), [&](auto add) {
      for (std::uint32_t step = 0; step < tree_->size(); ++step) {
        for (const std::uint32_t input : tree_->inputs[step]) {
          if (input < tree_->table_count || is_top[input - tree_->table_count])
            add(cluster_of[step], input);
        }
      }
    });
    tuples = Lists<std::uint32_t>::Gather(tops.size(), [&](auto add) {
      for (std::uint32_t i = 0; i < plan.tests.size(); ++i)
        add(cluster_of[step_of[plan.tests[i].vertex]], i);
    });
  }

  std::span<const Vertex> ScopeOf(std::uint32_t input) const {
    return input < tree_->table_count ? plan_->graph.scopes[input]
                                      : tree_->separators[input - tree_->table_count];
  }
  record::Axis AxisOf(Vertex vertex) const { return {step_of[vertex], plan_->graph.sizes[vertex]}; }

  std::size_t BytesOf(std::uint32_t cluster) const {
    const auto bytes_of = [&](std::span<const Vertex> scope) {
      return sizeof(record::TreeTable) +
             (sizeof(double) *
              (scope.size() + static_cast<std::size_t>(plan_->graph.EntriesOf(scope))));
    };
    std::size_t bytes = sizeof(record::Cluster) + bytes_of(tree_->separators[tops[cluster]]) +
                        (sizeof(record::TreeTuple) * tuples[cluster].size());
    for (const std::uint32_t input : inputs[cluster]) bytes += bytes_of(ScopeOf(input));
    return bytes;
  }

  // By step.
  std::vector<bool> is_top;
  std::vector<std::uint32_t> cluster_of;
  /// By vertex.
  std::vector<std::uint32_t> step_of;
  // By cluster: its top step, its parent, the inputs from outside it, and its places among the
  // tuples.
  std::vector<std::uint32_t> tops;
  std::vector<std::uint32_t> parents;
  Lists<std::uint32_t> inputs;
  Lists<std::uint32_t> tuples;

 private:
  void Cut() {
    std::vector<double> work(tree_->size());
    for (std::uint32_t step = 0; step < tree_->size(); ++step) {
      const Vertex vertex = tree_->vertices[step];
      const double message = plan_->graph.EntriesOf(tree_->separators[step]);
      work[step] = message * (vertex == kNoVertex ? 1 : plan_->graph.sizes[vertex]);
      for (const std::uint32_t input : tree_->inputs[step])
        work[step] += 8 + (input < tree_->table_count ? 0 : work[input - tree_->table_count]);
      const double enough = std::max(tuning::kLeastClusterWork,
                                     message * std::min(message, tuning::kClusterWorkPerEntry));
      is_top[step] = step + 1 == tree_->size() ||
                     (work[step] >= enough && message <= tuning::kLargestStoredMessage);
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
  Address next = AddressOf(chunks_.size(), static_cast<std::uint32_t>(clusters_.size()));
  for (std::uint32_t cluster = 0; cluster < count; ++cluster) {
    const std::size_t bytes = bytes_of(cluster);
    if (bytes > FLATBUFFERS_MAX_BUFFER_SIZE / 2)
      throw Error(ErrorCode::kLimit, "the tables of one cluster take more than 1 GiB");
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
  const Clusters clusters(plan);
  const Calibration calibration = Calibrate(plan.graph, tree, clusters.is_top);
  if (calibration.total.is_zero()) return false;

  const std::vector<Address> addresses =
      Place(clusters.tops.size(), std::bind_front(&Clusters::BytesOf, &clusters));
  for (std::uint32_t cluster = 0; cluster < addresses.size(); ++cluster) {
    if (PlaceInChunk(addresses[cluster]) == 0) CloseChunk();
    const auto link_to = [&](std::uint32_t other) {
      return static_cast<std::int64_t>(addresses[other] - addresses[cluster]);
    };
    for (const std::uint32_t input : clusters.inputs[cluster]) {
      const std::uint32_t step = input - tree.table_count;
      input < tree.table_count
          ? AddTable(clusters, 0, clusters.ScopeOf(input), plan.graph.tables[input])
          : AddTable(clusters, link_to(clusters.cluster_of[step]), clusters.ScopeOf(input),
                     calibration.edges.at(step).up);
    }
    // With the root's own table of one over the total, every connected set of clusters sums to 1.
    const std::int64_t parent = link_to(clusters.parents[cluster]);
    const std::uint32_t top = clusters.tops[cluster];
    AddTable(clusters, parent, tree.separators[top],
             parent == 0 ? std::vector{Scaled::One() / calibration.total}
                         : calibration.edges.at(top).down);
    const auto first = std::ssize(tuples_);
    for (const std::uint32_t i : clusters.tuples[cluster]) {
      const ValueTest test = plan.tests[i];
      tuples_.push_back(RecordOf(plan.variables[i], test, clusters.AxisOf(test.vertex),
                                 calibration.marginals[test.vertex]));
    }
    std::ranges::sort(tuples_.begin() + first, tuples_.end(), {}, &record::TreeTuple::variable);
    clusters_.emplace_back(parent, Index(partition), static_cast<std::uint32_t>(tables_.size()),
                           static_cast<std::uint32_t>(tuples_.size()));
  }
  return true;
}

void TreePacker::AddCopy(PartitionId partition, std::span<const StoredCluster> clusters,
                         std::span<const VariableId> variables) {
  const auto entries_of = [](std::span<const record::Axis> axes) {
    return std::transform_reduce(axes.begin(), axes.end(), std::size_t{1}, std::multiplies(),
                                 std::mem_fn(&record::Axis::size));
  };
  std::vector<std::uint32_t> before;
  const std::vector<Address> addresses = Place(clusters.size(), [&](std::uint32_t i) {
    const ClusterView& cluster = clusters[i].second;
    for (const record::TreeTuple& tuple : cluster.tuples()) before.push_back(tuple.variable());
    std::size_t bytes = sizeof(record::Cluster) + cluster.tuples().size_bytes();
    cluster.ForEachTable([&](std::int64_t, std::span<const record::Axis> axes, auto) {
      bytes += sizeof(record::TreeTable) + (sizeof(double) * (axes.size() + entries_of(axes)));
    });
    return bytes;
  });
  if (before.size() != variables.size()) ThrowCorrupt("a tree and InterBdd disagree");
  std::ranges::sort(before);
  std::vector<Scaled> entries;
  for (std::size_t i = 0; i < clusters.size(); ++i) {
    if (PlaceInChunk(addresses[i]) == 0) CloseChunk();
    const auto relink = [&](std::int64_t link) {
      const auto other = std::ranges::lower_bound(
          clusters, clusters[i].first + static_cast<Address>(link), {}, &StoredCluster::first);
      if (other == clusters.end()) ThrowCorrupt("a cluster's neighbour is not in its tree");
      return static_cast<std::int64_t>(
          addresses[static_cast<std::size_t>(other - clusters.begin())] - addresses[i]);
    };
    const ClusterView& cluster = clusters[i].second;
    cluster.ForEachTable([&](std::int64_t link, std::span<const record::Axis> axes, auto entry) {
      axes_.insert(axes_.end(), axes.begin(), axes.end());
      entries.resize(entries_of(axes));
      for (std::size_t place = 0; place < entries.size(); ++place) entries[place] = entry(place);
      AddEntries(relink(link), entries);
    });
    for (const record::TreeTuple& tuple : cluster.tuples()) {
      const VariableId variable = variables[static_cast<std::size_t>(
          std::ranges::lower_bound(before, tuple.variable()) - before.begin())];
      tuples_.emplace_back(tuple.present_value(), tuple.absent_value(), tuple.present_scale(),
                           tuple.absent_scale(), Index(variable), tuple.vertex(), tuple.value(),
                           tuple.size());
    }
    clusters_.emplace_back(relink(cluster.parent()), Index(partition),
                           static_cast<std::uint32_t>(tables_.size()),
                           static_cast<std::uint32_t>(tuples_.size()));
  }
}

void TreePacker::AddTable(const Clusters& clusters, std::int64_t link,
                          std::span<const Vertex> scope, std::span<const Scaled> entries) {
  for (const Vertex vertex : scope) axes_.push_back(clusters.AxisOf(vertex));
  AddEntries(link, entries);
}

void TreePacker::AddEntries(std::int64_t link, std::span<const Scaled> entries) {
  Tick(4 + entries.size());
  const std::int64_t scale = std::max_element(entries.begin(), entries.end())->scale();
  for (const Scaled entry : entries) {
    values_.push_back(entry.value());
    scales_.push_back(entry.is_zero() ? 0 : StoredScale(entry.scale() - scale));
  }
  tables_.emplace_back(link, scale, static_cast<std::uint32_t>(axes_.size()),
                       static_cast<std::uint32_t>(values_.size()));
}

void TreePacker::CloseChunk() {
  if (clusters_.empty()) return;
  if (std::ranges::count(scales_, 0) == std::ssize(scales_)) scales_.clear();
  flatbuffers::FlatBufferBuilder builder(BytesOf(clusters_, tables_, axes_, values_, tuples_) +
                                         256);
  builder.Finish(record::CreateTreeChunkDirect(builder, &clusters_, &tables_, &axes_, &values_,
                                               &scales_, &tuples_));
  chunks_.emplace_back(FinishedBytes(builder));
  clusters_.clear();
  tables_.clear();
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
