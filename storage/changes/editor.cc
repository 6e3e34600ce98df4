#include "storage/changes/editor.h"

#include <algorithm>
#include <utility>

#include "base/running/work.h"
#include "mvdb/error.h"

namespace mvdb {

/// These numbers are stored. docs/internals/storage.md lists what follows each.
enum class Editor::Edit : std::uint8_t {
  kText,
  kGate,
  kRow,
  kDeletion,
  kWeight,
  kLineage,
  kMark,
  kChunk,
  kTreeChunk,
  kPartition,
  kSampling,
  kRemoval,
  kPlacement,
  kExtension,
  kSharedConstraints,
  kVersion,
  kAmendment
};

namespace {

/// What an edit and each of its numbers count for in the size of a delta.
constexpr std::uint64_t kBytesPerEdit = 64;
constexpr std::uint64_t kBytesPerNumber = 8;

/// Those that a partition extends, by their stored numbers.
constexpr std::array kExtendedArrays{
    &IndexDirectory::factor_ends,       &IndexDirectory::factor_views,
    &IndexDirectory::factor_rows,       &IndexDirectory::factor_formulas,
    &IndexDirectory::factor_weights,    &IndexDirectory::factor_exclusions,
    &IndexDirectory::sampled_marginals, &IndexDirectory::sampled_worlds,
    &IndexDirectory::dense_values,      &IndexDirectory::resampled};

/// Seven bits to a byte, the lowest first.
void AppendVarint(std::uint64_t number, std::string& bytes) {
  for (; number >= 128; number >>= 7) bytes += static_cast<char>(number | 128);
  bytes += static_cast<char>(number);
}

void RequireInLog(bool is_sound) {
  if (!is_sound) ThrowCorrupt("the log of changes does not fit its generation");
}

}  // namespace

class Editor::Cursor {
 public:
  explicit Cursor(std::string_view bytes) : rest_(bytes) {}

  bool at_end() const { return rest_.empty(); }

  template <typename Number = Datum>
  Number Next() {
    std::uint64_t number = 0;
    for (unsigned shift = 0;; shift += 7) {
      RequireInLog(!rest_.empty() && shift < 64);
      const auto byte = static_cast<std::uint8_t>(rest_[0]);
      rest_.remove_prefix(1);
      number |= std::uint64_t{byte & 127U} << shift;
      if (byte < 128) return static_cast<Number>(number);
    }
  }

  std::span<const Datum> Numbers() {
    numbers_.resize(Length());
    for (Datum& number : numbers_) number = Next();
    return numbers_;
  }

  std::string Bytes() {
    const std::size_t length = Length();
    return std::string(std::exchange(rest_, rest_.substr(length)).substr(0, length));
  }

 private:
  std::size_t Length() {
    const auto length = Next<std::size_t>();
    RequireInLog(length <= rest_.size());
    return length;
  }

  std::string_view rest_;
  std::vector<Datum> numbers_;
};

void Editor::Write(Edit edit, std::initializer_list<Datum> numbers) {
  Tick(32);
  snapshot_->delta_.bytes += kBytesPerEdit + (kBytesPerNumber * numbers.size());
  if (is_replaying_) return;
  journal_ += static_cast<char>(edit);
  for (const Datum number : numbers) AppendVarint(static_cast<std::uint64_t>(number), journal_);
}

void Editor::Write(std::span<const Datum> numbers) {
  snapshot_->delta_.bytes += kBytesPerNumber * numbers.size();
  if (is_replaying_) return;
  AppendVarint(numbers.size(), journal_);
  for (const Datum number : numbers) AppendVarint(static_cast<std::uint64_t>(number), journal_);
}

void Editor::Write(std::string_view bytes) {
  snapshot_->delta_.bytes += bytes.size();
  if (is_replaying_) return;
  AppendVarint(bytes.size(), journal_);
  journal_ += bytes;
}

Relation& Editor::TableAt(std::uint32_t table) {
  std::vector<Relation>& relations = snapshot_->manifest_.relations;
  std::vector<Relation>& sources = snapshot_->manifest_.sources;
  RequireInLog(table < relations.size() + sources.size());
  return table < relations.size() ? relations[table] : sources[table - relations.size()];
}

Relation& Editor::TableWith(std::uint32_t table, Row row) {
  Relation& relation = TableAt(table);
  RequireInLog(row < relation.rows);
  return relation;
}

void Editor::AddText(std::string_view text) {
  Write(Edit::kText, {});
  Write(text);
  snapshot_->manifest_.dictionary.Add(text);
}

Formula Editor::AddGate(std::span<const Formula> inputs) {
  auto& [ends, all_inputs] = snapshot_->manifest_.gates;
  if (ends.size + 1 >= kMaxFormulaIndex)
    throw Error(ErrorCode::kLimit, "lineage has more than 2^30 gates");
  std::vector<Datum> bits(inputs.size());
  std::ranges::transform(inputs, bits.begin(), &Formula::bits);
  Write(Edit::kGate, {});
  Write(bits);
  for (const Datum input : bits) all_inputs.Append(input, pager_);
  ends.Append(static_cast<Datum>(all_inputs.size), pager_);
  return Formula::Gate(static_cast<std::uint32_t>(ends.size));
}

Row Editor::AppendRow(std::uint32_t table, std::span<const Datum> cells) {
  Relation& relation = TableAt(table);
  RequireInLog(cells.size() == relation.columns.size());
  Write(Edit::kRow, {table});
  Write(cells);
  snapshot_->delta_.bytes += kBytesPerEdit * cells.size();  // For the indexes.
  const Row row = relation.AppendRow(cells, pager_);
  if (relation.kind == RelationKind::kUncertain || relation.kind == RelationKind::kView)
    relation.weights.Append(0, pager_);
  if (relation.kind == RelationKind::kUncertain) {
    // The numbers above are those of a recursion's unknowns.
    if (snapshot_->variables_.variable_count() >= kMaxFormulaIndex / 2)
      throw Error(ErrorCode::kLimit,
                  "a model that takes changes has at most 2^29 uncertain tuples");
    relation.variables.Append(snapshot_->variables_.variable_count(), nullptr);
    snapshot_->manifest_.added_variables.Append((Datum{table} << 32) + row, nullptr);
    index().variable_partitions.Append(kMissing, pager_);
    index().variable_addresses.Append(kMissing, pager_);
  } else if (relation.uncertain) {
    relation.lineage.Append(Formula::False().bits(), pager_);
  }
  return row;
}

void Editor::DeleteRow(std::uint32_t table, Row row) {
  Write(Edit::kDeletion, {table, row});
  TableWith(table, row).DeleteRow(row);
}

void Editor::SetWeight(std::uint32_t table, Row row, TupleWeight weight) {
  Write(Edit::kWeight, {table, row, weight.ToDatum()});
  Relation& relation = TableWith(table, row);
  Array& dictionary = relation.weight_dictionary;
  relation.weights.Set(
      row, dictionary.size > 0 ? static_cast<Datum>(dictionary.size) : weight.ToDatum(), pager_);
  if (dictionary.size > 0) dictionary.Append(weight.ToDatum(), pager_);
  relation.has_fixed_tuples = relation.has_fixed_tuples || weight.is_fixed();
}

void Editor::SetLineage(std::uint32_t table, Row row, Formula lineage) {
  Write(Edit::kLineage, {table, row, lineage.bits()});
  TableWith(table, row).lineage.Set(row, lineage.bits(), pager_);
}

void Editor::MarkSource(std::uint32_t table, bool by_append) {
  Relation& source = TableAt(table);
  if (!std::exchange(by_append ? source.has_appended_rows : source.has_changed_rows, true))
    Write(Edit::kMark, {table, by_append ? 1 : 0});
}

void Editor::AddRecord(const RecordKey& key, std::string_view bytes) {
  Write(bytes);
  snapshot_->records_[HashDatum(0, static_cast<Datum>(key.Packed()))] =
      MakeVerifiedRecord(key, bytes);
}

void Editor::AddChunk(const std::string& nodes, const std::string& levels) {
  Write(Edit::kChunk, {});
  const auto number = static_cast<std::uint32_t>(index().chunks++);
  AddRecord({Family::kNodes, kObddRecords, number}, nodes);
  AddRecord({Family::kIntraBdd, 0, number}, levels);
}

void Editor::AddTreeChunk(const std::string& bytes) {
  Write(Edit::kTreeChunk, {});
  AddRecord({Family::kNodes, kTreeRecords, static_cast<std::uint32_t>(index().tree_chunks++)},
            bytes);
}

void Editor::AddPartition(PartitionSummary partition, PartitionKind kind, Datum address) {
  const auto nodes = static_cast<Datum>(partition.nodes);
  Write(Edit::kPartition, {partition.levels, nodes, partition.width,
                           Index(partition.first_variable), static_cast<Datum>(kind), address});
  partition.id = PartitionId{static_cast<std::uint32_t>(index().partitions)};
  index().Count(partition, kind);
  index().partition_kinds.Append(static_cast<Datum>(kind), pager_);
  index().partition_addresses.Append(address, pager_);
  index().partition_levels.Append(partition.levels, pager_);
  index().partition_nodes.Append(nodes, pager_);
}

void Editor::AddSampling(const SamplingSummary& summary) {
  Write(Edit::kSampling,
        {static_cast<Datum>(summary.first_marginal), static_cast<Datum>(summary.first_word),
         static_cast<Datum>(summary.steps), FromDouble(summary.widest), summary.words,
         summary.variables, Index(summary.first_variable), summary.rungs, summary.disputed,
         summary.is_mixed ? 1 : 0});
  index().sampling.push_back(summary);
  index().has_doubts = true;
}

void Editor::RemovePartition(PartitionId partition) {
  Write(Edit::kRemoval, {Index(partition)});
  const auto own = [&](const Array& array) { return ArrayReader(array, pager_)[Index(partition)]; };
  index().Discount({partition, static_cast<std::uint32_t>(own(index().partition_levels)),
                    static_cast<std::uint64_t>(own(index().partition_nodes))},
                   static_cast<PartitionKind>(own(index().partition_kinds)));
  index().partition_levels.Set(Index(partition), 0, pager_);
}

void Editor::AmendPartition(PartitionId partition, std::uint32_t levels) {
  Write(Edit::kAmendment, {Index(partition), levels});
  IndexDirectory& own = index();
  const std::uint32_t before = ArrayReader(own.partition_levels, pager_).At(Index(partition));
  own.partition_levels.Set(Index(partition), levels, pager_);
  own.CountLevels(before, -1);
  own.CountLevels(levels, 1);
  own.factor_lists[Index(partition)] = static_cast<std::uint32_t>(own.partitions++);
  ++own.removed;
  for (Array* array : {&own.partition_kinds, &own.partition_addresses, &own.partition_levels,
                       &own.partition_nodes})
    array->Append(0, pager_);
}

void Editor::Place(VariableId variable, Datum partition, Datum address) {
  RequireInLog(Index(variable) < index().variable_partitions.size);
  Write(Edit::kPlacement, {Index(variable), partition, address});
  index().variable_partitions.Set(Index(variable), partition, pager_);
  index().variable_addresses.Set(Index(variable), address, pager_);
}

void Editor::Extend(Array IndexDirectory::* array, std::span<const Datum> values) {
  if (values.empty()) return;
  Write(Edit::kExtension, {std::ranges::find(kExtendedArrays, array) - kExtendedArrays.begin()});
  Write(values);
  for (const Datum value : values) (index().*array).Append(value, pager_);
}

void Editor::NoteSharedConstraints() {
  Write(Edit::kSharedConstraints, {});
  index().has_shared_constraints = true;
}

void Editor::SetVersion(std::uint64_t version) {
  Write(Edit::kVersion, {static_cast<Datum>(snapshot_->version_), static_cast<Datum>(version)});
  snapshot_->delta_.commits += version - std::exchange(snapshot_->version_, version);
}

void Editor::Replay(std::string_view journal) {
  is_replaying_ = true;
  for (Cursor cursor(journal); !cursor.at_end();) ReplayOne(cursor);
}

/// The members of a braced list are evaluated in order, and the arguments of a call are not.
void Editor::ReplayOne(Cursor& cursor) {
  const auto next = [&] { return cursor.Next<std::uint32_t>(); };
  const auto wide = [&] { return cursor.Next<std::uint64_t>(); };
  const auto edit = cursor.Next<Edit>();
  const std::uint32_t table = edit >= Edit::kRow && edit <= Edit::kMark ? next() : 0;
  const Row row = edit >= Edit::kDeletion && edit <= Edit::kLineage ? next() : 0;
  switch (edit) {
    case Edit::kText: return AddText(cursor.Bytes());
    case Edit::kGate: {
      std::vector<Formula> inputs;
      for (const Datum bits : cursor.Numbers())
        inputs.push_back(Formula::FromBits(static_cast<std::uint32_t>(bits)));
      return void(AddGate(inputs));
    }
    case Edit::kRow: return void(AppendRow(table, cursor.Numbers()));
    case Edit::kDeletion: return DeleteRow(table, row);
    case Edit::kWeight: return SetWeight(table, row, TupleWeight::FromDatum(cursor.Next()));
    case Edit::kLineage: return SetLineage(table, row, Formula::FromBits(next()));
    case Edit::kMark: return MarkSource(table, next() != 0);
    case Edit::kChunk: {
      const std::string nodes = cursor.Bytes();
      return AddChunk(nodes, cursor.Bytes());
    }
    case Edit::kTreeChunk: return AddTreeChunk(cursor.Bytes());
    case Edit::kPartition: {
      const PartitionSummary partition{{}, next(), wide(), next(), VariableId{next()}};
      const auto kind = cursor.Next<PartitionKind>();
      return AddPartition(partition, kind, cursor.Next());
    }
    case Edit::kSampling:
      return AddSampling({wide(), wide(), wide(), ToDouble(cursor.Next()), next(), next(),
                          VariableId{next()}, next(), next(), next() != 0});
    case Edit::kRemoval: return RemovePartition(PartitionId{next()});
    case Edit::kAmendment: {
      const PartitionId partition{next()};
      return AmendPartition(partition, next());
    }
    case Edit::kPlacement: {
      const VariableId variable{next()};
      const Datum partition = cursor.Next();
      return Place(variable, partition, cursor.Next());
    }
    case Edit::kExtension: {
      const std::uint32_t array = next();
      RequireInLog(array < kExtendedArrays.size());
      return Extend(kExtendedArrays.at(array), cursor.Numbers());
    }
    case Edit::kSharedConstraints: return NoteSharedConstraints();
    case Edit::kVersion: RequireInLog(wide() == snapshot_->version_); return SetVersion(wide());
  }
  RequireInLog(false);
}

}  // namespace mvdb
