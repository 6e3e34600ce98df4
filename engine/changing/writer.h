#pragma once

#include <filesystem>
#include <memory>
#include <optional>

#include "engine/changing/folder.h"
#include "engine/changing/statements.h"

namespace mvdb {

/// The one writer of a database. Transactions take turns, so they are serial. Safe to share among
/// threads.
class Writer {
 public:
  /// `settings` must outlive it. `publish` gets the first snapshot, and each later one once it is
  /// on disk.
  Writer(const std::filesystem::path& database, const Settings& settings,
         std::shared_ptr<HotTier> hot, const Committer::Publish& publish,
         const Cancellation* cancellation);

  /// Returns once all commits so far are in a generation.
  void Fold(const Cancellation* cancellation);

  void Describe(ChangeInfo& info) const;

 private:
  friend class OpenTransaction;

  bool HasDeltaOf(std::int64_t bytes) const {
    return std::cmp_greater_equal(committer_.Durable()->delta().bytes, bytes);
  }

  const Settings* settings_;
  std::shared_ptr<HotTier> hot_;
  WriterLock lock_;
  Committer committer_;
  Turns turns_;
  // Only for the holder of the turn.
  LiveModel model_;
  DraftQueries queries_;
  Folder folder_;
};

/// A transaction, which has the turn from its start until it commits. If a method throws, it can
/// only be destroyed, or rolled back to a savepoint. For one thread at a time.
class OpenTransaction {
 public:
  /// It waits for its turn for as long as `request` may take, and first for a fold if the delta is
  /// full.
  OpenTransaction(Writer& writer, const Request& request);

  /// Returns the counts of this change alone.
  ChangeReport Apply(const Change& change);

  /// Later changes leave what it reads as it is.
  std::shared_ptr<const QueryPreparer> PrepareFor(const Request& request);

  std::uint64_t version() const { return draft_->base()->version(); }
  std::size_t savepoints() const { return savepoints_.size(); }
  void Savepoint() { savepoints_.emplace_back(draft_->Save(), report_); }
  void RollbackTo(std::size_t savepoint);
  void Release(std::size_t savepoint);

  ChangeReport Commit(const Request& request);

 private:
  template <typename Work>
  auto Metered(const Request& request, Work work);
  void RequireSavepoint(std::size_t savepoint) const;

  Writer* writer_;
  Stopwatch watch_;
  std::optional<Turns::Turn> turn_;
  std::vector<std::pair<Draft::Saved, ChangeReport>> savepoints_;
  std::optional<Draft> draft_;
  ChangeReport report_;
};

}  // namespace mvdb
