#pragma once

#include <cstdint>
#include <exception>

#include "mvdb/database.h"
#include "net/serving/metrics.h"
#include "net/serving/tls.h"
#include "net/serving/worker_pool.h"

namespace mvdb {

/// What both protocols share. It knows no socket.
struct Service {
  Service(Database& served, const Settings& configured);

  Database* database;
  Settings settings;
  TlsIdentity tls;
  Metrics metrics;
  WorkerPool workers;
  /// Apart from the others, so that a busy server can still be inspected and reloaded.
  WorkerPool admin_workers;
  /// These wait for the writer's turn.
  WorkerPool change_workers;
  /// For a transaction that has the turn, which must not queue behind those that wait for it.
  WorkerPool transaction_workers;
};

inline constexpr std::string_view kOutOfMemory =
    "the server is out of memory; lower query_memory_bytes or workers";
inline constexpr std::string_view kOwnFault = "a fault in mvdb; the server's log has the details";

inline std::string TooManyConnections() {
  return "too many connections" + RaiseHint("max_connections");
}
inline std::string QueueIsFull() {
  return "too many long requests are waiting" + RaiseHint("max_queue");
}

/// The HTTP status for an error, under which the metrics count it for either protocol.
unsigned StatusOf(ErrorCode code);

/// Most queries take less time than handing them to another thread would. So each first runs where
/// it arrived, for a short slice; one that does not finish starts again on a worker. Short queries
/// then never wait behind long ones, even when every worker is busy.
inline constexpr std::int64_t kSliceMs = 3;
/// Parsing and planning do not watch the clock, so only short text is tried in the slice.
inline constexpr std::size_t kLongestInSlice = 2048;

/// Calls `work`, which runs the request. False if the slice was too short for it.
template <typename Work>
bool TryInSlice(const Settings& settings, Request& request, const Work& work) {
  if (request.query.size() > kLongestInSlice) return false;
  const auto is_short = [](std::int64_t ms) { return ms > 0 && ms <= kSliceMs; };
  const bool is_final = is_short(request.timeout_ms) || is_short(settings.query_timeout_ms);
  request.trial_ms = is_final ? 0 : kSliceMs;
  bool is_done = true;
  try {
    work();
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kTimeout || is_final) throw;
    is_done = false;
  }
  request.trial_ms = 0;
  return is_done;
}

}  // namespace mvdb
