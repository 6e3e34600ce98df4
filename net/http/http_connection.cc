#include "net/http/http_connection.h"

#include <utility>

#include "base/text/text.h"

namespace mvdb {

HttpConnection::HttpConnection(Arrival arrival, Service& service, const Guard& guard)
    : Connection(std::move(arrival), service),
      guard_(&guard),
      parser_(static_cast<std::uint64_t>(service.settings.max_body_bytes)) {}

/// Under TLS, a refusal has to wait for the first request.
void HttpConnection::Start() {
  Connection::Start();
  if (is_over_limit_ && !service_->tls.is_set()) RefuseAsBusy(TooManyConnections(), false);
}

void HttpConnection::Drain() {
  boost::system::error_code ignored;
  if (is_open() && !is_replying_ && !parser_.has_started() && socket_.available(ignored) == 0)
    Close();
}

void HttpConnection::OnClose() {
  if (is_replying_) Account(Metrics::kClientLeft);
}

void HttpConnection::OnInput() {
  constexpr char kTlsHandshake = 0x16;
  if (!service_->tls.is_set() || tls_ || is_replying_) return Parse();
  if (input_.starts_with(kTlsHandshake)) return StartTls();
  Reply(Refusal(400, "usage", "this server needs TLS; use https:// in place of http://"), false);
}

/// A client that has left answers any byte with a reset. Every reply starts alike, so its first
/// bytes can go out before it is known; a stream that has begun can take a space before its next
/// line.
void HttpConnection::OnEndOfInput() {
  if (!is_replying_) return Close();
  socket_.async_wait(Socket::wait_error,
                     [self = shared_from_this()](boost::system::error_code) { self->Close(); });
  if (is_writing()) return;
  if (status_ != 0) return WriteLines(" ", false);
  output_ = "HTTP/1.1 ";
  sent_early_ = output_.size();
  Write();
}

/// Handles each whole request in the input, then reads on.
void HttpConnection::Parse() {
  if (std::exchange(is_parsing_, true)) return;
  while (is_open() && !is_replying_ && !input_.empty()) {
    input_.erase(0, parser_.Feed(input_));
    request_at_ = Clock::now();
    if (const std::optional<HttpReply>& refusal = parser_.refusal()) {
      Reply(*refusal, false);
    } else if (parser_.has_request()) {
      Dispatch();
    } else {
      if (parser_.has_header() && std::exchange(parser_.request().expects_continue, false)) {
        output_ = "HTTP/1.1 100 Continue\r\n\r\n";
        Write();
      }
      break;
    }
  }
  is_parsing_ = false;
  Read();
}

void HttpConnection::Dispatch() {
  if (is_over_limit_) return RefuseAsBusy(TooManyConnections(), false);
  Handling handling = Route(*service_, *guard_, parser_.request());
  if (auto* reply = std::get_if<HttpReply>(&handling)) return Reply(std::move(*reply));
  Run(std::get<Job>(std::move(handling)));
}

void HttpConnection::Run(Job job) {
  job_outbox_ = std::make_shared<ReplyOutbox>(Waker());
  is_replying_ = Submit(*job.pool, job_outbox_, [outbox = job_outbox_, run = std::move(job.run)] {
    try {
      run(*outbox);
    } catch (...) {
      outbox->Reply(ReplyFor(std::current_exception()));
    }
  });
  if (!is_replying_) RefuseAsBusy(QueueIsFull(), true);
}

void HttpConnection::OnDelivery(Outbox::Delivery delivery) {
  if (delivery.finished) {
    if (const auto outbox = std::exchange(job_outbox_, nullptr); outbox->reply)
      return Reply(std::move(*outbox->reply));
  }
  if (status_ == 0) {
    HttpReply head{.content_type = kNdjsonType};
    BeginReply(head, true, true);
  }
  WriteLines(delivery.bytes, delivery.finished);
}

void HttpConnection::RefuseAsBusy(const std::string& message, bool may_keep_alive) {
  Reply(Refusal(503, "busy", message, "Retry-After: 1\r\n"), may_keep_alive);
}

void HttpConnection::Reply(HttpReply reply, bool may_keep_alive) {
  BeginReply(reply, reply.content_type == kNdjsonType, may_keep_alive);
  if (parser_.request().method != "HEAD") return WriteLines(reply.body, true);
  is_reply_whole_ = true;
  Write();
}

void HttpConnection::BeginReply(HttpReply& reply, bool is_stream, bool may_keep_alive) {
  const HttpRequest& request = parser_.request();
  is_replying_ = true;
  status_ = reply.status;
  framing_ =
      !is_stream ? Framing::kLength : (request.is_http_11 ? Framing::kChunked : Framing::kClose);
  keep_alive_ =
      may_keep_alive && request.keep_alive && framing_ != Framing::kClose && !loop_->draining;
  reply.headers += guard_->CorsHeaders(request);
  if (is_stream) reply.headers += "X-Accel-Buffering: no\r\n";
  AppendHead(reply, framing_, keep_alive_, output_);
  output_.erase(0, std::exchange(sent_early_, 0));
}

void HttpConnection::WriteLines(std::string_view lines, bool is_last) {
  if (framing_ != Framing::kChunked) {
    output_ += lines;
  } else {
    if (!lines.empty()) AppendChunk(lines, output_);
    if (is_last) AppendChunk("", output_);
  }
  is_reply_whole_ = is_last;
  Write();
}

void HttpConnection::OnWritten() {
  if (!std::exchange(is_reply_whole_, false)) return;
  is_replying_ = false;
  Account(std::exchange(status_, 0));
  if (!keep_alive_ || loop_->draining) return Linger();
  parser_.Reset();
  Parse();
}

void HttpConnection::Account(unsigned status) {
  const double seconds = std::chrono::duration<double>(Clock::now() - request_at_).count();
  service_->metrics.CountRequest(status, seconds);
  if (!service_->settings.log_requests) return;
  const HttpRequest& request = parser_.request();
  Log(LogLevel::kInfo, "{} {} {} {:.3f} ms", request.method.substr(0, 16), Quoted(request.path),
      status, seconds * 1000);
}

void HttpConnection::OnIdle() {
  if (!parser_.has_started()) return Close();
  Reply(
      Refusal(408, "timeout", "the request did not arrive in time" + RaiseHint("idle_timeout_ms")),
      false);
  if (is_replying_) Close();
}

}  // namespace mvdb
