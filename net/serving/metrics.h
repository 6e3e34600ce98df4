#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string>

#include "base/log.h"
#include "engine/output/json_writer.h"
#include "mvdb/status.h"
#include "net/serving/worker_pool.h"

namespace mvdb {

/// The server's counters. Safe to share among threads.
class Metrics {
 public:
  /// The status under which a request is counted when its client left first.
  static constexpr unsigned kClientLeft = 499;

  void CountRequest(unsigned status, double seconds);
  void CountAnswers(std::uint64_t count) { answers_.fetch_add(count, std::memory_order_relaxed); }

  std::atomic<std::int64_t>& connections() { return connections_; }

  /// The members `hot`, `requests` and `uptime_seconds` of /admin/status.
  void WriteMembers(const HotInfo& hot, const WorkerPool& workers, JsonWriter& json) const;

  /// Prometheus's text format.
  std::string Exposition(std::uint64_t generation, const ChangeInfo& changes, const HotInfo& hot,
                         const WorkerPool& workers) const;

 private:
  using Counter = std::atomic<std::uint64_t>;
  static constexpr std::array kBucketSeconds{0.0001, 0.00025, 0.001, 0.0025, 0.01, 0.1, 1.0, 10.0};

  /// The requests with a status from `first` on.
  std::uint64_t RequestsFrom(unsigned first) const;

  Stopwatch uptime_;
  std::array<Counter, 600> by_status_{};
  std::array<Counter, kBucketSeconds.size() + 1> by_duration_{};
  Counter nanoseconds_ = 0;
  Counter answers_ = 0;
  std::atomic<std::int64_t> connections_ = 0;
};

}  // namespace mvdb
