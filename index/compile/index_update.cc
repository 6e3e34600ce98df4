#include "index/compile/index_update.h"

#include <algorithm>

#include "index/sampling/stored_worlds.h"
#include "index/stored/address.h"

namespace mvdb {
namespace {

/// Adds a small index to the end of a large one, which moves all its numbers up.
class IndexMerger {
 public:
  /// The chunks of the part must not have been added yet.
  IndexMerger(const IndexDirectory& whole, Editor& editor)
      : whole_(&whole),
        editor_(&editor),
        first_partition_(static_cast<Datum>(whole.partitions)),
        first_addresses_{static_cast<Datum>(AddressOf(whole.chunks, 0)), 0,
                         static_cast<Datum>(AddressOf(whole.tree_chunks, 0)),
                         static_cast<Datum>(whole.dense_values.size)} {}

  /// The nodes of a chunk come just before its levels.
  void AddRecord(const RecordKey& key, std::string_view bytes) {
    if (key.family == Family::kIntraBdd) return editor_->AddChunk(nodes_, std::string(bytes));
    nodes_ = bytes;
    if (key.array == kTreeRecords) editor_->AddTreeChunk(nodes_);
  }

  void Add(const IndexDirectory& own, const IndexPart& part) {
    ArrayReader kinds(own.partition_kinds, nullptr);
    ArrayReader addresses(own.partition_addresses, nullptr);
    const auto moved = [&](std::uint32_t partition, Datum address) {
      return address == kMissing ? address : address + first_addresses_.at(kinds.At(partition));
    };
    for (const PartitionSummary& partition : part.partitions) {
      const std::uint32_t id = Index(partition.id);
      editor_->AddPartition(partition, static_cast<PartitionKind>(kinds[id]),
                            moved(id, addresses[id]));
    }
    for (const auto [variable, partition, address] : part.placements)
      editor_->Place(VariableId{variable}, first_partition_ + partition,
                     moved(partition, static_cast<Datum>(address)));
    for (SamplingSummary summary : own.sampling) {
      summary.first_marginal += whole_->sampled_marginals.size;
      summary.first_word += whole_->sampled_worlds.size;
      editor_->AddSampling(summary);
    }
    AddFactors(own);
    for (const auto array : {&IndexDirectory::sampled_marginals, &IndexDirectory::sampled_worlds,
                             &IndexDirectory::dense_values})
      Extend(own, array, 0);
    if (own.has_shared_constraints) editor_->NoteSharedConstraints();
  }

  void AddFactors(const IndexDirectory& own) {
    Extend(own, &IndexDirectory::factor_ends, static_cast<Datum>(whole_->factor_views.size));
    for (const auto array : {&IndexDirectory::factor_views, &IndexDirectory::factor_rows,
                             &IndexDirectory::factor_formulas, &IndexDirectory::factor_weights,
                             &IndexDirectory::factor_exclusions})
      Extend(own, array, 0);
  }

 private:
  void Extend(const IndexDirectory& own, Array IndexDirectory::* array, Datum shift) {
    ArrayReader reader(own.*array, nullptr);
    std::vector<Datum> values(reader.size());
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = reader[i] + shift;
    editor_->Extend(array, values);
  }

  const IndexDirectory* whole_;
  Editor* editor_;
  Datum first_partition_;
  /// By PartitionKind.
  std::array<Datum, 4> first_addresses_;
  std::string nodes_;
};

}  // namespace

void AmendSampledPartition(PartitionId partition, std::uint32_t levels,
                           std::span<const Factor> factors, std::span<const ResampledPair> pairs,
                           const SamplingSummary& summary, const IndexDirectory& index,
                           Editor& editor) {
  editor.AmendPartition(partition, levels);
  Lists<Factor> list{{factors.begin(), factors.end()}};
  list.Close();
  IndexDirectory own;
  ListFactors(list, own);
  IndexMerger(index, editor).AddFactors(own);
  std::vector<Datum> values;
  for (const auto& [variable, estimate, doubt, trace] : pairs) {
    editor.Place(variable, Index(partition),
                 static_cast<Datum>(summary.variables + index.resampled.size + values.size()));
    PackMarginal(estimate, doubt, values);
    for (const std::uint64_t word : trace) values.push_back(std::bit_cast<Datum>(word));
  }
  editor.Extend(&IndexDirectory::resampled, values);
}

void ReplacePartitions(std::span<const PartitionId> partitions,
                       std::span<const VariableId> variables, std::vector<Factor> factors,
                       GroundModel& model, const IndexDirectory& index, const Settings& settings,
                       Budget& budget, Editor& editor) {
  for (const PartitionId partition : partitions) editor.RemovePartition(partition);
  IndexMerger merger(index, editor);
  IndexPart part{index.sampling_size};
  const IndexDirectory own =
      CompileIndex(model, std::move(factors), settings, budget,
                   std::bind_front(&IndexMerger::AddRecord, &merger), nullptr, &part);
  std::ranges::sort(part.placements, {}, &Placement::variable);
  merger.Add(own, part);
  for (const VariableId variable : variables) {
    if (!std::ranges::binary_search(part.placements, Index(variable), {}, &Placement::variable))
      editor.Place(variable, kMissing, kMissing);
  }
}

}  // namespace mvdb
