#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "mvdb/database.h"

namespace mvdb {

/// Carries out the shell's queries and commands, and keeps what the commands have set.
class Interpreter {
 public:
  Interpreter(const std::string& path, const Settings& settings, std::optional<std::uint64_t> limit,
              const Cancellation* cancellation)
      : database_(path, settings), limit_(limit), cancellation_(cancellation) {}

  void Execute(const std::string& entry);
  bool is_done() const { return is_done_; }

  /// The words that Tab completes.
  std::vector<std::string> Words() const;

 private:
  Request RequestFor(const std::string& query) const;
  void Query(const std::string& query) const;
  void Explain(const std::string& query) const;
  void Map(const std::string& argument) const;
  /// Each returns false if `command` is not one of its own.
  bool Inspect(const std::string& command) const;
  bool Set(const std::string& command, const std::string& argument);

  Database database_;
  std::optional<std::uint64_t> limit_;
  const Cancellation* cancellation_;
  std::map<std::string, std::string> params_;
  std::string format_ = "table";
  bool shows_time_ = false;
  bool is_done_ = false;
};

}  // namespace mvdb
