#pragma once

#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>

namespace mvdb {

/// Tasks that run in any order on one more thread, which fills the time that a stage leaves a core
/// idle.
class Background {
 public:
  /// With one thread, tasks wait for Finish.
  explicit Background(unsigned threads) : threads_(threads) {}
  Background(const Background&) = delete;
  Background& operator=(const Background&) = delete;
  /// Drops the tasks that have not begun.
  ~Background() { Stop(); }

  /// Throws the failure of an earlier task, if there was one.
  void Add(std::function<void()> task);
  /// Runs the rest on all threads, and throws any failure.
  void Finish();

 private:
  void Serve(bool waits);
  void Stop();

  unsigned threads_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::function<void()>> tasks_;
  std::exception_ptr failure_;
  bool is_ending_ = false;
  std::thread thread_;
};

}  // namespace mvdb
