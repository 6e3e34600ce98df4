#include "python/native/answer_stream.h"

#include <chrono>
#include <utility>

#include "mvdb/error.h"

namespace mvdb {
namespace {

constexpr std::size_t kMostWaiting = 4096;
constexpr std::chrono::milliseconds kMoment{20};

}  // namespace

AnswerStream::AnswerStream(const Database& database, Request request)
    : request_(std::move(request)) {
  request_.cancellation = &cancellation_;
  thread_ = std::thread([this, &database] {
    std::optional<Summary> summary;
    std::exception_ptr failure;
    try {
      summary = database.Stream(request_, *this);
    } catch (...) {
      failure = std::current_exception();
    }
    const std::lock_guard lock(mutex_);
    summary_ = std::move(summary);
    failure_ = failure;
    changed_.notify_all();
  });
}

AnswerStream::~AnswerStream() {
  {
    const std::lock_guard lock(mutex_);
    cancellation_.Cancel();
  }
  changed_.notify_all();
  thread_.join();
}

Result AnswerStream::Take() {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, kMoment,
                    [&] { return waiting_.size() == kMostWaiting || summary_ || failure_; });
  if (waiting_.empty() && failure_) std::rethrow_exception(failure_);
  is_finished_ = summary_.has_value();
  changed_.notify_all();
  return {heading_, summary_.value_or(Summary()), std::exchange(waiting_, {})};
}

void AnswerStream::Begin(const Heading& heading) {
  const std::lock_guard lock(mutex_);
  heading_ = heading;
}

void AnswerStream::Add(const Answer& answer) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return waiting_.size() < kMostWaiting || cancellation_.cancelled(); });
  if (cancellation_.cancelled()) throw Error(ErrorCode::kCancelled, "cancelled");
  waiting_.push_back(answer);
  if (waiting_.size() == kMostWaiting) changed_.notify_all();
}

}  // namespace mvdb
