#include "net/serving/connection.h"

#include <boost/asio/post.hpp>
#include <utility>

namespace mvdb {
namespace {

namespace asio = boost::asio;
using Failure = boost::system::error_code;

/// Requests sent ahead of their turn are buffered up to here, and then left in the socket.
constexpr std::size_t kMostReadAhead = 64 << 10;
constexpr std::chrono::milliseconds kLingerTime{1000};

}  // namespace

Connection::Connection(Arrival arrival, Service& service)
    : socket_(std::move(arrival.socket)),
      loop_(arrival.loop),
      service_(&service),
      is_over_limit_(arrival.is_over_limit),
      timer_(loop_->context) {
  loop_->connections.insert(this);
}

Connection::~Connection() {
  loop_->connections.erase(this);
}

void Connection::Start() {
  Failure ignored;
  socket_.set_option(asio::ip::tcp::no_delay(true), ignored);
  socket_.set_option(Socket::keep_alive(true), ignored);
  socket_.non_blocking(true, ignored);
  Read();
}

void Connection::Close() {
  if (!socket_.is_open()) return;
  Failure ignored;
  socket_.close(ignored);
  timer_.cancel();
  OnClose();
  if (outbox_) std::exchange(outbox_, nullptr)->Cancel();
  if (!is_over_limit_) --service_->metrics.connections();
}

void Connection::Read() {
  if (!socket_.is_open()) return;
  WatchIdleness();
  if (has_input_ended_) return is_busy() ? void() : Close();
  if (is_reading_ || (is_busy() && input_.size() > kMostReadAhead)) return;
  if (input_.empty() && input_.capacity() > kLargestKeptBuffer) input_.shrink_to_fit();
  is_reading_ = true;
  socket_.async_read_some(asio::buffer(received_),
                          [self = shared_from_this()](Failure failure, std::size_t count) {
                            self->OnRead(failure, count);
                          });
}

void Connection::OnRead(Failure failure, std::size_t count) {
  is_reading_ = false;
  if (failure == asio::error::eof && is_open()) {
    has_input_ended_ = true;
    return OnEndOfInput();
  }
  if (failure || !socket_.is_open()) return Close();
  is_lingering_ ? Read() : Receive({received_.data(), count});
}

void Connection::Receive(std::string_view bytes) {
  if (!tls_) {
    input_ += bytes;
    return OnInput();
  }
  const bool goes_on = tls_->Decrypt(bytes, input_, wire_);
  if (!wire_.empty()) Send();
  if (is_open()) OnInput();
  if (goes_on || !is_open()) return;
  has_input_ended_ = true;
  OnEndOfInput();
}

void Connection::StartTls() {
  tls_.emplace(service_->tls);
  Receive(std::exchange(input_, {}));
}

void Connection::Write() {
  if (tls_) {
    tls_->Encrypt(output_, wire_);
  } else {
    wire_.empty() ? wire_.swap(output_) : void(wire_ += output_);
  }
  output_.clear();
  Send();
}

/// Nearly every reply fits the socket's buffer at once, and then needs no trip through the loop.
void Connection::Send() {
  if (is_writing_ || !socket_.is_open()) return;
  Failure failure;
  sent_ += socket_.write_some(asio::buffer(wire_) + sent_, failure);
  if (failure && failure != asio::error::would_block) return Close();
  active_at_ = Clock::now();
  if (sent_ < wire_.size()) {
    is_writing_ = true;
    WatchIdleness();
    return socket_.async_wait(Socket::wait_write,
                              [self = shared_from_this()](Failure wait_failure) {
                                self->is_writing_ = false;
                                wait_failure ? self->Close() : self->Send();
                              });
  }
  sent_ = 0;
  wire_.clear();
  if (is_lingering_) return void(socket_.shutdown(Socket::shutdown_send, failure));
  if (outbox_) Defer([this] { Deliver(); });
  for (std::string* buffer : {&wire_, &output_}) {
    if (!outbox_ && buffer->capacity() > kLargestKeptBuffer) buffer->shrink_to_fit();
  }
  OnWritten();
}

/// Closing with input unread would reset the connection, and could destroy the reply in transit.
void Connection::Linger() {
  is_lingering_ = true;
  input_.clear();
  if (tls_) tls_->Shutdown(wire_);
  Send();
  Read();
}

void Connection::Defer(std::function<void()> action) {
  asio::post(socket_.get_executor(),
             [self = shared_from_this(), action = std::move(action)] { action(); });
}

/// The worker never owns the connection, so that it is only ever destroyed on its own thread.
std::function<void()> Connection::Waker() {
  return [weak = weak_from_this(), executor = socket_.get_executor()] {
    asio::post(executor, [weak] {
      if (const auto self = weak.lock()) self->Deliver();
    });
  };
}

bool Connection::Submit(WorkerPool& pool, std::shared_ptr<Outbox> outbox,
                        std::function<void()> run) {
  if (!pool.TrySubmit(std::move(run))) return false;
  outbox_ = std::move(outbox);
  return true;
}

void Connection::Deliver() {
  if (!outbox_ || is_writing_) return;
  Outbox::Delivery delivery = outbox_->Take();
  if (delivery.finished) {
    outbox_.reset();
    active_at_ = Clock::now();
  }
  if (delivery.finished || !delivery.bytes.empty()) OnDelivery(std::move(delivery));
}

/// While a worker runs it is the client that waits, and the timer then only keeps this object
/// alive.
Connection::Clock::time_point Connection::Deadline() const {
  constexpr std::chrono::hours kLongTime{24};
  const std::chrono::milliseconds usual(service_->settings.idle_timeout_ms);
  if (is_past_replying())
    return active_at_ + (is_lingering_ || is_over_limit_ ? std::min(usual, kLingerTime) : usual);
  const std::optional<std::chrono::milliseconds> patience = outbox_ ? std::nullopt : Patience();
  return patience ? active_at_ + *patience : Clock::now() + kLongTime;
}

/// The timer is not put off for each request. When it fires early, it is set again.
void Connection::WatchIdleness() {
  const Clock::time_point deadline = Deadline();
  if (deadline >= alarm_) return;
  timer_.expires_at(alarm_ = deadline);
  timer_.async_wait([self = shared_from_this()](Failure failure) {
    if (failure || !self->socket_.is_open()) return;
    self->alarm_ = Clock::time_point::max();
    if (Clock::now() >= self->Deadline()) self->is_past_replying() ? self->Close() : self->OnIdle();
    if (self->socket_.is_open()) self->WatchIdleness();
  });
}

}  // namespace mvdb
