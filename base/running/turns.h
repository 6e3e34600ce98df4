#pragma once

#include <condition_variable>
#include <list>
#include <mutex>

#include "base/running/budget.h"

namespace mvdb {

/// A lock that is granted in the order of asking. A wait for it can be cancelled, and any thread
/// may release it.
class Turns {
 public:
  class Turn {
   public:
    /// Throws what `budget` throws while it waits.
    Turn(Turns& turns, Budget& budget);
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;
    ~Turn();

   private:
    void Leave();

    Turns* turns_;
    std::list<std::condition_variable>::iterator place_;
  };

 private:
  std::mutex mutex_;
  /// The first has the turn.
  std::list<std::condition_variable> queue_;
};

/// Waits until `is_done()`, and throws what `budget` throws meanwhile.
void WaitUntil(std::condition_variable& condition, std::unique_lock<std::mutex>& lock,
               Budget& budget, auto is_done) {
  constexpr std::chrono::milliseconds kPollInterval{20};
  while (!condition.wait_for(lock, kPollInterval, is_done)) budget.Poll();
}

}  // namespace mvdb
