#include "base/running/work.h"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "base/running/budget.h"

namespace mvdb {

namespace {

double Now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

}  // namespace

TimeLimit::TimeLimit(double seconds) : outer_(detail::thread_work.deadline) {
  if (std::isfinite(seconds)) detail::thread_work.deadline = Now() + seconds;
}

void detail::PollThread() {
  constexpr std::uint64_t kStepsPerPoll = 4096;
  ThreadWork& work = thread_work;
  work.next_poll = std::min(work.done + kStepsPerPoll, work.limit);
  if (work.done >= work.limit) throw WorkLimit::Reached();
  if (work.budget == nullptr) return;
  work.budget->Poll();
  if (work.deadline != 0 && Now() >= work.deadline) throw TimeLimit::Reached();
}

WorkLimit::WorkLimit(std::uint64_t steps) : outer_(detail::thread_work.limit) {
  detail::ThreadWork& work = detail::thread_work;
  if (work.done < outer_ && steps < outer_ - work.done) work.limit = work.done + steps;
  work.next_poll = std::min(work.next_poll, work.limit);
}

}  // namespace mvdb
