#pragma once

#include <functional>
#include <variant>

#include "engine/database.h"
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
        admin_workers(2, 64) {}

  Database* database;
  Settings settings;
  Guard guard;
  Metrics metrics;
  WorkerPool workers;
  /// Apart from the others, so that a busy server can still be inspected and reloaded.
  WorkerPool admin_workers;
};

/// Work that is too long for a connection's thread. An exception that it throws becomes the reply.
struct Job {
  WorkerPool* pool = nullptr;
  std::function<void(Outbox&)> run;
};

using Handling = std::variant<HttpReply, Job>;

/// Guards and routes a request. It takes a few milliseconds at most.
Handling Route(Service& service, const HttpRequest& request);

/// POST /v1/query.
Handling HandleQuery(Service& service, const HttpRequest& request);

}  // namespace mvdb
