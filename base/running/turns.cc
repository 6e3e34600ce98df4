#include "base/running/turns.h"

namespace mvdb {

Turns::Turn::Turn(Turns& turns, Budget& budget) : turns_(&turns) {
  std::unique_lock lock(turns.mutex_);
  place_ = turns.queue_.emplace(turns.queue_.end());
  try {
    WaitUntil(*place_, lock, budget, [&] { return place_ == turns.queue_.begin(); });
  } catch (...) {
    Leave();
    throw;
  }
}

Turns::Turn::~Turn() {
  const std::lock_guard lock(turns_->mutex_);
  Leave();
}

void Turns::Turn::Leave() {
  turns_->queue_.erase(place_);
  if (!turns_->queue_.empty()) turns_->queue_.front().notify_one();
}

}  // namespace mvdb
