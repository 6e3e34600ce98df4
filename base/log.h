#pragma once

#include <fmt/core.h>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <utility>

// Logging through spdlog's logger named "mvdb", which writes to standard error. A program that
// embeds mvdb can register its own logger of that name before the first call.

namespace mvdb {

enum class LogLevel : std::uint8_t { kDebug, kInfo, kWarn, kError };

/// Sets the least severe level to show: debug, info, warn, error or off.
void SetLogLevel(const std::string& level);

/// Starts each line with its date and time, as a service's log should.
void UseTimestampsInLog();

/// Hands each line to `handler`, on any thread, in place of standard error. It comes before any
/// line.
void RedirectLog(std::function<void(LogLevel, std::string_view)> handler);

bool LogEnabled(LogLevel level);
void LogLine(LogLevel level, std::string_view line);

template <typename... Args>
void Log(LogLevel level, fmt::format_string<Args...> format, Args&&... args) {
  if (LogEnabled(level)) LogLine(level, fmt::format(format, std::forward<Args>(args)...));
}

class Stopwatch {
 public:
  double Seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// While it lives, the steps that this thread begins report their end only if they took long.
class QuietProgress {
 public:
  QuietProgress() : was_quiet_(std::exchange(is_quiet_, true)) {}
  QuietProgress(const QuietProgress&) = delete;
  QuietProgress& operator=(const QuietProgress&) = delete;
  ~QuietProgress() { is_quiet_ = was_quiet_; }

  static bool IsOn() { return is_quiet_; }

 private:
  static inline thread_local bool is_quiet_ = false;
  bool was_quiet_;
};

/// Reports one step of a build: a line every few seconds while it runs, and one at its end.
/// `Advance` is safe to call from several threads.
class Progress {
 public:
  Progress(std::string step, std::string_view noun) : step_(std::move(step)), noun_(noun) {}

  void Advance(std::uint64_t count);
  void Finish(std::uint64_t total) const;

 private:
  static constexpr double kIntervalSeconds = 2;
  std::string step_;
  std::string_view noun_;
  bool is_quiet_ = QuietProgress::IsOn();
  Stopwatch watch_;
  std::atomic<std::uint64_t> count_ = 0;
  std::atomic<double> next_report_ = kIntervalSeconds;
};

}  // namespace mvdb
