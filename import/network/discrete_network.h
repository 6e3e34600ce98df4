#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "base/text/source_text.h"

namespace mvdb {

/// Variables with finitely many states, and tables whose product weighs each choice of states.
struct DiscreteNetwork {
  struct Variable {
    std::string name;
    std::vector<std::string> states;
    std::optional<std::size_t> observed;
  };
  struct Table {
    /// Distinct variables, of which the last varies fastest.
    std::vector<std::size_t> scope;
    std::vector<double> entries;
  };

  /// Whether the names of variables and states are numbers.
  bool is_numbered = false;
  std::vector<Variable> variables;
  std::vector<Table> tables;
};

/// A table past this is refused, since each entry becomes a view tuple.
inline constexpr double kMostTableEntries = 1e8;
/// Each pair of a variable's states becomes one too.
inline constexpr std::size_t kMostStates = 2000;

/// How far from 1 a row of probabilities may sum. Files round them, some to two digits.
inline constexpr double kSumTolerance = 0.02 + 1e-9;

/// Writes `model.mv`, in which `Value(variable, state)` holds for one state of each variable, and
/// its tables.
void WriteModel(const DiscreteNetwork& network, const std::filesystem::path& folder);

}  // namespace mvdb
