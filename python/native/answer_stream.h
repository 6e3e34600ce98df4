#pragma once

#include <condition_variable>
#include <exception>
#include <mutex>
#include <optional>
#include <thread>

#include "mvdb/cancellation.h"
#include "mvdb/database.h"

namespace mvdb {

/// Runs a query on a thread of its own, which stays a little ahead of its reader and ends with this
/// object.
class AnswerStream final : AnswerSink {
 public:
  /// The database must outlive this object.
  AnswerStream(const Database& database, Request request);
  ~AnswerStream() override;

  /// Waits a moment, and gives the answers that have come. The summary is that of the whole query
  /// once `is_finished`. A failure is thrown after the answers before it.
  Result Take();
  bool is_finished() const { return is_finished_; }

 private:
  void Begin(const Heading& heading) override;
  void Add(const Answer& answer) override;

  Request request_;
  Cancellation cancellation_;
  std::mutex mutex_;
  std::condition_variable changed_;
  Heading heading_;
  std::vector<Answer> waiting_;
  std::optional<Summary> summary_;
  std::exception_ptr failure_;
  bool is_finished_ = false;
  std::thread thread_;
};

}  // namespace mvdb
