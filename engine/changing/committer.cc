#include "engine/changing/committer.h"

#include "base/log.h"
#include "base/running/work.h"

namespace mvdb {

struct Committer::Group {
  std::vector<Commit> commits;
  std::shared_ptr<const Snapshot> result;
  bool is_done = false;
  std::exception_ptr failure;
};

std::shared_ptr<const Snapshot> Committer::Head() const {
  const std::lock_guard lock(mutex_);
  return head_;
}

std::shared_ptr<const Snapshot> Committer::Durable() const {
  const std::lock_guard lock(mutex_);
  return durable_;
}

std::shared_ptr<Committer::Group> Committer::Add(Draft& draft, bool has_edits) {
  const BudgetScope unmetered(nullptr);
  const std::uint64_t version = draft.base()->version() + 1;
  if (draft.has_new_generation()) Drain();
  std::unique_lock lock(mutex_);
  if (draft.base() != head_) std::rethrow_exception(last_failure_);
  if (!has_edits) return waiting_ ? waiting_ : writing_;
  if (draft.has_new_generation()) {
    lock.unlock();
    Switch(draft, version);
    return nullptr;
  }
  if (!waiting_) waiting_ = std::make_shared<Group>();
  waiting_->commits.push_back(draft.Finish(version));
  head_ = waiting_->result = draft.snapshot();
  return waiting_;
}

/// Whoever finds nobody writing does it for all.
void Committer::Await(const std::shared_ptr<Group>& group) {
  if (!group) return;
  const BudgetScope unmetered(nullptr);
  std::unique_lock lock(mutex_);
  while (!group->is_done) writing_ ? written_.wait(lock) : WriteWaiting(lock);
  if (group->failure) std::rethrow_exception(group->failure);
}

void Committer::Drain() {
  std::unique_lock lock(mutex_);
  written_.wait(lock, [&] { return !waiting_ && !writing_; });
}

void Committer::WriteWaiting(std::unique_lock<std::mutex>& lock) {
  const std::shared_ptr<Group> group = writing_ = std::exchange(waiting_, nullptr);
  const std::shared_ptr<const Snapshot> before = durable_;
  lock.unlock();
  const std::exception_ptr failure = Write(*group, *before);
  if (!failure) publish_(group->result);
  lock.lock();
  group->is_done = true;
  writing_.reset();
  if (!failure) {
    durable_ = group->result;
  } else {
    head_ = durable_;
    last_failure_ = group->failure = failure;
    if (const std::shared_ptr<Group> later = std::exchange(waiting_, nullptr)) {
      later->is_done = true;
      later->failure = failure;
    }
  }
  written_.notify_all();
}

/// A commit whose sync failed may be in the log all the same. Opening that again takes it out.
std::exception_ptr Committer::Write(const Group& group, const Snapshot& before) {
  const auto open = [&] { log_.emplace(before.generation().path(), before.version()); };
  std::exception_ptr failure;
  try {
    if (!log_) open();
    log_->Append(group.commits);
    return nullptr;
  } catch (...) {
    failure = std::current_exception();
  }
  try {
    if (log_) open();
  } catch (const std::exception& error) {
    Log(LogLevel::kWarn, "the log stays closed until the next change: {}", error.what());
  }
  return failure;
}

void Committer::Switch(Draft& draft, std::uint64_t version) {
  draft.Publish(version, [&](std::shared_ptr<const Snapshot> snapshot) {
    log_.reset();
    publish_(snapshot);
    const std::lock_guard lock(mutex_);
    head_ = durable_ = std::move(snapshot);
  });
}

}  // namespace mvdb
