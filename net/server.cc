#include "net/server.h"

#include <sys/resource.h>

#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <condition_variable>
#include <deque>
#include <sstream>
#include <thread>
#include <utility>

#include "base/text/text.h"
#include "config/setting_table.h"
#include "net/connection.h"

namespace mvdb {
namespace {

namespace asio = boost::asio;
using Failure = boost::system::error_code;
using asio::ip::tcp;

constexpr std::chrono::milliseconds kPause{10};

tcp::endpoint ParseEndpoint(const std::string& listen) {
  const std::size_t colon = listen.rfind(':');
  std::string host = colon == std::string::npos ? "" : listen.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  Failure failure;
  const auto address =
      asio::ip::make_address(host.empty() || host == "localhost" ? "127.0.0.1" : host, failure);
  const auto port = ParseNumber<std::uint16_t>(std::string_view(listen).substr(colon + 1));
  if (failure || !port) {
    throw Error(
        ErrorCode::kUsage,
        "listen takes an IP address and a port, such as 127.0.0.1:8080, not " + Quoted(listen));
  }
  return {address, *port};
}

void HoldSignals(int how) {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGTERM, SIGINT, SIGHUP}) sigaddset(&signals, signal);
  pthread_sigmask(how, &signals, nullptr);
}

void AllowManyFiles() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

/// Accepts connections and handles signals on the calling thread, and deals the connections out to
/// the loops.
class Server {
 public:
  Server(const std::filesystem::path& path, const Settings& settings, const tcp::endpoint& endpoint)
      : database_(path, settings, settings.writable ? OpenMode::kWritable : OpenMode::kReadOnly),
        loops_(ThreadCount(settings)),
        service_(database_, settings, endpoint.address().is_loopback()) {
    try {
      acceptor_ = tcp::acceptor(control_, endpoint);
    } catch (const boost::system::system_error& error) {
      throw Error(ErrorCode::kIo,
                  "cannot listen on " + settings.listen + ": " + error.code().message());
    }
  }

  void Serve() {
    std::vector<std::jthread> threads;
    std::vector<asio::executor_work_guard<Executor>> work;
    for (Loop& loop : loops_) {
      work.emplace_back(loop.context.get_executor());
      threads.emplace_back([&loop] { RunLoop(loop); });
    }
    if (!service_.settings.writable) threads.emplace_back(std::bind_front(&Server::Follow, this));
    Accept();
    AwaitSignal();
    Log(LogLevel::kInfo, "serving generation {} on http://{}", database_.generation(),
        (std::ostringstream() << acceptor_.local_endpoint()).str());
    control_.run();
  }

 private:
  static void RunLoop(Loop& loop) {
    while (!loop.context.stopped()) {
      try {
        loop.context.run();
      } catch (const std::exception& error) {
        Log(LogLevel::kError, "a connection failed: {}", error.what());
      }
    }
  }

  /// Takes in what a writer in another process commits. A failure is logged once.
  void Follow(const std::stop_token& stop) {
    constexpr std::chrono::milliseconds kInterval{100};
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any timer;
    std::string failure;
    while (!timer.wait_for(lock, stop, kInterval, [&] { return stop.stop_requested(); })) {
      try {
        database_.Follow();
        failure.clear();
      } catch (const std::exception& error) {
        if (std::exchange(failure, error.what()) != error.what())
          Log(LogLevel::kWarn, "cannot follow the changes, so the answers stay as they are: {}",
              failure);
      }
    }
  }

  void Accept() {
    Loop& loop = loops_[accepted_++ % loops_.size()];
    acceptor_.async_accept(loop.context, [this, &loop](Failure failure, Socket socket) {
      if (failure && acceptor_.is_open()) {
        Log(LogLevel::kWarn, "cannot accept a connection: {}", failure.message());
        std::this_thread::sleep_for(10 * kPause);  // Most likely out of descriptors, for now.
      }
      if (!failure) Admit(std::move(socket), loop);
      if (acceptor_.is_open()) Accept();
    });
  }

  void Admit(Socket socket, Loop& loop) {
    std::atomic<std::int64_t>& connections = service_.metrics.connections();
    const bool over_limit = connections >= service_.settings.max_connections;
    if (!over_limit) ++connections;
    asio::post(loop.context, [this, &loop, over_limit, socket = std::move(socket)]() mutable {
      std::make_shared<Connection>(std::move(socket), loop, service_, over_limit)->Start();
    });
  }

  void AwaitSignal() {
    signals_.async_wait([this](Failure failure, int signal) {
      if (failure) return;
      if (signal == SIGHUP) {
        service_.admin_workers.TrySubmit([this] { Reload(); });
      } else if (acceptor_.is_open()) {
        Drain();
      } else {
        deadline_ = {};  // A second signal does not wait.
      }
      AwaitSignal();
    });
  }

  void Reload() {
    try {
      Log(LogLevel::kInfo, "reloaded; serving generation {}", database_.Reload(&stopping_));
    } catch (const std::exception& error) {
      Log(LogLevel::kError, "reload failed, and generation {} stays: {}", database_.generation(),
          error.what());
    }
  }

  void Drain() {
    Log(LogLevel::kInfo, "stopping once running requests finish");
    acceptor_.close();
    stopping_.Cancel();
    deadline_ = std::chrono::steady_clock::now() +
                std::chrono::milliseconds(service_.settings.drain_timeout_ms);
    TellConnections(&Connection::Drain);
    AwaitQuiet();
  }

  void AwaitQuiet() {
    if (service_.metrics.connections() == 0 || std::chrono::steady_clock::now() >= deadline_) {
      TellConnections(&Connection::Close);
      return control_.stop();
    }
    timer_.expires_after(kPause);
    timer_.async_wait([this](Failure) { AwaitQuiet(); });
  }

  void TellConnections(void (Connection::*action)()) {
    for (Loop& loop : loops_) {
      asio::post(loop.context, [&loop, action] {
        loop.draining = true;
        for (Connection* connection : loop.connections) (connection->*action)();
      });
    }
  }

  // The service's workers post to the loops and use the rest, so it is destroyed before them.
  Database database_;
  Cancellation stopping_;
  std::deque<Loop> loops_;
  Service service_;
  asio::io_context control_{1};
  tcp::acceptor acceptor_{control_};
  asio::signal_set signals_{control_, SIGTERM, SIGINT, SIGHUP};
  asio::steady_timer timer_{control_};
  std::chrono::steady_clock::time_point deadline_;
  std::size_t accepted_ = 0;
};

}  // namespace

void Serve(const std::filesystem::path& database, const Settings& settings,
           const Cancellation& stopped) {
  // A signal that comes while the database opens waits until the server can act on it.
  HoldSignals(SIG_BLOCK);
  if (stopped.cancelled()) return;
  AllowManyFiles();
  Server server(database, settings, ParseEndpoint(settings.listen));
  HoldSignals(SIG_UNBLOCK);
  server.Serve();
}

}  // namespace mvdb
