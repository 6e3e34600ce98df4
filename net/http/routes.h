#pragma once

#include <cstdint>
#include <functional>
#include <utility>
#include <variant>

#include "net/http/guard.h"
#include "net/serving/outbox.h"
#include "net/serving/service.h"

namespace mvdb {

/// An outbox that may carry a whole reply in place of a stream.
struct ReplyOutbox : Outbox {
  using Outbox::Outbox;

  void Reply(HttpReply whole) {
    reply = std::move(whole);
    Finish({});
  }

  /// The connection reads it once the outbox is finished.
  std::optional<HttpReply> reply;
};

/// Work that is too long for a connection's thread. An exception that it throws becomes the reply.
struct Job {
  WorkerPool* pool = nullptr;
  std::function<void(ReplyOutbox&)> run;
};

using Handling = std::variant<HttpReply, Job>;

/// Guards and routes a request. It takes a few milliseconds at most.
Handling Route(Service& service, const Guard& guard, const HttpRequest& request);

// The POST routes under /v1.
Handling HandleQuery(Service& service, const HttpRequest& request);
Handling HandleExplain(Service& service, const HttpRequest& request);
Handling HandlePlan(Service& service, const HttpRequest& request);
Handling HandleReview(Service& service, const HttpRequest& request);
Handling HandleChanges(Service& service, const HttpRequest& request);
Handling HandleMap(Service& service, const HttpRequest& request);
Handling HandleSample(Service& service, const HttpRequest& request);

/// A job that runs `work(request, outbox)`, cancelled when its client leaves and timed from now.
template <typename AnyRequest, typename Work>
Job JobFor(Service& service, AnyRequest request, Work work) {
  return {&service.workers,
          [request = std::move(request), work, arrival = Stopwatch()](ReplyOutbox& outbox) mutable {
            request.cancellation = &outbox.cancellation();
            request.waited_ms = static_cast<std::int64_t>(arrival.Seconds() * 1000);
            work(request, outbox);
          }};
}

/// A job whose reply is `render(run(request))`.
template <typename AnyRequest, typename Outcome>
Job JobFor(Service& service, AnyRequest request, Outcome (Database::*run)(const AnyRequest&) const,
           void (*render)(const Outcome&, std::string&)) {
  return JobFor(service, std::move(request),
                [&service, run, render](const AnyRequest& queued, ReplyOutbox& outbox) {
                  HttpReply reply;
                  render(std::invoke(run, *service.database, queued), reply.body);
                  outbox.Reply(std::move(reply));
                });
}

}  // namespace mvdb
