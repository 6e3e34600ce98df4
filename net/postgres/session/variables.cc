#include "net/postgres/session/variables.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text/text.h"
#include "base/types/cells.h"
#include "net/postgres/wire/wire.h"
#include "query/sql/catalog/system_tables.h"

namespace mvdb::postgres {
namespace {

/// Gives a value as SHOW spells it, or nothing if the variable cannot have it.
using Check = std::optional<std::string> (*)(const std::string& value);

constexpr auto kTimeUnits = std::to_array<std::pair<std::string_view, double>>({{"d", 86'400'000},
                                                                                {"h", 3'600'000},
                                                                                {"min", 60'000},
                                                                                {"s", 1000},
                                                                                {"ms", 1},
                                                                                {"", 1},
                                                                                {"us", 0.001}});

std::optional<std::int64_t> MillisecondsOf(std::string_view text) {
  const std::size_t end = std::min(text.find_first_not_of("0123456789."), text.size());
  const std::optional<double> number = ParseNumber<double>(text.substr(0, end));
  for (const auto& [unit, ms] : kTimeUnits) {
    if (number && unit == Trim(text.substr(end)) && *number * ms < 0x1p31)
      return std::llround(std::ceil(*number * ms));
  }
  return std::nullopt;
}

std::optional<std::string> Duration(const std::string& value) {
  const std::optional<std::int64_t> count = MillisecondsOf(Trim(value));
  if (!count || *count == 0) return count ? std::optional("0") : std::nullopt;
  const auto& [unit, ms] = *std::ranges::find_if(
      kTimeUnits, [&](const auto& own) { return *count % std::llround(own.second) == 0; });
  return fmt::format("{}{}", *count / std::llround(ms), unit);
}

std::optional<std::string> Switch(const std::string& value) {
  const std::optional<bool> truth = ParseBool(value);
  return truth ? std::optional(*truth ? "on" : "off") : std::nullopt;
}

std::optional<std::string> Anything(const std::string& value) {
  return value;
}

std::optional<std::string> OnlyOn(const std::string& value) {
  return Switch(value) == "on" ? std::optional("on") : std::nullopt;
}

std::optional<std::string> Fraction(const std::string& value) {
  const double number = ParseNumber<double>(Trim(value)).value_or(0);
  return number > 0 && number <= 0.5 ? std::optional(FormatDouble(number)) : std::nullopt;
}

std::optional<std::string> Isolation(const std::string& value) {
  const std::string level = AsciiLower(value);
  const bool is_known = level == "serializable" || level == "repeatable read" ||
                        level == "read committed" || level == "read uncommitted";
  return is_known ? std::optional(level) : std::nullopt;
}

/// SQL_ASCII asks for no conversion.
std::optional<std::string> Encoding(const std::string& value) {
  std::string name = AsciiLower(value);
  std::erase_if(name, [](char c) { return !IsAsciiLetter(c) && !IsDigit(c); });
  if (name == "sqlascii") return "SQL_ASCII";
  return name == "utf8" || name == "unicode" ? std::optional("UTF8") : std::nullopt;
}

std::optional<std::string> DateStyle(const std::string& value) {
  return AsciiLower(value).starts_with("iso") ? std::optional("ISO, MDY") : std::nullopt;
}

/// Some drivers set their own zone unasked. It does no harm, since no value that they get has one.
std::optional<std::string> Zone(const std::string& /*value*/) {
  return "UTC";
}

std::optional<std::string> Path(const std::string& value) {
  const auto is_usual = [](const std::string& schema) {
    return schema == "public" || schema == "\"public\"" || schema == "pg_catalog" ||
           schema.find("$user") != std::string::npos;
  };
  return std::ranges::all_of(SplitAtCommas(value), is_usual) ? std::optional(value) : std::nullopt;
}

struct Variable {
  std::string_view name;
  std::string_view initial;
  Check check;
  std::string_view range;
};

constexpr std::string_view kTime = "a time such as 500, '2s' or '1min'";
constexpr std::string_view kLevels = "serializable, repeatable read or read committed";
constexpr auto kVariables = std::to_array<Variable>({
    {"mvdb.approximate", "off", Switch, "on or off"},
    {"mvdb.tolerance", "", Fraction, "a number above 0, up to 0.5"},
    {"statement_timeout", "0", Duration, kTime},
    {"lock_timeout", "0", Duration, kTime},
    {"idle_in_transaction_session_timeout", "0", Duration, kTime},
    {"transaction_isolation", "repeatable read", Isolation, kLevels},
    {"default_transaction_isolation", "repeatable read", Isolation, kLevels},
    {"transaction_read_only", "off", Switch, "on or off"},
    {"default_transaction_read_only", "off", Switch, "on or off"},
    {"client_encoding", "UTF8", Encoding, "only UTF8"},
    {"DateStyle", "ISO, MDY", DateStyle, "only ISO"},
    {"TimeZone", "UTC", Zone},
    {"search_path", "\"$user\", public", Path, "only public; name any other schema with its table"},
    {"standard_conforming_strings", "on", OnlyOn, "only on"},
    // These change nothing here.
    {"application_name", "", Anything},
    {"bytea_output", "hex", Anything},
    {"client_min_messages", "notice", Anything},
    {"extra_float_digits", "1", Anything},
    {"IntervalStyle", "postgres", Anything},
    {"jit", "off", Anything},
    {"synchronous_commit", "on", Anything},
    {"transaction_deferrable", "off", Anything},
    {"default_transaction_deferrable", "off", Anything},
    {"work_mem", "4MB", Anything},
});

constexpr auto kReported = std::to_array<std::string_view>(
    {"application_name", "client_encoding", "DateStyle", "default_transaction_read_only",
     "in_hot_standby", "integer_datetimes", "IntervalStyle", "is_superuser", "server_encoding",
     "server_version", "session_authorization", "standard_conforming_strings", "TimeZone"});

const Variable* FindVariable(const std::string& key) {
  const auto* found = std::ranges::find_if(
      kVariables, [&](const Variable& own) { return AsciiLower(own.name) == key; });
  return found == kVariables.end() ? nullptr : found;
}

/// An application may keep values of its own, under names with a point.
bool IsCustom(const std::string& key) {
  return key.find('.') != std::string::npos && !key.starts_with("mvdb.");
}

}  // namespace

Variables::Variables(const Settings& settings, const std::string& user, const std::string& database,
                     std::int32_t process, bool may_write)
    : values_(sql::FixedSettings()),
      must_be_approximate_(settings.approximate),
      query_timeout_ms_(settings.query_timeout_ms),
      is_approximate_(settings.approximate) {
  for (const Variable& variable : kVariables) values_[AsciiLower(variable.name)] = variable.initial;
  values_["user"] = values_["session_authorization"] = user;
  values_["database"] = database;
  values_["mvdb.writable"] = may_write ? "on" : "off";
  values_["process"] = std::to_string(process);
  values_["mvdb.approximate"] = settings.approximate ? "on" : "off";
  values_["mvdb.tolerance"] = FormatDouble(settings.tolerance);
}

void Variables::Set(std::string_view name, const std::string& value) {
  constexpr std::size_t kMostVariables = 200;
  constexpr std::size_t kLongestValue = 4096;
  const std::string key = AsciiLower(name);
  if (name.size() + value.size() > kLongestValue ||
      (values_.size() >= kMostVariables && !values_.contains(key)))
    throw Error(ErrorCode::kLimit, "a connection has at most 200 variables, each of at most 4 KiB");
  if (IsCustom(key)) return void(values_[key] = value);
  const Variable* variable = FindVariable(key);
  if (variable == nullptr) {
    Get(name);
    throw Refused("55P02", "the variable " + Quoted(name) + " cannot be changed");
  }
  const std::optional<std::string> shown = variable->check(value);
  if (!shown)
    throw Refused("22023", fmt::format("{} takes {}, not {}", variable->name, variable->range,
                                       Quoted(value)));
  if (key == "mvdb.approximate" && shown == "off" && must_be_approximate_)
    throw Refused("55P02",
                  "this server was started with --approximate, which a connection cannot turn off");
  values_[key] = *shown;
  if (key == "mvdb.tolerance") tolerance_ = ParseNumber<double>(*shown);
  is_approximate_ = Get("mvdb.approximate") == "on";
  keeps_snapshot_ = !Get("transaction_isolation").starts_with("read");
  statement_timeout_ms_ = MillisecondsOf(Get("statement_timeout")).value();
}

void Variables::TakeModes(const Variables& other, std::string_view prefix) {
  for (const char* mode : {"transaction_isolation", "transaction_read_only"})
    Set(mode, std::string(other.Get(std::string(prefix) + mode)));
}

void Variables::Reset(std::string_view name, const Variables& initial) {
  const std::string key = AsciiLower(name);
  Set(name, IsCustom(key) && !initial.values_.contains(key) ? "" : initial.Get(name));
}

const std::string& Variables::Get(std::string_view name) const {
  if (const auto found = values_.find(AsciiLower(name)); found != values_.end())
    return found->second;
  std::vector<std::string> names;
  for (const auto& [own, value] : values_) names.push_back(own);
  throw Refused("42704", "unknown variable " + Quoted(name) + DidYouMean(name, names));
}

std::string Variables::NameOf(std::string_view name) {
  const Variable* variable = FindVariable(AsciiLower(name));
  return variable != nullptr ? std::string(variable->name) : AsciiLower(name);
}

void Variables::Report(const Variables* before, std::string& out) const {
  for (const std::string_view name : kReported) {
    if (before == nullptr || before->Get(name) != Get(name))
      MessageWriter('S', out).Text(name).Text(Get(name));
  }
}

std::int64_t Variables::WaitLimitMs(bool is_change) const {
  std::int64_t limit = query_timeout_ms_;
  for (const std::int64_t own :
       {statement_timeout_ms_, is_change ? MillisecondsOf(Get("lock_timeout")).value() : 0}) {
    if (own > 0 && (limit == 0 || own < limit)) limit = own;
  }
  return limit;
}

std::int64_t Variables::idle_timeout_ms() const {
  return MillisecondsOf(Get("idle_in_transaction_session_timeout")).value();
}

}  // namespace mvdb::postgres
