#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "mvdb/settings.h"

namespace mvdb::postgres {

/// What SET and SHOW act on. A name may be in any case.
class Variables {
 public:
  Variables(const Settings& settings, const std::string& user, const std::string& database,
            std::int32_t process, bool may_write);

  /// Throws if there is no such variable, or it cannot have the value.
  void Set(std::string_view name, const std::string& value);
  /// Gives one the value that it has in `initial`.
  void Reset(std::string_view name, const Variables& initial);
  /// Sets the modes of the transaction to those of `other`, or with the prefix "default_" to its
  /// defaults.
  void TakeModes(const Variables& other, std::string_view prefix);
  const std::string& Get(std::string_view name) const;
  /// As PostgreSQL spells it.
  static std::string NameOf(std::string_view name);

  /// Appends a ParameterStatus for each that clients follow, unless it is as in `before`.
  void Report(const Variables* before, std::string& out) const;

  const std::map<std::string, std::string>& all() const { return values_; }
  bool is_approximate() const { return is_approximate_; }
  std::optional<double> tolerance() const { return tolerance_; }
  std::int64_t statement_timeout_ms() const { return statement_timeout_ms_; }
  /// How long a statement may wait for a worker, or a change for its turn. 0 is no limit.
  std::int64_t WaitLimitMs(bool is_change) const;
  std::int64_t idle_timeout_ms() const;
  bool is_read_only() const { return Get("transaction_read_only") == "on"; }
  bool keeps_snapshot() const { return keeps_snapshot_; }

 private:
  std::map<std::string, std::string> values_;
  bool must_be_approximate_;
  std::int64_t query_timeout_ms_;
  // What every query reads of them.
  bool is_approximate_ = false;
  bool keeps_snapshot_ = true;
  std::optional<double> tolerance_;
  std::int64_t statement_timeout_ms_ = 0;
};

}  // namespace mvdb::postgres
