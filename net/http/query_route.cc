#include <utility>

#include "engine/output/render.h"
#include "engine/requests/request_json.h"
#include "net/http/routes.h"

namespace mvdb {
namespace {

/// Renders a stream as lines, into an outbox or, without one, into one string.
class LineSink final : public AnswerSink {
 public:
  explicit LineSink(Outbox* outbox) : outbox_(outbox) {}

  void Begin(const Heading& heading) override {
    has_begun_ = true;
    RenderHeading(heading_ = heading, lines_);
    Flush();
  }

  void Add(const Answer& answer) override {
    constexpr std::size_t kBatchBytes = 64 << 10;
    RenderAnswer(answer, heading_, lines_);
    if (lines_.size() >= kBatchBytes) Flush();
  }

  void Flush() override {
    if (outbox_ == nullptr || lines_.empty()) return;
    outbox_->Stream(lines_);
    lines_.clear();
  }

  bool has_begun() const { return has_begun_; }
  std::string& lines() { return lines_; }

 private:
  Outbox* outbox_;
  Heading heading_;
  std::string lines_;
  bool has_begun_ = false;
};

HttpReply QueryWhole(Service& service, const Request& request) {
  const Result result = service.database->Query(request);
  service.metrics.CountAnswers(result.count);
  HttpReply reply;
  reply.body.reserve(256 + (64 * result.count));
  RenderResult(result, reply.body);
  return reply;
}

/// Returns the lines that the sink has not sent.
std::string QueryLines(Service& service, const Request& request, LineSink& sink) {
  const Summary summary = service.database->Stream(request, sink);
  service.metrics.CountAnswers(summary.count);
  RenderSummary(summary, sink.lines());
  return std::move(sink.lines());
}

HttpReply QueryAtOnce(Service& service, const Request& request, bool streams) {
  if (!streams) return QueryWhole(service, request);
  LineSink sink(nullptr);
  return {.content_type = kNdjsonType, .body = QueryLines(service, request, sink)};
}

void RunOnWorker(Service& service, const Request& request, bool streams, ReplyOutbox& outbox) {
  if (!streams) return outbox.Reply(QueryWhole(service, request));
  LineSink sink(&outbox);
  try {
    outbox.Finish(QueryLines(service, request, sink));
  } catch (...) {
    if (!sink.has_begun()) throw;
    outbox.Finish(sink.lines() + ReplyFor(std::current_exception()).body);
  }
}

}  // namespace

Handling HandleQuery(Service& service, const HttpRequest& request) {
  Request query = ParseQueryRequest(request.body, service.settings);
  const bool streams = WantsLines(request);
  if (HttpReply reply;
      TryInSlice(service.settings, query, [&] { reply = QueryAtOnce(service, query, streams); }))
    return reply;
  return JobFor(service, std::move(query),
                [&service, streams](const Request& queued, ReplyOutbox& outbox) {
                  RunOnWorker(service, queued, streams, outbox);
                });
}

Handling HandleExplain(Service& service, const HttpRequest& request) {
  return JobFor(service, ParseExplainRequest(request.body, service.settings), &Database::Explain,
                RenderExplanations);
}

Handling HandlePlan(Service& service, const HttpRequest& request) {
  return JobFor(service, ParseQueryRequest(request.body, service.settings), &Database::Plan,
                RenderQueryPlan);
}

Handling HandleReview(Service& service, const HttpRequest& request) {
  return JobFor(service, ParseReviewRequest(request.body, service.settings), &Database::Review,
                RenderResult);
}

}  // namespace mvdb
