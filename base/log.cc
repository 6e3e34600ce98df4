#include "base/log.h"

#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include <array>

#include "base/text/text.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

std::function<void(LogLevel, std::string_view)> redirection;

spdlog::logger& Logger() {
  static const std::shared_ptr<spdlog::logger> logger = [] {
    if (auto supplied = spdlog::get("mvdb")) return supplied;
    auto made = spdlog::stderr_color_mt("mvdb");
    made->set_pattern("%^%l%$: %v");
    made->set_level(spdlog::level::warn);
    return made;
  }();
  return *logger;
}

spdlog::level::level_enum ToSpdlog(LogLevel level) {
  constexpr std::array kLevels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                               spdlog::level::err};
  return kLevels.at(static_cast<std::size_t>(level));
}

}  // namespace

void SetLogLevel(const std::string& level) {
  const auto parsed = spdlog::level::from_str(level);
  if (parsed == spdlog::level::off && level != "off") {
    throw Error(ErrorCode::kUsage,
                "log_level takes debug, info, warn, error or off, not " + Quoted(level));
  }
  Logger().set_level(parsed);
}

void UseTimestampsInLog() {
  Logger().set_pattern("%Y-%m-%dT%H:%M:%S.%e%z %^%l%$: %v");
}

bool LogEnabled(LogLevel level) {
  return Logger().should_log(ToSpdlog(level));
}

void RedirectLog(std::function<void(LogLevel, std::string_view)> handler) {
  redirection = std::move(handler);
}

void LogLine(LogLevel level, std::string_view line) {
  if (redirection) return redirection(level, line);
  Logger().log(ToSpdlog(level), spdlog::string_view_t(line.data(), line.size()));
}

void Progress::Advance(std::uint64_t count) {
  const std::uint64_t so_far = count_ += count;
  const double seconds = watch_.Seconds();
  double due = next_report_;
  if (seconds >= due && next_report_.compare_exchange_strong(due, seconds + kIntervalSeconds)) {
    Log(LogLevel::kInfo, "{}: {} so far, {:.0f} s", step_, Counted(so_far, noun_), seconds);
  }
}

void Progress::Finish(std::uint64_t total) const {
  if (is_quiet_ && watch_.Seconds() < kIntervalSeconds) return;
  Log(LogLevel::kInfo, "{}: {} in {:.2f} s", step_, Counted(total, noun_), watch_.Seconds());
}

}  // namespace mvdb
