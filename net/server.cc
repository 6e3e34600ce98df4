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
#include "net/http/http_connection.h"
#include "net/postgres/postgres_connection.h"

namespace mvdb {
namespace {

namespace asio = boost::asio;
using Failure = boost::system::error_code;
using asio::ip::tcp;

constexpr std::chrono::milliseconds kPause{10};

tcp::endpoint ParseEndpoint(const std::string& setting, const std::string& listen) {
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
        setting + " takes an IP address and a port, such as 127.0.0.1:8080, not " + Quoted(listen));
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
  Server(const std::filesystem::path& path, const Settings& settings)
      : guard_(settings, ParseEndpoint("listen", settings.listen).address().is_loopback()),
        postgres_(PostgresFor(settings)),
        database_(path, settings, settings.writable ? OpenMode::kWritable : OpenMode::kReadOnly),
        loops_(ThreadCount(settings)),
        service_(database_, settings) {
    Listen("listen", settings.listen, [this](Arrival arrival) {
      return std::make_shared<HttpConnection>(std::move(arrival), service_, guard_);
    });
    if (!postgres_) return;
    Listen("pg_listen", settings.pg_listen, [this](Arrival arrival) {
      return std::make_shared<postgres::PostgresConnection>(std::move(arrival), service_,
                                                            *postgres_);
    });
  }

  void Serve() {
    std::vector<std::jthread> threads;
    std::vector<asio::executor_work_guard<Executor>> work;
    for (Loop& loop : loops_) {
      work.emplace_back(loop.context.get_executor());
      threads.emplace_back(&Loop::Run, &loop);
    }
    if (!service_.settings.writable) threads.emplace_back(std::bind_front(&Server::Follow, this));
    for (Listener& listener : listeners_) Accept(listener);
    AwaitSignal();
    if (postgres_)
      Log(LogLevel::kInfo, "serving PostgreSQL's protocol on {}", listeners_.back().address());
    Log(LogLevel::kInfo, "serving generation {} on {}://{}", database_.generation(),
        service_.tls.is_set() ? "https" : "http", listeners_.front().address());
    control_.run();
  }

 private:
  struct Listener {
    std::string address() const {
      return (std::ostringstream() << acceptor.local_endpoint()).str();
    }

    tcp::acceptor acceptor;
    std::function<std::shared_ptr<Connection>(Arrival)> connect;
    std::size_t accepted = 0;
  };

  static std::unique_ptr<postgres::Shared> PostgresFor(const Settings& settings) {
    if (settings.pg_listen.empty()) return nullptr;
    return std::make_unique<postgres::Shared>(
        settings, ParseEndpoint("pg_listen", settings.pg_listen).address().is_loopback());
  }

  void Listen(const std::string& setting, const std::string& address,
              decltype(Listener::connect) connect) {
    try {
      listeners_.push_back(
          {tcp::acceptor(control_, ParseEndpoint(setting, address)), std::move(connect)});
    } catch (const boost::system::system_error& error) {
      throw Error(ErrorCode::kIo, "cannot listen on " + address + ": " + error.code().message());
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

  void Accept(Listener& listener) {
    Loop& loop = loops_[listener.accepted++ % loops_.size()];
    listener.acceptor.async_accept(
        loop.context, [this, &listener, &loop](Failure failure, Socket socket) {
          if (failure && !stopping_.cancelled()) {
            Log(LogLevel::kWarn, "cannot accept a connection: {}", failure.message());
            std::this_thread::sleep_for(10 * kPause);  // Most likely out of descriptors, for now.
          }
          if (!failure) Admit({std::move(socket), &loop}, listener);
          if (!stopping_.cancelled()) Accept(listener);
        });
  }

  void Admit(Arrival arrival, const Listener& listener) {
    std::atomic<std::int64_t>& connections = service_.metrics.connections();
    arrival.is_over_limit = connections >= service_.settings.max_connections;
    if (!arrival.is_over_limit) ++connections;
    asio::io_context& context = arrival.loop->context;
    asio::post(context, [&listener, arrival = std::move(arrival)]() mutable {
      listener.connect(std::move(arrival))->Start();
    });
  }

  void AwaitSignal() {
    signals_.async_wait([this](Failure failure, int signal) {
      if (failure) return;
      if (signal == SIGHUP) {
        service_.admin_workers.TrySubmit([this] { Reload(); });
      } else if (!stopping_.cancelled()) {
        Drain();
      } else {
        deadline_ = {};  // A second signal does not wait.
      }
      AwaitSignal();
    });
  }

  void Reload() {
    try {
      service_.tls.Reload();
    } catch (const std::exception& error) {
      Log(LogLevel::kError, "the old certificate stays: {}", error.what());
    }
    try {
      Log(LogLevel::kInfo, "reloaded; serving generation {}", database_.Reload(&stopping_));
    } catch (const std::exception& error) {
      Log(LogLevel::kError, "reload failed, and generation {} stays: {}", database_.generation(),
          error.what());
    }
  }

  void Drain() {
    Log(LogLevel::kInfo, "stopping once running requests finish");
    for (Listener& listener : listeners_) listener.acceptor.close();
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
  Guard guard_;
  std::unique_ptr<postgres::Shared> postgres_;
  Database database_;
  Cancellation stopping_;
  std::deque<Loop> loops_;
  Service service_;
  asio::io_context control_{1};
  std::deque<Listener> listeners_;
  asio::signal_set signals_{control_, SIGTERM, SIGINT, SIGHUP};
  asio::steady_timer timer_{control_};
  std::chrono::steady_clock::time_point deadline_;
};

}  // namespace

void Serve(const std::filesystem::path& database, const Settings& settings,
           const Cancellation& stopped) {
  // A signal that comes while the database opens waits until the server can act on it.
  HoldSignals(SIG_BLOCK);
  if (stopped.cancelled()) return;
  AllowManyFiles();
  Server server(database, settings);
  HoldSignals(SIG_UNBLOCK);
  server.Serve();
}

}  // namespace mvdb
