#include "engine/changing/folder.h"

#include "base/log.h"
#include "base/running/work.h"
#include "base/text/text.h"

namespace mvdb {

void Folder::Launch() {
  if (is_running_) return;
  cancellation_.Reset();
  thread_ = std::jthread([this] { Run(); });
  is_running_ = true;
}

void Folder::Start() {
  const std::lock_guard lock(mutex_);
  if (std::chrono::steady_clock::now() >= next_try_) Launch();
}

void Folder::Await(Budget& budget) {
  std::unique_lock lock(mutex_);
  Launch();
  WaitUntil(ended_, lock, budget, [this, before = runs_] { return runs_ != before; });
  if (failure_) std::rethrow_exception(failure_);
}

void Folder::Describe(ChangeInfo& info) const {
  const std::lock_guard lock(mutex_);
  info.folding = is_running_;
  info.fold_error = failure_text_;
}

void Folder::Run() {
  constexpr std::chrono::seconds kPauseAfterFailure{10};
  std::exception_ptr failure;
  std::string text;
  try {
    Fold();
  } catch (const std::exception& error) {
    if (!cancellation_.cancelled()) {
      failure = std::current_exception();
      Log(LogLevel::kError, "the fold failed, and the changes stay in the log: {}",
          text = error.what());
    }
  }
  const std::lock_guard lock(mutex_);
  if ((failure_ = failure)) next_try_ = std::chrono::steady_clock::now() + kPauseAfterFailure;
  failure_text_ = std::move(text);
  is_running_ = false;
  ++runs_;
  ended_.notify_all();
}

void Folder::Fold() {
  constexpr int kMostRounds = 8;
  constexpr std::uint64_t kFewCommits = 16;
  const QuietProgress quiet;
  const Stopwatch watch;
  std::shared_ptr<const Snapshot> seen = committer_->Durable();
  LiveModel model(seen->manifest(), *settings_);
  Draft draft(model, *lock_, seen, hot_);
  draft.Rebuild(&cancellation_);
  Budget::Limits limits = model.limits();
  limits.time_ms = {};
  Budget budget(limits, &cancellation_);
  const BudgetScope scope(&budget);
  // False if a transaction has built a generation of its own, which has all that this one would.
  const auto catch_up = [&] {
    const std::shared_ptr<const Snapshot> now = committer_->Durable();
    if (&now->generation() != &seen->generation()) return false;
    draft.Repeat(*seen, *now);
    draft.Settle(budget, &cancellation_);
    seen = now;
    return true;
  };
  for (int round = 0;
       round < kMostRounds && committer_->Durable()->version() > seen->version() + kFewCommits;
       ++round) {
    if (!catch_up()) return;
  }
  const Turns::Turn turn(*turns_, budget);
  committer_->Drain();
  if (!catch_up()) return;
  committer_->Switch(draft, seen->version());
  Log(LogLevel::kInfo, "folded {} into generation {} in {:.2f} s",
      Counted(draft.base()->delta().commits, "commit"), draft.snapshot()->generation().number(),
      watch.Seconds());
}

}  // namespace mvdb
