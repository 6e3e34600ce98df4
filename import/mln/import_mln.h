#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "mvdb/settings.h"

namespace mvdb {

struct MlnImport {
  std::filesystem::path program;
  std::filesystem::path evidence;
  /// The open predicates, separated by commas.
  std::string query;
  std::filesystem::path out;
  /// Makes hard formulas soft ones of this weight.
  std::optional<double> hard_weight;
  /// Atoms whose query predicates become `labels.mv`. This or the evidence may be left out.
  std::filesystem::path training;
};

/// Writes a Markov logic program as `model.mv` and its tables.
void ImportMln(const MlnImport& request, const Settings& settings);

}  // namespace mvdb
