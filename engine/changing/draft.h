#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "engine/changing/propagation/propagation.h"
#include "storage/changes/change_log.h"
#include "storage/sources/rows/table_loader.h"

namespace mvdb {

/// Rows with the types of some columns of a source.
struct TypedRows {
  /// The source's number in the catalog.
  std::uint32_t table = 0;
  /// The place in the source of each column of `cells`.
  std::vector<std::uint32_t> columns;
  LoadedTable cells;
  /// Numbers their texts.
  std::unique_ptr<Texts> texts;
};

/// A snapshot in the making, which nobody else can see. Its sources are edited first, and Settle
/// then brings all else in line. If anything throws, it can only be destroyed or restored. For one
/// thread at a time.
class Draft {
 public:
  /// The first row of those that one call has inserted, and the place of each.
  struct Origin {
    Row first = 0;
    LoadedTable places;
  };
  /// All that can change in a draft.
  struct Saved {
    std::shared_ptr<PendingGeneration> pending;
    std::shared_ptr<const Snapshot> settled;
    std::shared_ptr<const Snapshot> state;
    std::string journal;
    std::vector<RowChanges> changes;
    std::map<std::uint32_t, std::vector<Origin>> origins;
    std::vector<std::string> warnings;
  };

  Draft(LiveModel& model, const WriterLock& lock, std::shared_ptr<const Snapshot> base,
        std::shared_ptr<HotTier> hot);
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;

  const std::shared_ptr<const Snapshot>& base() const { return base_; }
  /// It changes with the draft.
  std::shared_ptr<const Snapshot> snapshot() const { return state_; }
  /// This does not.
  std::shared_ptr<const Snapshot> Copy() const;
  LiveModel& model() { return *model_; }

  Saved Save() const;
  void Restore(const Saved& saved);

  /// These return how many rows they have added or removed. A column that is left out is missing in
  /// a new row, and may hold anything in a row to delete.
  std::uint64_t Insert(const TypedRows& rows, bool by_append = false);
  std::uint64_t Delete(const TypedRows& rows);

  /// Makes floats of the stored ints of a source that the model reads as floats, and says whether
  /// it had any. That takes a new generation.
  bool Widen(std::uint32_t table, Budget& budget);
  /// Makes the edits that led from one snapshot to another of the same generation. The draft has
  /// the sources of the first.
  void Repeat(const Snapshot& from, const Snapshot& to);

  /// Throws what a build from the sources would. It builds a new generation where that is quicker.
  void Settle(Budget& budget, const Cancellation* cancellation);

  /// The same, always by a new generation.
  void Rebuild(const Cancellation* cancellation, std::map<std::string, Frame> appended = {});

  /// Moves the draft to a copy of its generation, unless it has a new one already.
  void MoveToCopy();

  bool has_new_generation() const { return pending_ != nullptr; }
  const std::vector<std::string>& warnings() const { return warnings_; }

  /// Ends a settled draft without a new generation. The snapshot counts once the commit is logged.
  Commit Finish(std::uint64_t version);

  /// Ends one with a new generation, which it makes the current one. `publish` gets the snapshot
  /// once that is so, even if an error follows.
  void Publish(std::uint64_t version,
               const std::function<void(std::shared_ptr<const Snapshot>)>& publish);

 private:
  void StartFrom(std::shared_ptr<const Snapshot> settled);
  void Propagate(Budget& budget, const Cancellation* cancellation);
  void CommitTexts(const StoredTexts& texts);
  Place PlaceOf(std::uint32_t table, Row row) const;
  const Relation& SourceAt(std::uint32_t table) const;

  LiveModel* model_;
  const WriterLock* lock_;
  std::shared_ptr<HotTier> hot_;
  std::shared_ptr<const Snapshot> base_;
  /// The folder of a new generation outlives the snapshots that read it.
  std::shared_ptr<PendingGeneration> pending_;
  std::shared_ptr<const Snapshot> settled_;
  std::shared_ptr<Snapshot> state_;
  Budget unlimited_{{}, nullptr};
  std::optional<Pager> pager_;
  std::optional<Editor> editor_;
  /// By the numbers of the catalog, since the last Settle.
  std::vector<RowChanges> changes_;
  std::map<std::uint32_t, std::vector<Origin>> origins_;
  std::vector<std::string> warnings_;
};

}  // namespace mvdb
