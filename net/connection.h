#pragma once

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <chrono>
#include <memory>
#include <set>
#include <string>
#include <utility>

#include "net/request_parser.h"
#include "net/service.h"

namespace mvdb {

class Connection;

using Executor = boost::asio::io_context::executor_type;
using Socket = boost::asio::basic_stream_socket<boost::asio::ip::tcp, Executor>;

/// One thread's event loop, and the connections that live on it. Only that thread touches them.
struct Loop {
  boost::asio::io_context context{1};
  std::set<Connection*> connections;
  bool draining = false;
};

/// Serves one client, a request at a time. It lives as long as an operation or a job holds it.
///
/// A read is kept pending while a job runs, which is how a client that leaves is noticed. One that
/// has only finished sending looks the same, until it is sent something.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  /// A connection `over_limit` is told so and closed.
  Connection(Socket socket, Loop& loop, Service& service, bool over_limit);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();

  void Start();

  /// Closes now if no request is under way; otherwise the loop's `draining` closes it afterwards.
  void Drain();
  void Close();

 private:
  using Clock = std::chrono::steady_clock;
  enum class State : std::uint8_t { kReceiving, kReplying, kLingering, kClosed };

  void Read();
  void OnRead(boost::system::error_code failure, std::size_t count);
  void CheckClientListens();
  void Parse();
  void Dispatch();
  void Submit(Job job);
  void Deliver();
  void Reply(HttpReply reply, bool may_keep_alive = true);
  void BeginReply(HttpReply& reply, bool is_stream, bool may_keep_alive);
  void AppendLines(std::string_view lines, bool is_last);
  void Write(bool is_last);
  void OnWritten(bool is_last);
  void Account(unsigned status);
  void WatchIdleness();
  void OnIdle();

  Socket socket_;
  boost::asio::steady_timer timer_;
  Loop* loop_;
  Service* service_;
  bool over_limit_;
  State state_ = State::kReceiving;
  /// When the client last did its part: a whole request, or accepting some of a reply.
  Clock::time_point active_at_ = Clock::now();
  Clock::time_point request_at_;

  RequestParser parser_;
  std::array<char, 16384> received_{};
  std::string input_;
  bool reading_ = false;
  bool input_ended_ = false;
  bool parsing_ = false;

  std::shared_ptr<Outbox> outbox_;
  std::string output_;
  std::size_t written_ = 0;
  bool writing_ = false;
  unsigned status_ = 0;  ///< 0 until the reply's head is made.
  Framing framing_ = Framing::kLength;
  bool keep_alive_ = true;
};

}  // namespace mvdb
