#pragma once

#include <cstdint>
#include <functional>
#include <utility>
#include <variant>

#include "mvdb/database.h"
#include "net/guard.h"
#include "net/metrics.h"
#include "net/outbox.h"
#include "net/worker_pool.h"

namespace mvdb {

/// What the routes share. It knows no socket.
struct Service {
  Service(Database& served, const Settings& configured, bool is_loopback)
      : database(&served),
        settings(configured),
        guard(configured, is_loopback),
        workers(static_cast<std::size_t>(configured.workers),
                static_cast<std::size_t>(configured.max_queue)),
        admin_workers(2, 64),
        change_workers(configured.writable ? kChangeWorkers : 1,
                       static_cast<std::size_t>(configured.max_connections)) {}

  /// Each waits for the disk with its commit, so there are as many as may share a sync.
  static constexpr std::size_t kChangeWorkers = 16;

  Database* database;
  Settings settings;
  Guard guard;
  Metrics metrics;
  WorkerPool workers;
  /// Apart from the others, so that a busy server can still be inspected and reloaded.
  WorkerPool admin_workers;
  WorkerPool change_workers;
};

/// Work that is too long for a connection's thread. An exception that it throws becomes the reply.
struct Job {
  WorkerPool* pool = nullptr;
  std::function<void(Outbox&)> run;
};

using Handling = std::variant<HttpReply, Job>;

/// Guards and routes a request. It takes a few milliseconds at most.
Handling Route(Service& service, const HttpRequest& request);

// The POST routes under /v1.
Handling HandleQuery(Service& service, const HttpRequest& request);
Handling HandleExplain(Service& service, const HttpRequest& request);
Handling HandleReview(Service& service, const HttpRequest& request);
Handling HandleChanges(Service& service, const HttpRequest& request);
Handling HandleMap(Service& service, const HttpRequest& request);
Handling HandleSample(Service& service, const HttpRequest& request);

/// A job that runs `work(request, outbox)`, cancelled when its client leaves and timed from now.
template <typename AnyRequest, typename Work>
Job JobFor(Service& service, AnyRequest request, Work work) {
  return {&service.workers,
          [request = std::move(request), work, arrival = Stopwatch()](Outbox& outbox) mutable {
            request.cancellation = &outbox.cancellation();
            request.waited_ms = static_cast<std::int64_t>(arrival.Seconds() * 1000);
            work(request, outbox);
          }};
}

}  // namespace mvdb
