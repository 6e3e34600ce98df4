#include "net/connection.h"

#include <boost/asio/post.hpp>

#include "base/text/text.h"

namespace mvdb {
namespace {

namespace asio = boost::asio;
using Failure = boost::system::error_code;

/// Requests sent ahead of their turn are buffered up to here, and then left in the socket.
constexpr std::size_t kMostReadAhead = 64 << 10;
constexpr std::size_t kLargestKeptBuffer = 1 << 20;
constexpr std::chrono::milliseconds kLingerTime{1000};
constexpr std::string_view kRetry = "Retry-After: 1\r\n";

}  // namespace

Connection::Connection(Socket socket, Loop& loop, Service& service, bool over_limit)
    : socket_(std::move(socket)),
      timer_(loop.context),
      loop_(&loop),
      service_(&service),
      over_limit_(over_limit),
      parser_(static_cast<std::uint64_t>(service.settings.max_body_bytes)) {
  loop.connections.insert(this);
}

Connection::~Connection() {
  loop_->connections.erase(this);
}

void Connection::Start() {
  Failure ignored;
  socket_.set_option(asio::ip::tcp::no_delay(true), ignored);
  socket_.non_blocking(true, ignored);
  if (over_limit_) {
    request_at_ = Clock::now();
    Reply(Refusal(503, "busy", "too many connections" + RaiseHint("max_connections"),
                  std::string(kRetry)),
          false);
  }
  WatchIdleness();
  Read();
}

void Connection::Drain() {
  Failure ignored;
  if (state_ == State::kReceiving && !parser_.has_started() && socket_.available(ignored) == 0)
    Close();
}

void Connection::Close() {
  const State was = std::exchange(state_, State::kClosed);
  if (was == State::kClosed) return;
  if (was == State::kReplying) Account(Metrics::kClientLeft);
  if (outbox_) std::exchange(outbox_, nullptr)->Cancel();
  if (!over_limit_) --service_->metrics.connections();
  Failure ignored;
  socket_.close(ignored);
  timer_.cancel();
}

void Connection::Read() {
  if (input_ended_) return state_ == State::kReplying ? void() : Close();
  if (reading_ || state_ == State::kClosed ||
      (state_ == State::kReplying && input_.size() > kMostReadAhead))
    return;
  reading_ = true;
  socket_.async_read_some(asio::buffer(received_),
                          [self = shared_from_this()](Failure failure, std::size_t count) {
                            self->OnRead(failure, count);
                          });
}

void Connection::OnRead(Failure failure, std::size_t count) {
  reading_ = false;
  if (failure == asio::error::eof && state_ == State::kReplying) return CheckClientListens();
  if (failure) return Close();
  if (state_ != State::kLingering) input_.append(received_.data(), count);
  Parse();
}

/// A client that has left answers any byte with a reset. Every reply starts alike, so its first
/// bytes can go out before it is known; a stream that has begun can take a space before its next
/// line.
void Connection::CheckClientListens() {
  input_ended_ = true;
  socket_.async_wait(Socket::wait_error, [self = shared_from_this()](Failure) { self->Close(); });
  if (writing_) return;
  if (status_ != 0) {
    AppendLines(" ", false);
    return Write(false);
  }
  Failure failure;
  written_ = socket_.write_some(asio::buffer(std::string_view("HTTP/1.1 ")), failure);
  if (failure && failure != asio::error::would_block) Close();
}

/// Handles each whole request in the input, then reads on.
void Connection::Parse() {
  if (std::exchange(parsing_, true)) return;
  while (state_ == State::kReceiving && !input_.empty()) {
    input_.erase(0, parser_.Feed(input_));
    request_at_ = Clock::now();
    if (const std::optional<HttpReply>& refusal = parser_.refusal()) {
      Reply(*refusal, false);
    } else if (parser_.has_request()) {
      Dispatch();
    } else {
      if (parser_.has_header() && std::exchange(parser_.request().expects_continue, false)) {
        Failure ignored;
        socket_.write_some(asio::buffer(std::string_view("HTTP/1.1 100 Continue\r\n\r\n")),
                           ignored);
      }
      break;
    }
  }
  parsing_ = false;
  Read();
}

void Connection::Dispatch() {
  Handling handling = Route(*service_, parser_.request());
  if (auto* reply = std::get_if<HttpReply>(&handling)) return Reply(std::move(*reply));
  Submit(std::get<Job>(std::move(handling)));
}

void Connection::Submit(Job job) {
  // The worker never owns the connection, so that it is only ever destroyed on its own thread.
  auto outbox =
      std::make_shared<Outbox>([weak = weak_from_this(), executor = socket_.get_executor()] {
        asio::post(executor, [weak] {
          if (const auto self = weak.lock()) self->Deliver();
        });
      });
  const bool accepted = job.pool->TrySubmit([outbox, run = std::move(job.run)] {
    try {
      run(*outbox);
    } catch (...) {
      outbox->Reply(ReplyFor(std::current_exception()));
    }
  });
  if (!accepted)
    return Reply(Refusal(503, "busy", "too many long requests are waiting" + RaiseHint("max_queue"),
                         std::string(kRetry)));
  state_ = State::kReplying;
  outbox_ = std::move(outbox);
}

void Connection::Deliver() {
  if (!outbox_ || writing_) return;
  Outbox::Delivery delivery = outbox_->Take();
  if (delivery.finished) outbox_.reset();
  if (delivery.reply) return Reply(std::move(*delivery.reply));
  if (delivery.lines.empty() && !delivery.finished) return;
  if (status_ == 0) {
    HttpReply head{.content_type = kNdjsonType};
    BeginReply(head, true, true);
  }
  AppendLines(delivery.lines, delivery.finished);
  Write(delivery.finished);
}

void Connection::Reply(HttpReply reply, bool may_keep_alive) {
  const bool is_stream = reply.content_type == kNdjsonType;
  BeginReply(reply, is_stream, may_keep_alive);
  if (parser_.request().method != "HEAD") AppendLines(reply.body, true);
  Write(true);
}

void Connection::BeginReply(HttpReply& reply, bool is_stream, bool may_keep_alive) {
  const HttpRequest& request = parser_.request();
  state_ = State::kReplying;
  status_ = reply.status;
  framing_ =
      !is_stream ? Framing::kLength : (request.is_http_11 ? Framing::kChunked : Framing::kClose);
  keep_alive_ =
      may_keep_alive && request.keep_alive && framing_ != Framing::kClose && !loop_->draining;
  reply.headers += service_->guard.CorsHeaders(request);
  if (is_stream) reply.headers += "X-Accel-Buffering: no\r\n";
  AppendHead(reply, framing_, keep_alive_, output_);
}

void Connection::AppendLines(std::string_view lines, bool is_last) {
  if (framing_ != Framing::kChunked) {
    output_ += lines;
    return;
  }
  if (!lines.empty()) AppendChunk(lines, output_);
  if (is_last) AppendChunk("", output_);
}

/// Nearly every reply fits the socket's buffer at once, and then needs no trip through the loop.
void Connection::Write(bool is_last) {
  Failure failure;
  written_ += socket_.write_some(asio::buffer(output_) + written_, failure);
  if (failure && failure != asio::error::would_block) return Close();
  active_at_ = Clock::now();
  writing_ = written_ < output_.size();
  if (!writing_) return OnWritten(is_last);
  socket_.async_wait(Socket::wait_write,
                     [self = shared_from_this(), is_last](Failure wait_failure) {
                       wait_failure ? self->Close() : self->Write(is_last);
                     });
}

void Connection::OnWritten(bool is_last) {
  written_ = 0;
  output_.clear();
  if (!is_last)
    return asio::post(socket_.get_executor(), [self = shared_from_this()] { self->Deliver(); });
  if (output_.capacity() > kLargestKeptBuffer) output_.shrink_to_fit();
  Account(std::exchange(status_, 0));
  if (keep_alive_ && !loop_->draining) {
    state_ = State::kReceiving;
    parser_.Reset();
    return Parse();
  }
  // Closing with input unread would reset the connection, and could destroy the reply in transit.
  state_ = State::kLingering;
  Failure ignored;
  socket_.shutdown(Socket::shutdown_send, ignored);
  WatchIdleness();
  Read();
}

void Connection::Account(unsigned status) {
  const double seconds = std::chrono::duration<double>(Clock::now() - request_at_).count();
  service_->metrics.CountRequest(status, seconds);
  if (!service_->settings.log_requests) return;
  const HttpRequest& request = parser_.request();
  Log(LogLevel::kInfo, "{} {} {} {:.3f} ms", request.method.substr(0, 16), Quoted(request.path),
      status, seconds * 1000);
}

/// The timer is not moved for each request. When it fires early, it is set again.
void Connection::WatchIdleness() {
  if (state_ == State::kClosed) return;
  const std::chrono::milliseconds patience =
      state_ == State::kLingering ? kLingerTime
                                  : std::chrono::milliseconds(service_->settings.idle_timeout_ms);
  timer_.expires_at(active_at_ + patience);
  timer_.async_wait([self = shared_from_this(), patience](Failure failure) {
    if (failure) return;
    if (self->state_ == State::kReplying && !self->writing_) self->active_at_ = Clock::now();
    Clock::now() < self->active_at_ + patience ? self->WatchIdleness() : self->OnIdle();
  });
}

void Connection::OnIdle() {
  if (state_ != State::kReceiving || !parser_.has_started()) return Close();
  Reply(
      Refusal(408, "timeout", "the request did not arrive in time" + RaiseHint("idle_timeout_ms")),
      false);
  if (state_ == State::kReplying) Close();
}

}  // namespace mvdb
