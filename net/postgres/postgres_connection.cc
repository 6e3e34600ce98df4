#include "net/postgres/postgres_connection.h"

#include <utility>

namespace mvdb::postgres {

PostgresConnection::PostgresConnection(Arrival arrival, Service& service, Shared& shared)
    : Connection(std::move(arrival), service),
      backend_(std::make_shared<Backend>(service, shared, is_over_limit_)),
      queue_timer_(loop_->context) {}

/// The time for a message counts from its first byte.
void PostgresConnection::Advance() {
  if (!is_open() || is_advancing_ || is_paused_) return;
  if (is_busy()) return Read();
  const std::size_t before = input_.size();
  Backend::Need need = backend_->Advance(input_);
  if (input_.size() < before || (before > 0 && !was_inside_message_)) active_at_ = Clock::now();
  was_inside_message_ = !input_.empty();
  if (need == Backend::Need::kInput && loop_->draining && backend_->is_at_rest()) {
    backend_->End("57P01", "terminating connection, because the server is stopping");
    need = Backend::Need::kClose;
  }
  if (need == Backend::Need::kClose) return Leave();
  SendOutput();
  if (!is_open()) return;
  if (need == Backend::Need::kTls) {
    is_advancing_ = true;
    StartTls();
    is_advancing_ = false;
    if (is_open()) backend_->SetCertificateHash(tls_->CertificateHash());
  }
  if (need == Backend::Need::kInput || (need == Backend::Need::kWorker && StartWork()))
    return Read();
  is_paused_ = true;
  Defer([this] {
    is_paused_ = false;
    Advance();
  });
}

void PostgresConnection::SendOutput() {
  backend_->TakeOutput(output_);
  if (output_.empty()) return;
  is_advancing_ = true;
  Write();
  is_advancing_ = false;
}

bool PostgresConnection::StartWork() {
  const auto job = std::make_shared<Job>(Waker(), backend_->WaitLimitMs());
  WorkerPool& pool = backend_->wanted_pool();
  const bool is_accepted = Submit(pool, job, [backend = backend_, job] {
    if (!job->is_claimed.exchange(true)) backend->Work(*job);
  });
  is_accepted ? WatchQueue(job) : backend_->GiveUp(true);
  return is_accepted;
}

/// A statement in the queue can be cancelled or time out too.
void PostgresConnection::WatchQueue(const std::shared_ptr<Job>& job) {
  constexpr std::chrono::milliseconds kInterval{20};
  queue_timer_.expires_after(kInterval);
  queue_timer_.async_wait(
      [self = shared_from_this(), this, job](boost::system::error_code failure) {
        if (failure || !backend_ || job->is_claimed) return;
        const bool is_late =
            job->limit_ms > 0 && 1000 * job->wait.Seconds() >= static_cast<double>(job->limit_ms);
        if (!is_late && !backend_->is_cancelled()) return WatchQueue(job);
        if (job->is_claimed.exchange(true)) return;
        backend_->GiveUp(false);
        job->Finish({});
      });
}

void PostgresConnection::OnDelivery(Outbox::Delivery delivery) {
  output_ = std::move(delivery.bytes);
  output_.empty() ? Advance() : Write();
}

std::optional<std::chrono::milliseconds> PostgresConnection::Patience() const {
  return backend_->Patience(!input_.empty());
}

void PostgresConnection::OnIdle() {
  if (!backend_->OutlastSilence(!input_.empty())) Leave();
}

/// The transaction ends now, and not when the client has read why.
void PostgresConnection::Leave() {
  SendOutput();
  backend_.reset();
  Linger();
}

void PostgresConnection::OnClose() {
  if (backend_) std::exchange(backend_, nullptr)->Cancel();
}

}  // namespace mvdb::postgres
