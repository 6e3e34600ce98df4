#include "engine/changing/follower.h"

#include "engine/inspecting/verification.h"

namespace mvdb {

Follower::Follower(std::filesystem::path database, std::shared_ptr<HotTier> hot, Publish publish)
    : database_(std::move(database)), hot_(std::move(hot)), publish_(std::move(publish)) {
  SwitchTo(std::make_shared<Generation>(database_, hot_));
}

void Follower::SwitchTo(std::shared_ptr<const Generation> generation) {
  auto log = std::make_unique<LogReader>(generation);
  std::shared_ptr<const Snapshot> snapshot = log->Read();
  log->Rest();
  if (snapshot_) snapshot_->generation().NoteVerified(*generation);
  seen_ = generation->number();
  log_ = std::move(log);
  publish_(snapshot_ = std::move(snapshot));
}

void Follower::ReadCommits() {
  if (std::shared_ptr<const Snapshot> snapshot = log_->Read(); snapshot != snapshot_)
    publish_(snapshot_ = std::move(snapshot));
}

void Follower::Follow() {
  const std::lock_guard lock(mutex_);
  if (NewestGeneration(database_) != seen_) {
    auto next = std::make_shared<const Generation>(database_, hot_);
    const History& own = snapshot_->manifest().history;
    const History& history = next->manifest().history;
    if (history.build == own.build && history.folds > own.folds) {
      next->VerifyChecksums();
      return SwitchTo(std::move(next));
    }
    seen_ = next->number();
  }
  if (snapshot_->generation().IsInPlace()) ReadCommits();
}

void Follower::Reload(const Cancellation* cancellation) {
  const std::lock_guard lock(mutex_);
  if (snapshot_->generation().IsNewest()) return ReadCommits();
  auto next = std::make_shared<const Generation>(database_, hot_);
  VerifyGeneration(*next, cancellation);
  SwitchTo(std::move(next));
}

}  // namespace mvdb
