#include "engine/output/render.h"
#include "engine/requests/request_json.h"
#include "net/http/routes.h"

namespace mvdb {

Handling HandleChanges(Service& service, const HttpRequest& request) {
  if (!service.settings.writable) return Refusal(403, "forbidden", kNeedsWritable);
  Job job = JobFor(service, ParseChange(request.body, service.settings),
                   [&service](const Change& change, ReplyOutbox& outbox) {
                     HttpReply reply;
                     RenderChangeReport(service.database->Apply(change), reply.body);
                     outbox.Reply(std::move(reply));
                   });
  job.pool = &service.change_workers;
  return job;
}

}  // namespace mvdb
