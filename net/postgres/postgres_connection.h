#pragma once

#include "net/postgres/backend.h"
#include "net/serving/connection.h"

namespace mvdb::postgres {

/// Joins a Backend to its client's socket and to the workers.
class PostgresConnection final : public Connection {
 public:
  PostgresConnection(Arrival arrival, Service& service, Shared& shared);

  void Drain() override { Advance(); }

 private:
  /// Whoever claims it first deals with it: a worker, or the connection once it has waited too
  /// long.
  struct Job : Outbox {
    Job(std::function<void()> wake, std::int64_t limit)
        : Outbox(std::move(wake)), limit_ms(limit) {}

    std::int64_t limit_ms;
    Stopwatch wait;
    std::atomic<bool> is_claimed = false;
  };

  void OnInput() override { Advance(); }
  void OnWritten() override { Advance(); }
  void OnDelivery(Outbox::Delivery delivery) override;
  std::optional<std::chrono::milliseconds> Patience() const override;
  void OnIdle() override;
  void OnClose() override;

  void Advance();
  void SendOutput();
  bool StartWork();
  void WatchQueue(const std::shared_ptr<Job>& job);
  void Leave();

  /// A worker may hold it for a little longer than the connection does.
  std::shared_ptr<Backend> backend_;
  boost::asio::steady_timer queue_timer_;
  bool is_advancing_ = false;
  bool is_paused_ = false;
  bool was_inside_message_ = false;
};

}  // namespace mvdb::postgres
