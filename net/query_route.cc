// Most queries take less time than handing them to another thread would. So each first runs where
// it arrived, for a short slice; one that does not finish starts again on a worker. Short queries
// then never wait behind long ones, even when every worker is busy.

#include <utility>

#include "engine/output/render.h"
#include "engine/requests/request_json.h"
#include "net/service.h"

namespace mvdb {
namespace {

constexpr std::int64_t kSliceMs = 3;
/// Parsing and planning do not watch the clock, so only short text is tried in the slice.
constexpr std::size_t kLongestInSlice = 2048;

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

std::optional<HttpReply> TryInSlice(Service& service, Request& request, bool streams) {
  const auto is_short = [](std::int64_t ms) { return ms > 0 && ms <= kSliceMs; };
  const bool is_final = is_short(request.timeout_ms) || is_short(service.settings.query_timeout_ms);
  request.trial_ms = is_final ? 0 : kSliceMs;
  try {
    if (!streams) return QueryWhole(service, request);
    LineSink sink(nullptr);
    return HttpReply{.content_type = kNdjsonType, .body = QueryLines(service, request, sink)};
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kTimeout || is_final) throw;
  }
  request.trial_ms = 0;
  return std::nullopt;
}

void RunOnWorker(Service& service, const Request& request, bool streams, Outbox& outbox) {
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
  if (query.query.size() <= kLongestInSlice) {
    if (std::optional<HttpReply> reply = TryInSlice(service, query, streams))
      return std::move(*reply);
  }
  return JobFor(service, std::move(query),
                [&service, streams](const Request& queued, Outbox& outbox) {
                  RunOnWorker(service, queued, streams, outbox);
                });
}

Handling HandleExplain(Service& service, const HttpRequest& request) {
  return JobFor(service, ParseExplainRequest(request.body, service.settings),
                [&service](const ExplainRequest& queued, Outbox& outbox) {
                  HttpReply reply;
                  RenderExplanations(service.database->Explain(queued), reply.body);
                  outbox.Reply(std::move(reply));
                });
}

Handling HandleReview(Service& service, const HttpRequest& request) {
  return JobFor(service, ParseReviewRequest(request.body, service.settings),
                [&service](const ReviewRequest& queued, Outbox& outbox) {
                  HttpReply reply;
                  RenderResult(service.database->Review(queued), reply.body);
                  outbox.Reply(std::move(reply));
                });
}

}  // namespace mvdb
