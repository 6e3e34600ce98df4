#include <cstdint>
#include <exception>
#include <string>
#include <utility>

#include "engine/output/world_writer.h"
#include "engine/requests/request_json.h"
#include "mvdb/error.h"
#include "net/http/routes.h"

namespace mvdb {
namespace {

void WriteWorlds(const Service& service, const WorldRequest& request, bool is_sample, bool streams,
                 ReplyOutbox& outbox) {
  WorldWriter writer(streams, [&](std::string& text) {
    const std::int64_t limit = service.settings.query_memory_bytes;
    if (streams) {
      outbox.Stream(std::exchange(text, {}));
    } else if (limit != 0 && std::ssize(text) > limit / 2) {
      ThrowLimit("the reply is too large to hold; ask for application/x-ndjson",
                 "query_memory_bytes");
    }
  });
  try {
    writer.Finish(is_sample ? service.database->Sample(request, writer)
                            : service.database->Map(request, writer));
  } catch (...) {
    if (!streams || !writer.has_begun()) throw;
    writer.text() += ReplyFor(std::current_exception()).body;
  }
  streams ? outbox.Finish(writer.text()) : outbox.Reply({.body = std::move(writer.text())});
}

Job WorldJob(Service& service, const HttpRequest& request, bool is_sample) {
  return JobFor(service, ParseWorldRequest(request.body, is_sample, service.settings),
                [&service, is_sample, streams = WantsLines(request)](const WorldRequest& queued,
                                                                     ReplyOutbox& outbox) {
                  WriteWorlds(service, queued, is_sample, streams, outbox);
                });
}

}  // namespace

Handling HandleMap(Service& service, const HttpRequest& request) {
  return WorldJob(service, request, false);
}

Handling HandleSample(Service& service, const HttpRequest& request) {
  return WorldJob(service, request, true);
}

}  // namespace mvdb
