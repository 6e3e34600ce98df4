#include "net/serving/metrics.h"

#include <algorithm>
#include <numeric>
#include <vector>

namespace mvdb {

void Metrics::CountRequest(unsigned status, double seconds) {
  const auto bucket = static_cast<std::size_t>(std::ranges::lower_bound(kBucketSeconds, seconds) -
                                               kBucketSeconds.begin());
  by_status_.at(status).fetch_add(1, std::memory_order_relaxed);
  by_duration_[bucket].fetch_add(1, std::memory_order_relaxed);
  nanoseconds_.fetch_add(static_cast<std::uint64_t>(seconds * 1e9), std::memory_order_relaxed);
}

std::uint64_t Metrics::RequestsFrom(unsigned first) const {
  return std::accumulate(by_status_.begin() + first, by_status_.end(), std::uint64_t{0});
}

void Metrics::WriteMembers(const HotInfo& hot, const WorkerPool& workers, JsonWriter& json) const {
  json.Key("hot").Object([&] {
    json.Member("mapped_bytes", hot.mapped_bytes);
    json.Member("budget_bytes", hot.budget_bytes);
    json.Member("records", hot.records);
    json.Member("hits", hot.hits);
    json.Member("misses", hot.misses);
    json.Member("evictions", hot.evictions);
  });
  json.Key("requests").Object([&] {
    json.Member("total", RequestsFrom(0));
    json.Member("failed", RequestsFrom(400));
    json.Member("cancelled", by_status_[kClientLeft].load());
    json.Member("rejected", by_status_[503].load());
    json.Member("running", workers.running());
    json.Member("queued", workers.queued());
    json.Member("connections", connections_.load());
    json.Member("answers", answers_.load());
    json.Member("seconds", static_cast<double>(nanoseconds_) / 1e9);
    json.Key("latency").Object([&] {
      json.Member("bounds_seconds", std::vector(kBucketSeconds.begin(), kBucketSeconds.end()));
      json.Member("counts", std::vector<std::uint64_t>(by_duration_.begin(), by_duration_.end()));
    });
  });
  json.Member("uptime_seconds", uptime_.Seconds());
}

std::string Metrics::Exposition(std::uint64_t generation, const ChangeInfo& changes,
                                const HotInfo& hot, const WorkerPool& workers) const {
  std::string text;
  const auto declare = [&](std::string_view name, std::string_view type, std::string_view help) {
    text += fmt::format("# HELP mvdb_{0} {2}\n# TYPE mvdb_{0} {1}\n", name, type, help);
  };
  const auto sample = [&](std::string_view name, auto value) {
    text += fmt::format("mvdb_{} {}\n", name, value);
  };
  const auto metric = [&](std::string_view name, std::string_view help, auto value) {
    declare(name, name.ends_with("_total") ? "counter" : "gauge", help);
    sample(name, value);
  };
  metric("generation", "The generation being served.", generation);
  metric("version", "The number of commits that queries see.", changes.version);
  metric("delta_commits", "Commits since the generation.", changes.delta_commits);
  metric("delta_bytes", "About the memory that those commits take.", changes.delta_bytes);
  metric("folding", "1 while this server folds the delta into a generation.",
         changes.folding ? 1 : 0);
  metric("fold_failed", "1 if this server's last fold failed.", changes.fold_error.empty() ? 0 : 1);
  metric("last_fold_timestamp_seconds", "When the last fold ended; 0 if none has since the build.",
         changes.folded_at);
  metric("last_fold_seconds", "Time that the last fold took to build.", changes.fold_seconds);
  metric("uptime_seconds", "Time since the server started.", uptime_.Seconds());
  metric("connections", "Open connections.", connections_.load());
  metric("queries_running", "Long queries on a worker.", workers.running());
  metric("queries_queued", "Long queries waiting for a worker.", workers.queued());
  metric("answers_total", "Answers of finished queries.", answers_.load());
  metric("hot_mapped_bytes", "Memory-mapped records.", hot.mapped_bytes);
  metric("hot_budget_bytes", "The limit on memory-mapped records.", hot.budget_bytes);
  metric("hot_hits_total", "Records read in place.", hot.hits);
  metric("hot_misses_total", "Records read from RocksDB.", hot.misses);
  metric("hot_evictions_total", "Records unmapped to make room.", hot.evictions);

  declare("requests_total", "counter", "Requests by status; 499 is a client that left.");
  for (std::size_t status = 0; status < by_status_.size(); ++status) {
    if (status == 200 || by_status_[status] > 0)
      sample(fmt::format(R"(requests_total{{status="{}"}})", status), by_status_[status].load());
  }
  declare("request_seconds", "histogram", "Time from a request's last byte to its reply's.");
  std::uint64_t count = 0;
  for (std::size_t bucket = 0; bucket < by_duration_.size(); ++bucket) {
    const std::string bound =
        bucket < kBucketSeconds.size() ? fmt::format("{}", kBucketSeconds[bucket]) : "+Inf";
    sample(fmt::format(R"(request_seconds_bucket{{le="{}"}})", bound),
           count += by_duration_[bucket]);
  }
  sample("request_seconds_sum", static_cast<double>(nanoseconds_) / 1e9);
  sample("request_seconds_count", count);
  return text;
}

}  // namespace mvdb
