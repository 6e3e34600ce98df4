#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <mutex>

#include "mvdb/cancellation.h"
#include "storage/changes/change_log.h"

namespace mvdb {

/// Keeps up with a database that another process may change or build. Safe to share among threads.
class Follower {
 public:
  using Publish = std::function<void(std::shared_ptr<const Snapshot>)>;

  /// `publish` gets the first snapshot, and each later one.
  Follower(std::filesystem::path database, std::shared_ptr<HotTier> hot, Publish publish);

  /// Takes in the new commits, and a new generation if folds alone have led to it.
  void Follow();

  /// Takes in the new commits and any new generation, which must first pass verification.
  void Reload(const Cancellation* cancellation);

 private:
  void SwitchTo(std::shared_ptr<const Generation> generation);
  void ReadCommits();

  std::filesystem::path database_;
  std::shared_ptr<HotTier> hot_;
  Publish publish_;
  std::mutex mutex_;
  std::unique_ptr<LogReader> log_;
  std::shared_ptr<const Snapshot> snapshot_;
  /// The number of the last generation that Follow has looked at.
  std::uint64_t seen_ = 0;
};

}  // namespace mvdb
