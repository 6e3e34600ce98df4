#pragma once

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "net/serving/loop.h"
#include "net/serving/outbox.h"
#include "net/serving/service.h"

namespace mvdb {

using Executor = boost::asio::io_context::executor_type;
using Socket = boost::asio::basic_stream_socket<boost::asio::ip::tcp, Executor>;

/// A client that has just connected.
struct Arrival {
  Socket socket;
  Loop* loop;
  /// Whether it is one too many. It is then not counted, and only told so.
  bool is_over_limit = false;
};

/// Carries the bytes of one client, whatever its protocol, and hands its long requests to workers
/// one at a time. It lives as long as an operation holds it.
///
/// A read is kept pending while a worker runs, which is how a client that leaves is noticed.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Arrival arrival, Service& service);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  virtual ~Connection();

  virtual void Start();
  /// Closes now if no request is under way; otherwise the loop's `draining` closes it afterwards.
  virtual void Drain() = 0;
  void Close();

 protected:
  using Clock = std::chrono::steady_clock;
  static constexpr std::size_t kLargestKeptBuffer = 64 << 10;

  /// `input_` has grown.
  virtual void OnInput() = 0;
  /// The client has left, or has only finished sending.
  virtual void OnEndOfInput() { Close(); }
  /// All that was written has gone.
  virtual void OnWritten() = 0;
  virtual void OnDelivery(Outbox::Delivery delivery) = 0;
  /// How long the client may now keep the server waiting, if there is a limit.
  virtual std::optional<std::chrono::milliseconds> Patience() const = 0;
  virtual void OnIdle() = 0;
  virtual void OnClose() = 0;

  /// Waits for more input, for as long as Patience says.
  void Read();
  /// Sends `output_`, and empties it.
  void Write();
  /// Closes once the client has had the time to read the rest.
  void Linger();
  /// What is left of the input is then taken to be encrypted.
  void StartTls();
  /// Runs `action` after what else the loop has to do.
  void Defer(std::function<void()> action);

  /// What an outbox calls to reach this connection.
  std::function<void()> Waker();
  /// False when the pool's queue is full. `run` must finish the outbox.
  bool Submit(WorkerPool& pool, std::shared_ptr<Outbox> outbox, std::function<void()> run);

  bool is_open() const { return socket_.is_open() && !is_lingering_; }
  bool is_writing() const { return is_writing_; }
  bool is_busy() const { return outbox_ || is_writing_; }

  Socket socket_;
  Loop* loop_;
  Service* service_;
  bool is_over_limit_;
  std::optional<TlsSession> tls_;
  std::string input_;
  std::string output_;
  /// When the client last did its part, such as accepting some of a reply.
  Clock::time_point active_at_ = Clock::now();

 private:
  void OnRead(boost::system::error_code failure, std::size_t count);
  void Receive(std::string_view bytes);
  void Send();
  void Deliver();
  /// Whether it waits only to send or to close, so that a timeout ends it without a word.
  bool is_past_replying() const { return is_lingering_ || is_over_limit_ || is_writing_; }
  Clock::time_point Deadline() const;
  void WatchIdleness();

  boost::asio::steady_timer timer_;
  /// When the timer will fire.
  Clock::time_point alarm_ = Clock::time_point::max();
  std::array<char, 16384> received_{};
  bool is_reading_ = false;
  bool has_input_ended_ = false;
  bool is_lingering_ = false;

  std::shared_ptr<Outbox> outbox_;
  /// The bytes for the socket, and how many of them it has taken.
  std::string wire_;
  std::size_t sent_ = 0;
  bool is_writing_ = false;
};

}  // namespace mvdb
