#include "net/http/routes.h"

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include "base/text/source_text.h"
#include "base/text/text.h"
#include "engine/output/render.h"
#include "net/http/assets.h"

namespace mvdb {
namespace {

HttpReply GenerationReply(std::uint64_t generation) {
  HttpReply reply;
  RenderObject(reply.body, [&](JsonWriter& json) {
    json.Member("status", std::string_view("ok"));
    json.Member("generation", generation);
  });
  return reply;
}

Handling HandleHealth(Service& service, const HttpRequest& /*request*/) {
  return GenerationReply(service.database->generation());
}

const Asset* FindAsset(std::string_view path) {
  const auto found = std::ranges::find(Assets(), path, &Asset::path);
  return found == Assets().end() ? nullptr : &*found;
}

/// The policy keeps the console from loading or running anything but its own files.
Handling HandleAsset(Service& /*service*/, const HttpRequest& request) {
  const Asset& asset = *FindAsset(request.path);
  return HttpReply{
      .content_type = asset.content_type,
      .headers =
          "Content-Security-Policy: default-src 'self'; img-src data:; base-uri 'none'; "
          "form-action 'none'; frame-ancestors 'none'\r\nCache-Control: no-cache\r\n",
      .body = std::string(asset.text)};
}

template <void (*Render)(const Schema&, std::string&)>
Handling HandleSchema(Service& service, const HttpRequest& /*request*/) {
  HttpReply reply;
  Render(service.database->GetSchema(), reply.body);
  return reply;
}

Handling HandleMetrics(Service& service, const HttpRequest& /*request*/) {
  const Database& database = *service.database;
  return HttpReply{
      .content_type = "text/plain; version=0.0.4; charset=utf-8",
      .body = service.metrics.Exposition(database.generation(), database.GetChangeInfo(),
                                         database.GetHotInfo(), service.workers)};
}

Handling HandleStatus(Service& service, const HttpRequest& /*request*/) {
  return Job{&service.admin_workers, [&service](ReplyOutbox& outbox) {
               const Status status = service.database->GetStatus();
               HttpReply reply;
               RenderObject(reply.body, [&](JsonWriter& json) {
                 WriteStatusMembers(status, json);
                 service.metrics.WriteMembers(status.hot, service.workers, json);
               });
               outbox.Reply(std::move(reply));
             }};
}

Handling HandleReload(Service& service, const HttpRequest& /*request*/) {
  return Job{&service.admin_workers, [&service](ReplyOutbox& outbox) {
               outbox.Reply(GenerationReply(service.database->Reload(&outbox.cancellation())));
             }};
}

struct RouteEntry {
  std::string_view method;
  std::string_view path;
  Access access;
  Handling (*handle)(Service&, const HttpRequest&);
};

constexpr auto kRoutes = std::to_array<RouteEntry>({
    {"POST", "/v1/query", Access::kQuery, HandleQuery},
    {"POST", "/v1/explain", Access::kQuery, HandleExplain},
    {"POST", "/v1/plan", Access::kQuery, HandlePlan},
    {"POST", "/v1/review", Access::kQuery, HandleReview},
    {"POST", "/v1/map", Access::kQuery, HandleMap},
    {"POST", "/v1/sample", Access::kQuery, HandleSample},
    {"POST", "/v1/changes", Access::kWrite, HandleChanges},
    {"GET", "/v1/schema", Access::kQuery, HandleSchema<RenderSchema>},
    {"GET", "/v1/verdicts", Access::kQuery, HandleSchema<RenderVerdictRules>},
    {"GET", "/healthz", Access::kPublic, HandleHealth},
    {"GET", "/", Access::kPublic, HandleAsset},
    {"GET", "/metrics", Access::kAdmin, HandleMetrics},
    {"GET", "/admin/status", Access::kAdmin, HandleStatus},
    {"POST", "/admin/reload", Access::kAdmin, HandleReload},
});

}  // namespace

Handling Route(Service& service, const Guard& guard, const HttpRequest& request) {
  if (auto refusal = guard.CheckSender(request)) return std::move(*refusal);
  auto route = std::ranges::find(kRoutes, request.path, &RouteEntry::path);
  if (route == kRoutes.end() && FindAsset(request.path) != nullptr)
    route = std::ranges::find(kRoutes, "/", &RouteEntry::path);
  if (route == kRoutes.end()) {
    std::vector<std::string> paths;
    for (const RouteEntry& known : kRoutes) paths.emplace_back(known.path);
    return Refusal(404, "not_found",
                   "no route " + Quoted(request.path) + DidYouMean(request.path, paths) +
                       " (see /openapi.json)");
  }
  if (request.method != route->method && (request.method != "HEAD" || route->method != "GET")) {
    std::string allow = fmt::format("Allow: {}\r\n", route->method == "GET" ? "GET, HEAD" : "POST");
    if (request.method == "OPTIONS") return HttpReply{.headers = std::move(allow), .body = "{}\n"};
    return Refusal(405, "method_not_allowed",
                   fmt::format("{} takes {}", request.path, route->method), std::move(allow));
  }
  if (auto refusal = guard.CheckToken(request, route->access)) return std::move(*refusal);
  try {
    return route->handle(service, request);
  } catch (...) {
    return ReplyFor(std::current_exception());
  }
}

}  // namespace mvdb
