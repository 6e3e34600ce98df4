#include "base/work.h"

#include <algorithm>

#include "base/budget.h"

namespace mvdb {

void detail::PollThread() {
  constexpr std::uint64_t kStepsPerPoll = 4096;
  ThreadWork& work = thread_work;
  work.next_poll = std::min(work.done + kStepsPerPoll, work.limit);
  if (work.done >= work.limit) throw WorkLimit::Reached();
  if (work.budget != nullptr) work.budget->Poll();
}

WorkLimit::WorkLimit(std::uint64_t steps) : outer_(detail::thread_work.limit) {
  detail::ThreadWork& work = detail::thread_work;
  if (work.done < outer_ && steps < outer_ - work.done) work.limit = work.done + steps;
  work.next_poll = std::min(work.next_poll, work.limit);
}

}  // namespace mvdb
