#pragma once

#include <condition_variable>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "engine/changing/draft.h"

namespace mvdb {

/// Makes commits durable, and shows each to readers only then.
///
/// A transaction starts from the *head*, which has all commits so far, on disk or not. So the next
/// one runs while the last waits for the disk, and all that wait share one sync. If that fails,
/// they all fail, and the head goes back. Safe to share among threads.
class Committer {
 public:
  using Publish = std::function<void(std::shared_ptr<const Snapshot>)>;

  /// Commits that are written together.
  struct Group;

  /// `publish` gets each new durable snapshot, in their order.
  Committer(std::shared_ptr<const Snapshot> snapshot, Publish publish)
      : head_(snapshot), durable_(std::move(snapshot)), publish_(std::move(publish)) {}

  std::shared_ptr<const Snapshot> Head() const;
  std::shared_ptr<const Snapshot> Durable() const;

  /// Makes a settled draft the head, unless it has no edit. The caller has the turn to write, and
  /// awaits the result once it has given that up.
  std::shared_ptr<Group> Add(Draft& draft, bool has_edits);

  /// Returns once the group is on disk, or throws why it is not.
  void Await(const std::shared_ptr<Group>& group);

  /// Waits until the head is on disk, or has gone back. The caller has the turn.
  void Drain();

  /// After that, makes the new generation of a draft the current one.
  void Switch(Draft& draft, std::uint64_t version);

 private:
  void WriteWaiting(std::unique_lock<std::mutex>& lock);
  std::exception_ptr Write(const Group& group, const Snapshot& before);

  mutable std::mutex mutex_;
  std::condition_variable written_;
  std::shared_ptr<const Snapshot> head_;
  std::shared_ptr<const Snapshot> durable_;
  Publish publish_;
  /// The group that still takes commits, and the one that is being written.
  std::shared_ptr<Group> waiting_;
  std::shared_ptr<Group> writing_;
  /// Why the head last went back.
  std::exception_ptr last_failure_;
  std::optional<LogWriter> log_;
};

}  // namespace mvdb
