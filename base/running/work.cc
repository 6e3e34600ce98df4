#include "base/running/work.h"

#include "base/running/budget.h"

namespace mvdb {

void detail::PollThread() {
  constexpr std::uint64_t kStepsPerPoll = 4096;
  thread_work.next_poll = thread_work.done + kStepsPerPoll;
  if (thread_work.budget != nullptr) thread_work.budget->Poll();
}

}  // namespace mvdb
