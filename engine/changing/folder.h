#pragma once

#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>

#include "base/running/turns.h"
#include "engine/changing/committer.h"
#include "mvdb/status.h"

namespace mvdb {

/// Folds the delta into a new generation on a thread of its own. It builds from a snapshot, repeats
/// what was committed meanwhile, and takes a turn only for the last few commits and the switch.
/// Safe to share among threads.
class Folder {
 public:
  /// All must outlive this object.
  Folder(const WriterLock& lock, Turns& turns, Committer& committer, const Settings& settings,
         std::shared_ptr<HotTier> hot)
      : lock_(&lock),
        turns_(&turns),
        committer_(&committer),
        settings_(&settings),
        hot_(std::move(hot)) {}
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  /// Gives up a fold that is running.
  ~Folder() { cancellation_.Cancel(); }

  /// Starts a fold, unless one is running or the last has just failed.
  void Start();

  /// Waits for the fold that is running, or for a new one, and throws its error.
  void Await(Budget& budget);

  /// Gives up the fold that is running, since its generation has been replaced.
  void Abandon() { cancellation_.Cancel(); }

  void Describe(ChangeInfo& info) const;

 private:
  void Launch();
  void Run();
  void Fold();

  const WriterLock* lock_;
  Turns* turns_;
  Committer* committer_;
  const Settings* settings_;
  std::shared_ptr<HotTier> hot_;
  mutable std::mutex mutex_;
  std::condition_variable ended_;
  bool is_running_ = false;
  std::uint64_t runs_ = 0;
  std::exception_ptr failure_;
  std::string failure_text_;
  std::chrono::steady_clock::time_point next_try_;
  Cancellation cancellation_;
  std::jthread thread_;
};

}  // namespace mvdb
