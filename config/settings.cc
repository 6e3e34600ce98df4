#include "mvdb/settings.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <optional>
#include <sstream>
#include <utility>

#include "base/running/machine.h"
#include "base/text/text.h"
#include "config/setting_table.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

constexpr std::int64_t kKiB = 1024;
constexpr std::int64_t kMiB = kKiB * kKiB;
constexpr std::int64_t kGiB = kKiB * kMiB;
constexpr std::int64_t kTiB = kKiB * kGiB;
constexpr std::int64_t kBillion = 1'000'000'000;
constexpr unsigned kBuildAndQuery = kBuildScope | kQueryScope;

constexpr auto kSettings = std::to_array<Setting>({
    {"log_level", &Settings::log_level, "info", kBuildAndQuery | kLogScope,
     "The least severe log lines to show: debug, info, warn, error or off"},
    {"threads", &Settings::threads, "0", kBuildScope | kServeScope,
     "Threads for a build, or for a server's connections; 0 is one for each core", 0, 1024},
    {"build_memory_bytes", &Settings::build_memory_bytes, "0", kBuildScope,
     "Memory for a build; 0 is three quarters of the machine's or the container's", 0, 64 * kTiB},
    {"build_timeout_ms", &Settings::build_timeout_ms, "0", kBuildScope,
     "Time for a build; 0 is no limit", 0, kBillion},
    {"max_nodes", &Settings::max_nodes, "50000000", kBuildScope,
     "OBDD nodes for compiling one partition; 32 table entries of a tree count as one", 1,
     2 * kBillion},
    {"chunk_nodes", &Settings::chunk_nodes, "2048", kBuildScope,
     "Nodes in one stored record of the index", 1, 65535},
    {"max_field_bytes", &Settings::max_field_bytes, "1MiB", kBuildScope,
     "Size of one field of a data file", 1, 64 * kMiB},
    {"max_row_bytes", &Settings::max_row_bytes, "4MiB", kBuildScope,
     "Size of one row of a data file", 1, 256 * kMiB},
    {"approximate", &Settings::approximate, "false", kBuildAndQuery,
     "In place of a refusal, sample a partition that is too large, and give an interval for an "
     "answer that is too hard"},
    {"tolerance", &Settings::tolerance, "0.005", kBuildAndQuery,
     "The half-width that an interval aims for"},
    {"sampling_time_ms", &Settings::sampling_time_ms, "10000", kBuildScope,
     "Time for sampling all of a build's sampled partitions", 0, kBillion},
    {"partition_form", &Settings::partition_form, "auto", kBuildScope,
     "The form of all partitions; auto takes the cheapest exact one for each", 0, 0,
     "auto, obdd, tree, sampled"},
    {"max_width", &Settings::max_width, "262144", kBuildAndQuery,
     "OBDD nodes on one level, for a partition or a query. A value below the default also "
     "limits the entries of a junction tree's message",
     1, 16 * kMiB},
    {"max_range", &Settings::max_range, "100000000", kBuildAndQuery,
     "Integers in one range such as 1 <= x <= n", 1, 4 * kBillion},
    {"max_recursion", &Settings::max_recursion, "10000000", kBuildAndQuery,
     "Rows that a recursion may add if it computes new values, and so might never end", 1,
     4 * kBillion},
    {"max_nesting", &Settings::max_nesting, "100", kBuildAndQuery,
     "Depth of an expression or a JSON document", 4, kMostNesting},
    {"query_memory_bytes", &Settings::query_memory_bytes, "2GiB", kQueryScope,
     "Memory for one query; 0 is no limit", 0, 64 * kTiB},
    {"query_timeout_ms", &Settings::query_timeout_ms, "60000", kQueryScope,
     "Time for one query; 0 is no limit", 0, kBillion},
    {"query_threads", &Settings::query_threads, "0", kQueryScope,
     "Threads for one large query, where cores are spare; 0 is one for each core", 0, 1024},
    {"max_query_nodes", &Settings::max_query_nodes, "20000000", kQueryScope,
     "OBDD nodes for one answer's lineage, or for evidence, counted as for max_nodes", 1,
     2 * kBillion},
    {"lineage_method", &Settings::lineage_method, "auto", kQueryScope,
     "How a lineage that does not split is solved; auto takes the cheaper for each. Tuples of one "
     "tree are always eliminated, and only independent ones are swept",
     0, 0, "auto, intersect, eliminate, sweep"},
    {"max_rules", &Settings::max_rules, "1000", kQueryScope, "Rules and givens in one query", 1,
     1'000'000},
    {"sample_steps", &Settings::sample_steps, "0", kQueryScope,
     "Steps of new chains for a sampled partition, over all chains; 0 reads its stored worlds, and "
     "takes 4,000 where chains must run",
     0, 10'000'000},
    {"listen", &Settings::listen, "127.0.0.1:8080", kServeScope,
     "The address and port to serve on; port 0 takes a free one"},
    {"pg_listen", &Settings::pg_listen, "", kServeScope,
     "The address and port for PostgreSQL's clients, such as 127.0.0.1:5433"},
    {"tls_cert", &Settings::tls_cert, "", kServeScope,
     "A PEM file with the server's certificate and its chain; both protocols then need TLS"},
    {"tls_key", &Settings::tls_key, "", kServeScope,
     "A PEM file with that certificate's private key"},
    {"hot_bytes", &Settings::hot_bytes, "1GiB", kServeScope,
     "Memory-mapped records to keep; 0 reads every record from RocksDB", 0, 64 * kTiB},
    {"workers", &Settings::workers, "8", kServeScope, "Long queries that run at once", 1, 1024},
    {"max_queue", &Settings::max_queue, "64", kServeScope,
     "Long queries that may wait for a worker", 0, 1'000'000},
    {"max_connections", &Settings::max_connections, "1000", kServeScope, "Open connections", 1,
     1'000'000},
    {"max_body_bytes", &Settings::max_body_bytes, "1MiB", kServeScope, "Size of a request's body",
     1, kGiB},
    {"idle_timeout_ms", &Settings::idle_timeout_ms, "60000", kServeScope,
     "Time that a client may take to send a request or to accept more of a reply, and that a "
     "transaction may be idle",
     10, kBillion},
    {"drain_timeout_ms", &Settings::drain_timeout_ms, "30000", kServeScope,
     "Time that running requests get to finish after SIGTERM", 0, kBillion},
    {"query_token", &Settings::query_token, "", kServeScope,
     "The token for queries, which is also a password for PostgreSQL's clients"},
    {"admin_token", &Settings::admin_token, "", kServeScope,
     "The token for /admin and /metrics; it also allows queries"},
    {"writable", &Settings::writable, "false", kServeScope,
     "Take changes; no other process can then write or build the database"},
    {"write_token", &Settings::write_token, "", kServeScope,
     "The token for changes; it also allows queries"},
    {"max_delta_bytes", &Settings::max_delta_bytes, "128MiB", kServeScope | kChangeScope,
     "Size of the changes since a generation at which writers wait for a fold; one starts at half "
     "of it",
     kKiB, 16 * kGiB},
    {"allow_unauthenticated", &Settings::allow_unauthenticated, "false", kServeScope,
     "Serve beyond loopback without a query token"},
    {"allowed_hosts", &Settings::allowed_hosts, "", kServeScope,
     "Host names to answer to besides localhost and IP addresses, separated by commas"},
    {"allowed_origins", &Settings::allowed_origins, "", kServeScope,
     "Origins of other web pages that may call the server, separated by commas"},
    {"log_requests", &Settings::log_requests, "true", kServeScope, "Log a line for each request"},
});

/// A whole number; a size may end in a unit such as MiB or GB.
std::optional<std::int64_t> ParseAmount(std::string_view text, bool is_size) {
  constexpr auto kUnits =
      std::to_array<std::pair<std::string_view, std::int64_t>>({{"", 1},
                                                                {"b", 1},
                                                                {"k", kKiB},
                                                                {"m", kMiB},
                                                                {"g", kGiB},
                                                                {"t", kTiB},
                                                                {"kib", kKiB},
                                                                {"mib", kMiB},
                                                                {"gib", kGiB},
                                                                {"tib", kTiB},
                                                                {"kb", 1000},
                                                                {"mb", 1'000'000},
                                                                {"gb", kBillion},
                                                                {"tb", 1000 * kBillion}});
  const std::size_t digits = std::min(text.find_first_not_of("-0123456789"), text.size());
  const auto number = ParseNumber<std::int64_t>(text.substr(0, digits));
  const std::string unit = AsciiLower(Trim(text.substr(digits)));
  if (!number || (!is_size && !unit.empty())) return std::nullopt;
  for (const auto& [name, factor] : kUnits) {
    std::int64_t amount = 0;
    if (name == unit && !__builtin_mul_overflow(*number, factor, &amount)) return amount;
  }
  return std::nullopt;
}

bool IsFraction(double value) {
  return value > 0 && value <= 0.5;
}

bool IsChoice(const Setting& setting, std::string_view text) {
  return setting.choices.empty() ||
         std::ranges::count(SplitAtCommas(std::string(setting.choices)), text) > 0;
}

[[noreturn]] void ThrowOutOfRange(const Setting& setting, std::string_view text,
                                  const std::string& origin) {
  throw Error(ErrorCode::kUsage, fmt::format("{}: {} takes {}, not {}", origin, setting.name,
                                             setting.Range(), Quoted(text)));
}

}  // namespace

Settings::Settings() {
  for (const Setting& setting : kSettings) setting.Assign(*this, setting.default_text, "default");
}

std::span<const Setting> AllSettings() {
  return kSettings;
}

std::string Setting::Flag() const {
  std::string flag = "--" + std::string(name);
  std::ranges::replace(flag, '_', '-');
  return flag;
}

std::string Setting::Variable() const {
  std::string variable = "MVDB_";
  for (const char c : name) variable += c == '_' ? c : static_cast<char>(c - 'a' + 'A');
  return variable;
}

std::string Setting::Range() const {
  if (std::holds_alternative<bool Settings::*>(field)) return "true or false";
  if (std::holds_alternative<std::string Settings::*>(field)) return std::string(choices);
  if (std::holds_alternative<double Settings::*>(field)) return "above 0, up to 0.5";
  const auto format = name.ends_with("_bytes") ? FormatBytes : WithCommas;
  return fmt::format("{} to {}", min, format(static_cast<std::uint64_t>(max)));
}

void Setting::Assign(Settings& settings, std::string_view text, const std::string& origin) const {
  if (const auto* number = std::get_if<std::int64_t Settings::*>(&field)) {
    const auto amount = ParseAmount(Trim(text), name.ends_with("_bytes"));
    if (!amount || *amount < min || *amount > max) ThrowOutOfRange(*this, text, origin);
    settings.*(*number) = *amount;
  } else if (const auto* fraction = std::get_if<double Settings::*>(&field)) {
    const double value = ParseNumber<double>(Trim(text)).value_or(0);
    if (!IsFraction(value)) ThrowOutOfRange(*this, text, origin);
    settings.*(*fraction) = value;
  } else if (const auto* flag = std::get_if<bool Settings::*>(&field)) {
    const std::string word = AsciiLower(Trim(text));
    const bool yes = word == "true" || word == "1";
    if (!yes && word != "false" && word != "0") ThrowOutOfRange(*this, text, origin);
    settings.*(*flag) = yes;
  } else {
    if (!IsChoice(*this, text)) ThrowOutOfRange(*this, text, origin);
    settings.*std::get<std::string Settings::*>(field) = text;
  }
}

std::string BuildSettingsText(const Settings& settings) {
  std::string text;
  for (const Setting& setting : kSettings) {
    if ((setting.scopes & kBuildScope) == 0 || setting.name == "log_level" ||
        setting.name == "threads")
      continue;
    std::visit([&](auto field) { text += fmt::format("{}={}\n", setting.name, settings.*field); },
               setting.field);
  }
  return text;
}

Settings WithBuildSettings(Settings settings, const std::string& text) {
  std::istringstream lines(text);
  for (std::string name, value; std::getline(lines, name, '=') && std::getline(lines, value);) {
    if (const auto* setting = std::ranges::find(kSettings, name, &Setting::name);
        setting != kSettings.end())
      setting->Assign(settings, value, "the stored settings");
  }
  return settings;
}

void Validate(const Settings& settings) {
  for (const Setting& setting : kSettings) {
    if (const auto* text = std::get_if<std::string Settings::*>(&setting.field);
        text != nullptr && !IsChoice(setting, settings.*(*text)))
      ThrowOutOfRange(setting, settings.*(*text), "settings");
    if (const auto* fraction = std::get_if<double Settings::*>(&setting.field);
        fraction != nullptr && !IsFraction(settings.*(*fraction)))
      ThrowOutOfRange(setting, fmt::format("{}", settings.*(*fraction)), "settings");
    const auto* field = std::get_if<std::int64_t Settings::*>(&setting.field);
    if (field == nullptr) continue;
    const std::int64_t amount = settings.*(*field);
    if (amount < setting.min || amount > setting.max) {
      ThrowOutOfRange(setting, std::to_string(amount), "settings");
    }
  }
}

unsigned ThreadCount(const Settings& settings) {
  if (settings.threads > 0) return static_cast<unsigned>(settings.threads);
  return AvailableCores();
}

}  // namespace mvdb
