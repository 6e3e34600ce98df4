#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "build.h"
#include "export.h"

namespace mvdb {

struct RulePlan {
  std::string relation;
  std::uint64_t line = 0;
  /// The matches of its body, estimated before it was grounded. It has no more rows than that.
  double estimated_rows = 0;
  /// Whether grounding it would pass the build's memory, or take hours. The plan ends there.
  bool is_too_large = false;
};

struct ViewShare {
  std::string name;
  std::uint64_t tuples = 0;
  /// Whether the partition would be exact without this view. Only asked of one that is not.
  bool exact_without = false;
};

struct PartitionPlan {
  /// "obdd", "tree", or "sampled" for one that a build refuses without `approximate`.
  std::string kind;
  std::uint64_t variables = 0;
  /// Nodes or table entries, and the width; 0 if it is sampled.
  std::uint64_t cost = 0;
  std::uint64_t width = 0;
  /// One of its tuples.
  std::string tuple;
  std::vector<ViewShare> views;
};

/// The partitions of one kind with from `least_variables` to twice as many, less one.
struct PartitionGroup {
  std::string kind;
  std::uint64_t least_variables = 0;
  std::uint64_t partitions = 0;
  std::uint64_t cost = 0;
};

struct BuildPlan {
  std::vector<RulePlan> rules;
  /// False if a rule is too large, and then there is nothing below.
  bool is_grounded = false;
  bool exact = false;
  std::vector<PartitionGroup> groups;
  /// The sampled partitions and then the costliest, up to five.
  std::vector<PartitionPlan> worst;
  /// If it is not exact: the least of some round probabilities such that it would be, were all
  /// tuples with less left out.
  std::optional<double> cut_off;
  std::vector<std::string> warnings;
};

/// Says what a build would do. It grounds the model, and stores nothing.
MVDB_EXPORT BuildPlan plan(const std::filesystem::path& model, const BuildOptions& options = {});

}  // namespace mvdb
