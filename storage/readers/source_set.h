#pragma once

#include <filesystem>

#include "storage/readers/table_loader.h"

namespace mvdb {

/// Reads the sources of one build.
class SourceSet {
 public:
  /// Relative paths start from `folder`.
  explicit SourceSet(std::filesystem::path folder) : folder_(std::move(folder)) {}

  void Read(const Source& source, TableLoader& loader);

 private:
  std::filesystem::path folder_;
};

}  // namespace mvdb
