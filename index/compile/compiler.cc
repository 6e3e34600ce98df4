#include "index/compile/compiler.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <deque>
#include <numeric>
#include <utility>

#include "base/log.h"
#include "base/running/parallel.h"
#include "base/text/text.h"
#include "config/setting_table.h"
#include "config/tuning.h"
#include "index/clusters/dense_partition.h"
#include "index/compile/partition_compiler.h"
#include "index/compile/previous_index.h"
#include "index/sampling/stored_worlds.h"
#include "index/tree/clique_view.h"

namespace mvdb {
namespace {

/// The time for sampling is for two ordinary cores, and no result depends on how many there are.
constexpr double kSamplingRate = 1.5;
/// A smaller partition is compiled again in about the time that finding and copying it would take.
constexpr std::uint64_t kFewestReusedNodes = 512;

struct CompiledTask {
  std::vector<CompiledPartition> partitions;
  PackedChunks chunks;
};

/// Numbers the chunks, and builds InterBdd and the totals from them.
class DirectoryBuilder {
 public:
  DirectoryBuilder(std::uint32_t variable_count, const RecordSink& sink, IndexPart* part)
      : sink_(&sink), part_(part), variable_count_(variable_count) {}

  void Add(const CompiledTask& task, const Lists<Factor>& partitions) {
    for (const CompiledPartition& partition : task.partitions)
      AddPartition(partition, partitions[Index(partition.summary.id)].size());
    for (const Chunk& chunk : task.chunks.obdds) AddChunk(chunk);
    for (const std::string& chunk : task.chunks.trees) AddTreeChunk(chunk);
  }

  IndexDirectory Finish(const Lists<Factor>& partitions, unsigned threads) {
    if (part_ != nullptr) part_->placements.assign(placed_.begin(), placed_.end());
    ParallelFor(placed_.size() > tuning.factors_per_task ? threads : 1, 3, [&](std::size_t task) {
      if (task == 0 && part_ == nullptr)
        directory_.variable_addresses = ByVariable(&Placement::address);
      if (task == 1 && part_ == nullptr)
        directory_.variable_partitions = ByVariable(&Placement::partition);
      if (task == 2) ListFactors(partitions, directory_);
    });
    directory_.dense_values = Array::Of(dense_values_);
    directory_.fingerprints = Array::Of(fingerprints_);
    directory_.partition_addresses = Array::Of(partition_addresses_);
    directory_.partition_levels = Array::Of(partition_levels_);
    directory_.partition_nodes = Array::Of(partition_nodes_);
    directory_.partition_kinds = Array::Of(partition_kinds_);
    return std::move(directory_);
  }

 private:
  /// Most variables may be in no partition.
  template <typename Number>
  Array ByVariable(Number Placement::* member) const {
    Number most = 0;
    for (const Placement& own : placed_) most = std::max(most, own.*member);
    PackedArray values = PackedArray::Blank(variable_count_, {0, static_cast<Datum>(most), true});
    for (const Placement& own : placed_) values.Set(own.variable, static_cast<Datum>(own.*member));
    return Array::Hold(std::move(values));
  }

  void AddPartition(const CompiledPartition& compiled, std::size_t factors) {
    const PartitionSummary& partition = compiled.summary;
    if (const auto& print = compiled.fingerprint)
      fingerprints_.insert(
          fingerprints_.end(),
          {Index(partition.id), static_cast<Datum>(factors), std::bit_cast<Datum>((*print)[0]),
           std::bit_cast<Datum>((*print)[1]), partition.width});
    directory_.Count(partition, compiled.kind);
    if (part_ != nullptr) part_->partitions.push_back(partition);
    ForEachDenseVariable(compiled.dense, [&](VariableId variable, std::size_t offset) {
      Place(Index(partition.id), Index(variable), dense_values_.size() + offset);
    });
    for (std::size_t offset = 0; offset < compiled.variables.size(); ++offset)
      Place(Index(partition.id), Index(compiled.variables[offset]), offset);
    partition_kinds_.push_back(static_cast<Datum>(compiled.kind));
    partition_addresses_.push_back(compiled.dense.empty() ? kMissing : std::ssize(dense_values_));
    std::ranges::copy(compiled.dense, std::back_inserter(dense_values_));
    partition_levels_.push_back(partition.levels);
    partition_nodes_.push_back(static_cast<Datum>(partition.nodes));
  }

  void AddChunk(const Chunk& chunk) {
    const auto number = static_cast<std::uint32_t>(directory_.chunks++);
    Address address = AddressOf(number, 0);
    for (const record::Level* level :
         *flatbuffers::GetRoot<record::LevelChunk>(chunk.levels.data())->levels()) {
      Place(level->partition(), address);
      Place(level->partition(), level->variable(), address++);
    }
    (*sink_)({Family::kNodes, kObddRecords, number}, chunk.nodes);
    (*sink_)({Family::kIntraBdd, 0, number}, chunk.levels);
  }

  void AddTreeChunk(const std::string& bytes) {
    const auto number = static_cast<std::uint32_t>(directory_.tree_chunks++);
    const auto& chunk = *flatbuffers::GetRoot<record::TreeChunk>(bytes.data());
    for (std::uint32_t offset = 0; offset < chunk.cliques()->size(); ++offset) {
      const CliqueView clique(chunk, offset);
      Place(clique.partition(), AddressOf(number, offset));
      for (const record::TreeTuple& tuple : clique.tuples())
        Place(clique.partition(), tuple.variable(), AddressOf(number, offset));
    }
    (*sink_)({Family::kNodes, kTreeRecords, number}, bytes);
  }

  void Place(std::uint32_t partition, Address address) {
    if (Datum& first = partition_addresses_[partition]; first == kMissing)
      first = static_cast<Datum>(address);
  }
  void Place(std::uint32_t partition, std::uint32_t variable, Address address) {
    placed_.push_back({variable, partition, address});
  }

  const RecordSink* sink_;
  IndexPart* part_;
  IndexDirectory directory_;
  std::uint32_t variable_count_;
  std::deque<Placement> placed_;
  std::vector<Datum> fingerprints_;
  std::vector<Datum> dense_values_;
  std::vector<Datum> partition_addresses_;
  std::vector<Datum> partition_levels_;
  std::vector<Datum> partition_nodes_;
  std::vector<Datum> partition_kinds_;
};

/// One partition after another, with its chains in parallel. Each gets a share of the time and the
/// space by its size, and the small ones go first, so that the others get what they leave.
void SamplePartitions(GroundModel& model, const Lists<Factor>& partitions, const Settings& settings,
                      Budget& budget, Reusing* reusing,
                      const std::map<std::uint32_t, CompiledPartition>& sampled,
                      IndexDirectory& index) {
  if (index.sampled.empty()) return;
  Progress progress("sample", "partition");
  const auto blocks = std::ranges::count_if(
      index.sampled, [&](std::uint32_t id) { return HasClustering(partitions[id]); });
  if (blocks > 0 && index.sampling_size == 0)
    Log(LogLevel::kWarn,
        "sampling {} with blocks of a clustering that are too large for exact answers",
        Counted(static_cast<std::uint64_t>(blocks), "partition"));
  const auto size_at = [&](std::size_t offset) {
    const std::span<const Factor> factors = partitions[index.sampled[offset]];
    // A step of a clustering is linear in its pairs, and all blocks get as many steps.
    return HasClustering(factors)
               ? static_cast<double>(sampled.at(index.sampled[offset]).variables.size()) / 16
               : std::sqrt(factors.size());
  };
  std::vector<std::size_t> order(index.sampled.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, size_at);
  double left = std::transform_reduce(order.begin(), order.end(), 0.0, std::plus(), size_at);
  const double total = index.sampling_size = std::max(left, index.sampling_size);
  WorldPacker packer;
  index.sampling.resize(order.size());
  std::erase_if(order, [&](std::size_t offset) {
    const CompiledPartition& partition = sampled.at(index.sampled[offset]);
    const std::optional<SamplingSummary> copy =
        reusing != nullptr && reusing->previous != nullptr && partition.fingerprint
            ? reusing->previous->CopyWorlds(*partition.fingerprint, packer)
            : std::nullopt;
    if (!copy) return false;
    index.sampling[offset] = *copy;
    index.sampling[offset].first_variable = partition.variables[0];
    ++reusing->copies;
    left -= size_at(offset);
    return true;
  });
  double work = left / total *
                std::min(kStepsPerSecond * static_cast<double>(settings.sampling_time_ms) / 1000,
                         budget.steps() / 4) *
                kSamplingRate;
  const double bytes =
      std::min(tuning.stored_world_bytes, static_cast<double>(budget.memory().amount) / 16);
  // The largest come last, and a warning about them matters most.
  int unmixed = 0;
  for (const std::size_t offset : order) {
    const std::span<const Factor> factors = partitions[index.sampled[offset]];
    ChainSet chains(model.gates(), factors, model,
                    {.tolerance = settings.tolerance,
                     .work = std::max(0.0, work) * size_at(offset) / left,
                     .threads = ThreadCount(settings),
                     .bytes = bytes * size_at(offset) / total},
                    budget);
    if (!chains.HasWorld()) ThrowNoPossibleWorld(model, factors);
    const SamplingSummary& summary = index.sampling[offset] = packer.Add(chains);
    if (summary.disputed > 0) {
      constexpr int kMostWarnings = 5;
      Log(++unmixed <= kMostWarnings || offset == order.back() ? LogLevel::kWarn : LogLevel::kDebug,
          "the sampler did not mix on {} of {}: its chains disagree or never moved, so their "
          "intervals are wide",
          WithCommas(summary.disputed), model.DescribeSome(chains.Variables()));
    }
    work -= chains.work();
    left -= size_at(offset);
    progress.Advance(1);
  }
  if (budget.was_cut_short())
    Log(LogLevel::kWarn, "build_timeout_ms was nearly reached, so the sampling was cut short");
  packer.Finish(index);
  progress.Finish(order.size());
}

/// The first partition of each task, then the number of partitions.
std::vector<std::uint32_t> CutTasks(const Lists<Factor>& partitions) {
  constexpr std::size_t kFactorsPerBlock = 256;
  std::vector<std::uint32_t> cuts{0};
  for (std::size_t next = 1, size = 0; next <= partitions.size(); ++next) {
    const std::span<const Factor> factors = partitions[next - 1];
    size += factors.size() + (HasClustering(factors) ? kFactorsPerBlock : 0);
    if (next < partitions.size() && size < tuning.factors_per_task) continue;
    cuts.push_back(static_cast<std::uint32_t>(next));
    size = 0;
  }
  return cuts;
}

}  // namespace

void ListFactors(const Lists<Factor>& partitions, IndexDirectory& directory) {
  std::vector<Datum> values(partitions.items.size());
  const auto column = [&](auto member) {
    std::ranges::transform(partitions.items, values.begin(), member);
    return Array::Of(values);
  };
  directory.factor_ends = Array::Of(partitions.ends);
  directory.factor_views = column([](const Factor& factor) { return factor.view; });
  directory.factor_rows = column([](const Factor& factor) { return factor.row; });
  directory.factor_formulas = column([](const Factor& factor) { return factor.formula.bits(); });
  directory.factor_weights = column([](const Factor& factor) { return factor.weight.ToDatum(); });
  directory.factor_exclusions =
      column([](const Factor& factor) { return static_cast<Datum>(factor.kind); });
}

IndexDirectory CompileIndex(GroundModel& model, std::vector<Factor> factors,
                            const Settings& settings, Budget& budget, const RecordSink& sink,
                            Reusing* reusing, IndexPart* part) {
  const PreviousIndex* previous = reusing != nullptr ? reusing->previous : nullptr;
  Progress progress("compile", "partition");
  bool has_shared_constraints = false;
  const Lists<Factor> partitions =
      FindPartitions(model, std::move(factors), &has_shared_constraints);
  const std::vector<std::uint32_t> cuts = CutTasks(partitions);
  const unsigned threads = part != nullptr ? 1 : ThreadCount(settings);
  std::deque<PartitionCompiler> compilers;
  for (unsigned worker = 0; worker < threads; ++worker)
    compilers.emplace_back(model, settings, budget);

  DirectoryBuilder directory(model.variable_count(), sink, part);
  std::map<std::uint32_t, CompiledPartition> sampled;
  ParallelMap(
      threads, cuts.size() - 1,
      [&](std::size_t task, unsigned worker) {
        CompiledTask compiled;
        Packers packers(static_cast<std::size_t>(settings.chunk_nodes));
        for (std::uint32_t id = cuts[task]; id < cuts[task + 1]; ++id) {
          auto copy = previous != nullptr
                          ? previous->Copy(PartitionId{id}, partitions[id], model, packers)
                          : std::nullopt;
          CompiledPartition& own = compiled.partitions.emplace_back(
              copy ? std::move(*copy)
                   : compilers[worker].Compile(PartitionId{id}, partitions[id], packers));
          std::vector<VariableId> variables;
          if (reusing != nullptr && !own.is_copy &&
              (own.kind == PartitionKind::kSampled || own.summary.nodes >= kFewestReusedNodes))
            own.fingerprint = FingerprintOf(partitions[id], model, variables);
        }
        compiled.chunks = packers.Finish();
        return compiled;
      },
      [&](const CompiledTask& compiled) {
        budget.Poll();
        directory.Add(compiled, partitions);
        for (const CompiledPartition& own : compiled.partitions) {
          if (own.kind == PartitionKind::kSampled) {
            sampled.emplace(Index(own.summary.id), own);
          } else if (own.is_copy) {
            ++reusing->copies;
          }
        }
        progress.Advance(compiled.partitions.size());
      });
  progress.Finish(partitions.size());
  compilers.clear();
  IndexDirectory index = directory.Finish(partitions, threads);
  index.has_shared_constraints = has_shared_constraints;
  if (part != nullptr) index.sampling_size = part->sampling_size;
  SamplePartitions(model, partitions, settings, budget, reusing, sampled, index);
  StampSettings(settings, index);
  return index;
}

}  // namespace mvdb
