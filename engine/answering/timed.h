#pragma once

#include "base/log.h"
#include "engine/answering/query_execution.h"

namespace mvdb {

/// Times `work(execution)`. It returns a Summary, or something that extends one.
template <typename Work>
auto Timed(const QueryPreparer& preparer, const Request& request, Work work,
           Purpose purpose = Purpose::kAnswers) {
  const Stopwatch watch;
  QueryExecution execution(preparer, preparer.settings(), request, purpose);
  auto outcome = work(execution);
  outcome.elapsed_ms = watch.Seconds() * 1000;
  return outcome;
}

}  // namespace mvdb
