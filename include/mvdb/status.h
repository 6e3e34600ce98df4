#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "value.h"

namespace mvdb {

struct ColumnInfo {
  std::string name;
  Type type = Type::kInt;
  /// The number of its distinct values. After changes it may be too high.
  std::uint64_t distinct = 0;
};

struct RelationInfo {
  std::string name;
  /// "table", "derived", "uncertain", "choice", "clustering" or "view".
  std::string kind;
  /// Whether its tuples differ from world to world.
  bool uncertain = false;
  /// The number of candidate tuples.
  std::uint64_t rows = 0;
  std::vector<ColumnInfo> columns;
};

/// How to give a verdict: the row to insert so that an `observe` statement takes in a tuple.
struct VerdictRule {
  /// The relation that is observed, and whether the verdict says that its tuple holds.
  std::string relation;
  bool holds = true;
  /// The table of the row.
  std::string table;
  /// For each value of the tuple, the column that takes it.
  std::vector<std::string> columns;
  /// The columns that must have a fixed value. Any others are free.
  std::map<std::string, Value> values;
};

struct Schema {
  std::uint64_t generation = 0;
  /// The model's text.
  std::string model;
  std::vector<RelationInfo> relations;
  /// What is valid in the model but probably not meant, each with its place and a rewrite.
  std::vector<std::string> warnings;
  /// One for each `observe` statement that reads a table, and tests only that columns have fixed
  /// values.
  std::vector<VerdictRule> verdicts;
  /// Whether the database is open for changes.
  bool writable = false;
};

struct PartitionInfo {
  std::uint64_t id = 0;
  std::uint64_t variables = 0;
  std::uint64_t nodes = 0;
  std::uint64_t width = 0;
  /// One of its tuples, such as `Advisor(17, 4)`.
  std::string tuple;
  /// "obdd", "tree", "dense" or "sampled". A tree has table entries and no nodes, and its width is
  /// that of its largest message. The entries of a dense block are the steps of solving it.
  std::string kind;
  std::uint64_t entries = 0;
};

/// How a partition was sampled.
struct SampledInfo {
  std::uint64_t id = 0;
  std::uint64_t variables = 0;
  std::string tuple;
  /// Over all chains, and the worlds that are stored of them.
  std::uint64_t steps = 0;
  std::uint64_t worlds = 0;
  /// 1 if the chains were not tempered.
  std::uint64_t temperatures = 0;
  /// The largest half-width of a tuple's interval.
  double widest = 0;
  /// The tuples on which the chains did not mix.
  std::uint64_t disputed = 0;
  /// Whether they mixed on everything.
  bool mixed = false;
};

struct IndexInfo {
  std::uint64_t partitions = 0;
  /// The uncertain tuples that some view ties.
  std::uint64_t variables = 0;
  std::uint64_t nodes = 0;
  std::uint64_t max_width = 0;
  std::vector<PartitionInfo> largest;
  /// The number of partitions with 1 variable, 2 to 3, 4 to 7 and so on.
  std::vector<std::uint64_t> size_histogram;
  /// The partitions that are answered by sampling.
  std::uint64_t sampled_partitions = 0;
  /// The partitions in tree form, and the table entries that compiling them took. `nodes` and
  /// `max_width` are those of the OBDDs.
  std::uint64_t tree_partitions = 0;
  std::uint64_t tree_entries = 0;
  /// The partitions with stored worlds, the widest intervals first.
  std::vector<SampledInfo> sampled;
};

struct HotInfo {
  std::uint64_t mapped_bytes = 0;
  std::uint64_t budget_bytes = 0;
  std::uint64_t records = 0;
  std::uint64_t hits = 0;
  std::uint64_t misses = 0;
  std::uint64_t evictions = 0;
};

struct FamilyInfo {
  std::string name;
  std::uint64_t records = 0;
  std::uint64_t bytes = 0;
};

struct PhaseInfo {
  std::string name;
  double seconds = 0;
};

struct ChangeInfo {
  /// The number of commits ever.
  std::uint64_t version = 0;
  /// The *delta*: the commits since the generation, and about the memory that they take.
  std::uint64_t delta_commits = 0;
  std::uint64_t delta_bytes = 0;
  /// The folds since the last build or rebuild, and when the last ended and how long it built.
  std::uint64_t folds = 0;
  std::int64_t folded_at = 0;
  double fold_seconds = 0;
  /// Only the writer knows these. The error is empty unless its last fold failed.
  bool writable = false;
  bool folding = false;
  std::string fold_error;
};

struct Status {
  std::uint64_t generation = 0;
  std::uint32_t format_version = 0;
  std::vector<RelationInfo> relations;
  IndexInfo index;
  HotInfo hot;
  /// One entry for each RocksDB column family.
  std::vector<FamilyInfo> storage;
  /// In seconds since the Unix epoch.
  std::int64_t built_at = 0;
  std::vector<PhaseInfo> build_phases;
  /// Sixteen hexadecimal digits that only copies of this generation share.
  std::string identity;
  ChangeInfo changes;
};

struct VerifyReport {
  std::uint64_t generation = 0;
  std::uint64_t records = 0;
  std::uint64_t bytes = 0;
};

}  // namespace mvdb
