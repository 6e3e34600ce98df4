#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "export.h"
#include "settings.h"

namespace mvdb {

/// What the rules alone say about the size of some views' index.
struct ViewReport {
  std::string name;
  /// Whether tuples that differ in the `separator` columns always fall in different partitions.
  bool has_separator = false;
  std::vector<std::string> separator;
  std::string why_no_separator;
  /// Whether the index is linear in the data, whatever the data.
  bool is_inversion_free = false;
  std::string why_inversion;
};

struct ModelReport {
  std::size_t relations = 0;
  std::vector<ViewReport> views;
  ViewReport together;
  /// What is valid in the model but probably not meant, each with its place and a rewrite.
  std::vector<std::string> warnings;
};

/// Checks a model without reading its data. Throws an Error that lists its faults.
MVDB_EXPORT ModelReport check(const std::filesystem::path& model, const Settings& settings = {});

}  // namespace mvdb
