#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "cli/request_flags.h"
#include "mvdb/database.h"

namespace mvdb {

struct WorldOutput {
  std::string format;
  /// For CSV or Parquet files, in place of standard output.
  std::string folder;
  bool guard_formulas = false;
  /// The most tuples of each relation, in the format `table`.
  std::optional<std::uint64_t> limit;

  void Write(const Database& database, const WorldRequest& request, bool is_sample) const;
};

/// The arguments that `map` and `sample` share, and the printing of their worlds.
class WorldFlags {
 public:
  void Declare(const Command& command);
  /// Samples `count` worlds, or without a count finds the most likely one.
  void PrintWorlds(std::optional<std::uint64_t> count, const Invocation& invocation) const;

 private:
  std::string database_;
  RequestFlags request_;
  std::string tables_;
  std::string format_;
  std::string out_;
  bool guard_formulas_ = false;
};

}  // namespace mvdb
