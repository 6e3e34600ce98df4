#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "mvdb/reader.h"
#include "mvdb/settings.h"
#include "net/postgres/wire/wire.h"

namespace mvdb::postgres {

inline constexpr std::uint64_t kAllRows = ~std::uint64_t{0};

inline Error CannotGoBack() {
  return Refused("55000", "a cursor can only move forward");
}

/// The answers of one query, which are found only as they are fetched. Without an order of their
/// own, up to `kMostRanked` come likeliest first, and more come in no set order.
///
/// A query cannot be left and entered again. So one that is fetched in parts gets a thread, which
/// runs only while a call of Fetch waits for it. For one thread at a time.
class Cursor {
 public:
  static constexpr std::size_t kMostRanked = 10'000;

  /// `threads` counts those of all cursors. The request's pointers must outlive this object.
  Cursor(Reader reader, Request request, const Settings& settings,
         std::atomic<std::int64_t>& threads);
  Cursor(const Cursor&) = delete;
  Cursor& operator=(const Cursor&) = delete;
  ~Cursor();

  /// Whether a fetch takes no time to speak of. The first call tries to find all answers in a
  /// slice.
  bool IsQuick();
  /// Finds all answers now, and holds them.
  void Gather();

  /// Hands `sink` the heading, and then the next answers. It returns how many there were, which is
  /// less than `count` only at the end. The time limit holds for each call.
  std::uint64_t Fetch(std::uint64_t count, AnswerSink& sink, std::int64_t waited_ms);

  /// Gives it once, when the query has ended.
  std::optional<Summary> TakeSummary();
  bool has_thread() const { return thread_.joinable(); }
  /// The number of answers that were fetched.
  std::uint64_t position() const { return position_; }

 private:
  class Relay;

  void Run(const Request& request);
  bool RunInSlice();
  void RunThread();
  /// Lets the query's thread serve the fetch under way.
  void Continue();
  /// Lets the other thread run, and waits until it does the same.
  void HandOver(bool to_query);

  Reader reader_;
  Request request_;
  const Settings* settings_;
  std::atomic<std::int64_t>* threads_;
  bool was_tried_ = false;
  bool is_whole_ = false;
  Heading heading_;
  std::vector<Answer> answers_;
  std::size_t next_ = 0;
  std::uint64_t position_ = 0;
  std::optional<Summary> summary_;

  // Of the fetch under way.
  AnswerSink* sink_ = nullptr;
  std::uint64_t wanted_ = 0;
  std::exception_ptr failure_;

  std::mutex mutex_;
  std::condition_variable handed_over_;
  bool is_querys_turn_ = false;
  std::thread thread_;
};

}  // namespace mvdb::postgres
