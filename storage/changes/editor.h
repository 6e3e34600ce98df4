#pragma once

#include <span>
#include <string>
#include <string_view>

#include "storage/changes/snapshot.h"
#include "storage/records/pager.h"

namespace mvdb {

/// The only way to change a snapshot. Each edit is also written to a *journal*, from which Replay
/// makes the same snapshot without joining or compiling anything. For one thread.
///
/// A `table` is a number in the snapshot's catalog.
class Editor {
 public:
  /// `pager` reads the snapshot's generation.
  Editor(Snapshot& snapshot, Pager& pager) : snapshot_(&snapshot), pager_(&pager) {}

  void AddText(std::string_view text);
  Formula AddGate(std::span<const Formula> inputs);

  /// A row of an uncertain relation gets a variable. Its weight and its lineage remain to be set.
  Row AppendRow(std::uint32_t table, std::span<const Datum> cells);
  void DeleteRow(std::uint32_t table, Row row);
  void SetWeight(std::uint32_t table, Row row, TupleWeight weight);
  void SetLineage(std::uint32_t table, Row row, Formula lineage);
  /// Notes that a source differs from its file, by a change or by `rebuild --append`.
  void MarkSource(std::uint32_t table, bool by_append);

  /// Gives a chunk's record the next number of its kind.
  void AddChunk(const std::string& nodes, const std::string& levels);
  void AddTreeChunk(const std::string& bytes);
  /// It gets the next number. A sampled one needs AddSampling.
  void AddPartition(PartitionSummary partition, PartitionKind kind, Datum address);
  void AddSampling(const SamplingSummary& summary);
  void RemovePartition(PartitionId partition);
  /// Gives a sampled partition another number of variables, and the factors that are added next.
  void AmendPartition(PartitionId partition, std::uint32_t levels);
  /// Both are missing for a variable in no partition.
  void Place(VariableId variable, Datum partition, Datum address);
  void Extend(Array IndexDirectory::* array, std::span<const Datum> values);
  void NoteSharedConstraints();

  /// Ends a journal, which may hold several commits or stand for some that cancel each other.
  void SetVersion(std::uint64_t version);

  const std::string& journal() const { return journal_; }
  /// Goes on from the journal of the editor that made this snapshot.
  void ResumeJournal(std::string journal) { journal_ = std::move(journal); }
  std::string TakeJournal() { return std::exchange(journal_, {}); }

  /// Throws kCorrupt if the journal does not follow from this snapshot.
  void Replay(std::string_view journal);

 private:
  enum class Edit : std::uint8_t;
  class Cursor;

  void Write(Edit edit, std::initializer_list<Datum> numbers);
  void Write(std::span<const Datum> numbers);
  void Write(std::string_view bytes);
  void ReplayOne(Cursor& cursor);
  Relation& TableAt(std::uint32_t table);
  Relation& TableWith(std::uint32_t table, Row row);
  void AddRecord(const RecordKey& key, std::string_view bytes);
  IndexDirectory& index() { return snapshot_->manifest_.index; }

  Snapshot* snapshot_;
  Pager* pager_;
  std::string journal_;
  bool is_replaying_ = false;
};

}  // namespace mvdb
