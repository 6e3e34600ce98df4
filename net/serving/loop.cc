#include "net/serving/loop.h"

#include <thread>

#include "base/log.h"
#include "base/running/machine.h"

namespace mvdb {

/// Waking a thread takes longer than a lookup does. So while requests follow each other closely,
/// the thread polls for the next one for a moment before it sleeps.
void Loop::Run() {
  constexpr double kCloseSeconds = 100e-6;
  const bool may_poll = AvailableCores() > 1;
  for (bool polls = false; !context.stopped();) {
    try {
      const Stopwatch wait;
      while (polls && context.poll_one() == 0) {
        std::this_thread::yield();
        polls = wait.Seconds() < kCloseSeconds;
      }
      if (polls) continue;
      context.run_one();
      polls = may_poll && wait.Seconds() < kCloseSeconds;
    } catch (const std::exception& error) {
      Log(LogLevel::kError, "a connection failed: {}", error.what());
    }
  }
}

}  // namespace mvdb
