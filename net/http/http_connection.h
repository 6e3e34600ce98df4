#pragma once

#include "net/http/request_parser.h"
#include "net/http/routes.h"
#include "net/serving/connection.h"

namespace mvdb {

/// Serves one HTTP client, a request at a time.
class HttpConnection final : public Connection {
 public:
  HttpConnection(Arrival arrival, Service& service, const Guard& guard);

  void Start() override;
  void Drain() override;

 private:
  void OnInput() override;
  void OnEndOfInput() override;
  void OnWritten() override;
  void OnDelivery(Outbox::Delivery delivery) override;
  std::optional<std::chrono::milliseconds> Patience() const override {
    return std::chrono::milliseconds(service_->settings.idle_timeout_ms);
  }
  void OnIdle() override;
  void OnClose() override;

  void Parse();
  void Dispatch();
  void Run(Job job);
  void RefuseAsBusy(const std::string& message, bool may_keep_alive);
  void Reply(HttpReply reply, bool may_keep_alive = true);
  void BeginReply(HttpReply& reply, bool is_stream, bool may_keep_alive);
  void WriteLines(std::string_view lines, bool is_last);
  void Account(unsigned status);

  const Guard* guard_;
  RequestParser parser_;
  bool is_parsing_ = false;
  Clock::time_point request_at_ = Clock::now();

  bool is_replying_ = false;
  std::shared_ptr<ReplyOutbox> job_outbox_;
  /// How much of the reply's head went out before it was made.
  std::size_t sent_early_ = 0;
  unsigned status_ = 0;  ///< 0 until the reply's head is made.
  Framing framing_ = Framing::kLength;
  bool keep_alive_ = true;
  bool is_reply_whole_ = false;
};

}  // namespace mvdb
