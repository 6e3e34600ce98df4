#include "storage/generations/manifest.h"

#include <algorithm>
#include <bit>

#include "storage/records/record_bytes.h"

namespace mvdb {
namespace {

using Builder = flatbuffers::FlatBufferBuilder;

/// An Array as the generated builders take it: by a pointer, which lasts for the expression.
class ArrayField {
 public:
  explicit ArrayField(const Array& array)
      : field_(array.size, array.id, static_cast<std::uint32_t>(array.family)) {}
  const record::Array* get() const { return &field_; }

 private:
  record::Array field_;
};

Array Read(const record::Array* array) {
  if (array == nullptr) return {};
  const auto family = static_cast<Family>(array->family());
  if ((family != Family::kTables && family != Family::kInterBdd) || array->id() >= kMaxArrays) {
    ThrowCorrupt("the manifest names an unknown array");
  }
  return {array->size(), nullptr, family, array->id()};
}

auto Write(Builder& builder, const Column& column) {
  const ColumnStats& stats = column.stats;
  return record::CreateColumn(
      builder, builder.CreateString(column.name), static_cast<std::uint8_t>(column.type),
      ArrayField(column.values).get(), stats.min, stats.max, stats.distinct, stats.longest_run,
      stats.typical_run, column.index.dense, ArrayField(column.index.keys).get(),
      ArrayField(column.index.starts).get(), ArrayField(column.index.rows).get(),
      ArrayField(column.index.buckets).get());
}

Column Read(const record::Column* column) {
  return {column->name()->str(),
          static_cast<Type>(column->type()),
          Read(column->values()),
          {column->min(), column->max(), column->distinct(), column->longest_run(),
           column->typical_run()},
          {column->dense(), Read(column->index_keys()), Read(column->index_starts()),
           Read(column->index_rows()), Read(column->index_buckets())}};
}

auto Write(Builder& builder, const PhaseTime& phase) {
  return record::CreatePhase(builder, builder.CreateString(phase.name), phase.seconds);
}

PhaseTime Read(const record::Phase* phase) {
  return {phase->name()->str(), phase->seconds()};
}

PartitionSummary Read(const record::PartitionSummary* summary) {
  return {PartitionId{summary->id()}, summary->levels(), summary->nodes(), summary->width(),
          VariableId{summary->first_variable()}};
}

SamplingSummary Read(const record::SamplingSummary* summary) {
  if (summary->words() == 0) ThrowCorrupt("a sampled partition has no worlds");
  return {summary->first_marginal(),
          summary->first_word(),
          summary->steps(),
          summary->widest(),
          summary->words(),
          summary->variables(),
          VariableId{summary->first_variable()},
          summary->rungs(),
          summary->disputed(),
          summary->is_mixed()};
}

flatbuffers::Offset<record::Relation> Write(Builder& builder, const Relation& relation);
Relation Read(const record::Relation* relation);

template <typename Item>
auto WriteAll(Builder& builder, const std::vector<Item>& items) {
  std::vector<decltype(Write(builder, items[0]))> offsets;
  offsets.reserve(items.size());
  for (const Item& item : items) offsets.push_back(Write(builder, item));
  return builder.CreateVector(offsets);
}

template <typename Vector>
auto ReadAll(const Vector* records) {
  std::vector<decltype(Read(records->Get(0)))> items;
  if (records == nullptr) return items;
  items.reserve(records->size());
  for (const auto* item : *records) items.push_back(Read(item));
  return items;
}

flatbuffers::Offset<record::Relation> Write(Builder& builder, const Relation& relation) {
  const auto name = builder.CreateString(relation.name);
  const auto origin = builder.CreateString(relation.origin);
  return record::CreateRelation(
      builder, name, static_cast<std::uint8_t>(relation.kind), relation.rows,
      WriteAll(builder, relation.columns), relation.uncertain, relation.has_fixed_tuples,
      Index(relation.first_variable), ArrayField(relation.weights).get(),
      ArrayField(relation.lineage).get(), relation.merged_rows, origin,
      relation.key_columns ? static_cast<std::int32_t>(*relation.key_columns) : -1,
      ArrayField(relation.choices).get(), relation.is_coins, relation.has_causes, relation.is_deep,
      relation.definition, relation.first_gate, relation.end_gate,
      ArrayField(relation.weight_dictionary).get(), relation.has_appended_rows,
      static_cast<std::uint8_t>(relation.role), relation.has_changed_rows, relation.is_indexed,
      relation.is_retired);
}

Relation Read(const record::Relation* relation) {
  return {relation->name()->str(),
          static_cast<RelationKind>(relation->kind()),
          relation->uncertain(),
          relation->rows(),
          ReadAll(relation->columns()),
          VariableId{relation->first_variable()},
          relation->has_fixed_tuples(),
          Read(relation->weights()),
          Read(relation->lineage()),
          relation->merged_rows(),
          flatbuffers::GetString(relation->origin()),
          relation->key_columns() < 0 ? std::nullopt
                                      : std::optional<std::uint32_t>(relation->key_columns()),
          Read(relation->choices()),
          relation->is_coins(),
          relation->has_causes(),
          relation->is_deep(),
          relation->definition(),
          relation->first_gate(),
          relation->end_gate(),
          Read(relation->weight_dictionary()),
          relation->has_appended_rows(),
          static_cast<RelationRole>(relation->role()),
          relation->has_changed_rows(),
          relation->is_indexed(),
          relation->is_retired()};
}

auto Write(Builder& builder, const IndexDirectory& index) {
  std::vector<record::PartitionSummary> summaries;
  summaries.reserve(index.largest.size());
  for (const PartitionSummary& summary : index.largest) {
    summaries.emplace_back(summary.nodes, Index(summary.id), summary.levels, summary.width,
                           Index(summary.first_variable));
  }
  const auto largest = builder.CreateVectorOfStructs(summaries);
  const auto sampled = builder.CreateVector(index.sampled);
  std::vector<record::SamplingSummary> runs;
  runs.reserve(index.sampling.size());
  for (const SamplingSummary& run : index.sampling) {
    runs.emplace_back(run.first_marginal, run.first_word, run.steps, run.widest, run.words,
                      run.variables, Index(run.first_variable), run.rungs, run.disputed,
                      run.is_mixed);
  }
  const auto sampling = builder.CreateVectorOfStructs(runs);
  return record::CreateIndex(
      builder, index.partitions, index.levels, index.nodes, index.chunks, index.max_width, largest,
      builder.CreateVector(index.size_histogram), ArrayField(index.variable_partitions).get(),
      ArrayField(index.variable_addresses).get(), ArrayField(index.partition_addresses).get(),
      ArrayField(index.partition_levels).get(), ArrayField(index.partition_nodes).get(),
      ArrayField(index.factor_ends).get(), ArrayField(index.factor_views).get(),
      ArrayField(index.factor_rows).get(), ArrayField(index.factor_formulas).get(),
      ArrayField(index.factor_weights).get(), sampled, ArrayField(index.partition_kinds).get(),
      index.trees, index.tree_entries, index.tree_chunks, sampling,
      ArrayField(index.sampled_marginals).get(), ArrayField(index.sampled_worlds).get(),
      ArrayField(index.factor_exclusions).get(), index.exact_settings, index.sampling_settings,
      ArrayField(index.fingerprints).get(), index.has_doubts, index.limit_settings, index.dense,
      ArrayField(index.dense_values).get(), index.has_shared_constraints, index.sampling_size);
}

IndexDirectory Read(const record::Index* index) {
  return {index->partitions(),
          index->levels(),
          index->nodes(),
          index->chunks(),
          index->max_width(),
          ReadAll(index->largest()),
          {index->size_histogram()->begin(), index->size_histogram()->end()},
          Read(index->variable_partitions()),
          Read(index->variable_addresses()),
          Read(index->partition_addresses()),
          Read(index->partition_levels()),
          Read(index->partition_nodes()),
          Read(index->factor_ends()),
          Read(index->factor_views()),
          Read(index->factor_rows()),
          Read(index->factor_formulas()),
          Read(index->factor_weights()),
          {index->sampled()->begin(), index->sampled()->end()},
          Read(index->partition_kinds()),
          index->trees(),
          index->tree_entries(),
          index->tree_chunks(),
          ReadAll(index->sampling()),
          Read(index->sampled_marginals()),
          Read(index->sampled_worlds()),
          Read(index->factor_exclusions()),
          index->exact_settings(),
          index->sampling_settings(),
          Read(index->fingerprints()),
          index->has_doubts(),
          index->limit_settings(),
          index->dense(),
          Read(index->dense_values()),
          index->has_shared_constraints(),
          index->sampling_size()};
}

}  // namespace

std::string_view Name(PartitionKind kind) {
  constexpr std::array<std::string_view, 4> kNames{"obdd", "sampled", "tree", "dense"};
  return kNames.at(static_cast<std::size_t>(kind));
}

std::string Manifest::Encode() const {
  Builder builder;
  builder.Finish(record::CreateManifest(
      builder, builder.CreateString(model.name), builder.CreateString(model.text), built_at,
      WriteAll(builder, phases), WriteAll(builder, relations), WriteAll(builder, sources),
      record::CreateDictionary(builder, dictionary.size, ArrayField(dictionary.slots).get(),
                               ArrayField(dictionary.trigrams).get()),
      ArrayField(gates.ends).get(), ArrayField(gates.inputs).get(), Write(builder, index),
      builder.CreateString(settings), history.version, history.build, history.folds));
  return std::string(FinishedBytes(builder));
}

Manifest Manifest::Decode(const Record& record) {
  const auto* root = flatbuffers::GetRoot<record::Manifest>(record.bytes().data());
  const record::Dictionary* dictionary = root->dictionary();
  return {{root->model_name()->str(), root->model_text()->str()},
          root->built_at(),
          ReadAll(root->phases()),
          ReadAll(root->relations()),
          ReadAll(root->sources()),
          {dictionary->size(), Read(dictionary->slots()), Read(dictionary->trigrams())},
          {Read(root->gate_ends()), Read(root->gate_inputs())},
          Read(root->index()),
          flatbuffers::GetString(root->settings()),
          {root->version(), root->build(), root->folds()}};
}

void IndexDirectory::CountLevels(std::uint32_t own, int times) {
  levels += static_cast<std::uint64_t>(std::int64_t{own} * times);
  const auto bucket = static_cast<std::size_t>(std::bit_width(own));
  size_histogram.resize(std::max(size_histogram.size(), bucket));
  size_histogram.at(bucket - 1) += static_cast<std::uint64_t>(times);
}

void IndexDirectory::Count(const PartitionSummary& partition, PartitionKind kind) {
  constexpr std::size_t kLargestListed = 10;
  switch (kind) {
    case PartitionKind::kObdd:
      nodes += partition.nodes;
      max_width = std::max<std::uint64_t>(max_width, partition.width);
      break;
    case PartitionKind::kTree:
      ++trees;
      tree_entries += partition.nodes;
      break;
    case PartitionKind::kDense: ++dense; break;
    case PartitionKind::kSampled: sampled.push_back(Index(partition.id)); break;
  }
  ++partitions;
  CountLevels(partition.levels, 1);
  if (largest.size() == kLargestListed && partition.nodes <= largest.back().nodes) return;
  largest.insert(
      std::ranges::upper_bound(largest, partition.nodes, std::greater(), &PartitionSummary::nodes),
      partition);
  if (largest.size() > kLargestListed) largest.pop_back();
}

/// `max_width` stays as a bound, and no other partition moves up into `largest`.
void IndexDirectory::Discount(const PartitionSummary& partition, PartitionKind kind) {
  switch (kind) {
    case PartitionKind::kObdd: nodes -= partition.nodes; break;
    case PartitionKind::kTree:
      --trees;
      tree_entries -= partition.nodes;
      break;
    case PartitionKind::kDense: --dense; break;
    case PartitionKind::kSampled:
      sampling.erase(sampling.begin() +
                     (std::ranges::lower_bound(sampled, Index(partition.id)) - sampled.begin()));
      std::erase(sampled, Index(partition.id));
      break;
  }
  ++removed;
  CountLevels(partition.levels, -1);
  std::erase_if(largest, [&](const PartitionSummary& own) { return own.id == partition.id; });
}

std::vector<Array*> IndexDirectory::Arrays() {
  return {&variable_partitions, &variable_addresses, &partition_addresses, &partition_levels,
          &partition_nodes,     &factor_ends,        &factor_views,        &factor_rows,
          &factor_formulas,     &factor_weights,     &partition_kinds,     &sampled_marginals,
          &sampled_worlds,      &factor_exclusions,  &fingerprints,        &dense_values};
}

void Manifest::ForEachArray(const std::function<void(Array&, Family)>& visit) {
  for (std::vector<Relation>* list : {&relations, &sources}) {
    for (Relation& relation : *list) {
      for (Array* array : relation.Arrays()) visit(*array, Family::kTables);
    }
  }
  for (Array* array : {&dictionary.slots, &dictionary.trigrams, &gates.ends, &gates.inputs})
    visit(*array, Family::kTables);
  for (Array* array : index.Arrays()) visit(*array, Family::kInterBdd);
}

}  // namespace mvdb
