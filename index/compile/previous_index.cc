#include "index/compile/previous_index.h"

#include <algorithm>

#include "base/log.h"
#include "index/circuits/circuit.h"
#include "index/clusters/dense_partition.h"
#include "index/stored/index_reader.h"
#include "index/tree/clique_view.h"

namespace mvdb {
namespace {

void CopyObdd(IndexReader& index, PartitionId stored, std::span<const VariableId> variables,
              Packers& packers, PartitionSummary& summary) {
  Diagram diagram;
  LevelCursor level(index, index.FirstAddress(stored));
  for (std::size_t i = 0; i < variables.size(); ++i) {
    if (i > 0) level.Advance();
    Tick(level.width());
    diagram.variables.push_back(level.variable());
    for (std::uint32_t offset = 0; offset < level.width(); ++offset) {
      diagram.levels.items.push_back(level.BddNodeAt(offset));
      diagram.reachability.push_back(level.ReachabilityAt(offset));
    }
    diagram.levels.Close();
  }
  std::vector<VariableId> before = diagram.variables;
  std::ranges::sort(before);
  for (VariableId& variable : diagram.variables)
    variable = variables[static_cast<std::size_t>(std::ranges::lower_bound(before, variable) -
                                                  before.begin())];
  summary.first_variable = diagram.variables[0];
  packers.obdds.Add(summary.id, diagram);
}

void CopyTree(IndexReader& index, PartitionId stored, std::span<const VariableId> variables,
              Packers& packers, PartitionSummary& summary) {
  std::vector<TreePacker::StoredClique> cliques;
  for (Address address = index.FirstAddress(stored);
       cliques.empty() || cliques.back().second.parent() != 0;) {
    const record::TreeChunk& chunk = index.ReadTreeChunk(ChunkOf(address));
    cliques.emplace_back(address, CliqueView(chunk, IndexInChunk(address)));
    address = IndexInChunk(address) + 1 == chunk.cliques()->size()
                  ? AddressOf(ChunkOf(address) + 1ULL, 0)
                  : address + 1;
  }
  packers.trees.AddCopy(summary.id, cliques, variables);
}

}  // namespace

/// A gate's hash is of the sum of its inputs', since their order depends on their numbers.
Fingerprint FingerprintOf(std::span<const Factor> factors, GroundModel& model,
                          std::vector<VariableId>& variables) {
  std::vector<Formula> roots(factors.size());
  std::ranges::transform(factors, roots.begin(), &Factor::formula);
  CircuitCutter cutter;
  const Circuit& circuit = cutter.Cut(model.gates(), roots);
  variables = circuit.variables;
  std::ranges::sort(variables);
  Hasher all;
  Hasher one;
  const auto hash = [&](auto... items) {
    one.Clear();
    return one.Add(items...).Finish();
  };
  std::vector<Fingerprint> nodes(circuit.node_count());
  for (std::size_t i = 0; i < variables.size(); ++i) {
    nodes[circuit.NodeOf(Formula::Variable(VariableId{static_cast<std::uint32_t>(i)}))] =
        hash(std::ranges::lower_bound(variables, circuit.variables[i]) - variables.begin());
    const auto [present, absent] = model.Prior(variables[i]);
    all.Add(present.value(), present.scale(), absent.value(), absent.scale());
  }
  const auto of = [&](Formula formula) {
    return hash(nodes[circuit.NodeOf(formula)], formula.negated());
  };
  for (std::uint32_t gate = 1; gate < circuit.gates.gate_count(); ++gate) {
    Fingerprint& sum = nodes[circuit.NodeOf(Formula::Gate(gate))];
    Tick(4 * circuit.gates.Inputs(gate).size());
    for (const Formula input : circuit.gates.Inputs(gate))
      std::ranges::transform(sum, of(input), sum.begin(), std::plus());
  }
  for (std::size_t i = 0; i < factors.size(); ++i)
    all.Add(of(circuit.roots[i]), factors[i].weight.ToDatum(), factors[i].kind);
  return all.Finish();
}

void StampSettings(const Settings& settings, IndexDirectory& index) {
  Hasher hasher;
  index.exact_settings = hasher
                             .Add(kBuildRevision, settings.partition_form, settings.max_nodes,
                                  settings.max_width, settings.chunk_nodes)
                             .Finish()[0];
  index.sampling_settings =
      Hasher().Add(kBuildRevision, settings.tolerance, settings.sampling_time_ms).Finish()[0];
  index.limit_settings =
      Hasher()
          .Add(settings.approximate, settings.build_memory_bytes, settings.build_timeout_ms)
          .Finish()[0];
}

bool SuitsSettings(const IndexDirectory& index, const Settings& settings) {
  IndexDirectory now;
  StampSettings(settings, now);
  return index.exact_settings == now.exact_settings &&
         (index.sampled.empty() || (index.sampling_settings == now.sampling_settings &&
                                    index.limit_settings == now.limit_settings));
}

PreviousIndex::PreviousIndex(const IndexDirectory& directory, const RecordSource& records,
                             const Settings& settings, Budget& budget)
    : directory_(&directory), records_(&records), budget_(&budget) {
  IndexDirectory now;
  StampSettings(settings, now);
  has_same_sampling_ = directory.sampling_settings == now.sampling_settings;
  Pager pager(records, budget);
  ArrayReader prints(directory.fingerprints, &pager);
  for (std::uint64_t i = 0; i < prints.size(); i += kFingerprintValues) {
    const auto print = std::bit_cast<Fingerprint>(std::array{prints[i + 2], prints[i + 3]});
    const auto offset = std::ranges::lower_bound(directory.sampled, prints.At(i));
    const bool is_sampled = offset != directory.sampled.end() && *offset == prints.At(i);
    if (is_sampled) sampled_.emplace(print, offset - directory.sampled.begin());
    // Under other limits, a partition that was sampled gets another exact attempt.
    if (directory.exact_settings != now.exact_settings ||
        (is_sampled && directory.limit_settings != now.limit_settings))
      continue;
    sizes_.insert(prints.At(i + 1));
    partitions_.emplace(print, Stored{PartitionId{prints.At(i)}, prints.At(i + 4)});
  }
}

std::optional<CompiledPartition> PreviousIndex::Copy(PartitionId id,
                                                     std::span<const Factor> factors,
                                                     GroundModel& model, Packers& packers) const {
  if (!sizes_.contains(factors.size())) return std::nullopt;
  std::vector<VariableId> variables;
  const auto stored = partitions_.find(FingerprintOf(factors, model, variables));
  if (stored == partitions_.end()) return std::nullopt;
  Pager pager(*records_, *budget_);
  IndexReader index(*directory_, pager);
  if (index.VariableCount(stored->second.id) != variables.size())
    ThrowCorrupt("a partition and its fingerprint disagree");
  CompiledPartition copy{
      .kind = index.KindOf(stored->second.id),
      .summary = {id, static_cast<std::uint32_t>(variables.size()), index.SizeOf(stored->second.id),
                  stored->second.width, variables[0]},
      .fingerprint = stored->first,
      .is_copy = true};
  if (copy.kind == PartitionKind::kObdd)
    CopyObdd(index, stored->second.id, variables, packers, copy.summary);
  if (copy.kind == PartitionKind::kTree)
    CopyTree(index, stored->second.id, variables, packers, copy.summary);
  if (copy.kind == PartitionKind::kDense)
    copy.dense = CopyDense(index, stored->second.id, variables);
  if (copy.kind == PartitionKind::kSampled) copy.variables = std::move(variables);
  return copy;
}

std::optional<SamplingSummary> PreviousIndex::CopyWorlds(const Fingerprint& print,
                                                         WorldPacker& packer) const {
  const auto found = sampled_.find(print);
  if (found == sampled_.end()) return std::nullopt;
  if (!has_same_sampling_) {
    Log(LogLevel::kInfo, "sampling an unchanged partition again, since {}",
        directory_->has_doubts ? "tolerance or sampling_time_ms is not as in the last build"
                               : "an earlier release sampled it");
    return std::nullopt;
  }
  Pager pager(*records_, *budget_);
  return packer.AddCopy(*directory_, directory_->sampling.at(found->second), pager);
}

}  // namespace mvdb
