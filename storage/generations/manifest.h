#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "base/text/source_text.h"
#include "storage/columns/relation.h"
#include "storage/columns/stored_gates.h"
#include "storage/texts/stored_texts.h"

namespace mvdb {

/// Goes into every hash by which a rebuild knows what it can reuse. Raise it whenever a change
/// makes the same rules give other rows or another index.
inline constexpr std::uint32_t kBuildRevision = 3;

enum class PartitionId : std::uint32_t {};

enum class PartitionKind : std::uint8_t { kObdd, kSampled, kTree, kDense };

/// "obdd", "sampled", "tree" or "dense".
std::string_view Name(PartitionKind kind);

/// For a tree, `nodes` and `width` are the entries of all its tables and of its largest message.
/// For a dense partition, `nodes` are the steps of solving it.
struct PartitionSummary {
  PartitionId id{};
  std::uint32_t levels = 0;
  std::uint64_t nodes = 0;
  std::uint32_t width = 0;
  VariableId first_variable{};
};

/// The stored worlds of a sampled partition.
struct SamplingSummary {
  std::uint64_t first_marginal = 0;
  std::uint64_t first_word = 0;
  /// Over all chains, after their burn-in.
  std::uint64_t steps = 0;
  /// The largest half-width of a variable's interval.
  double widest = 0;
  /// For each variable and chain.
  std::uint32_t words = 0;
  std::uint32_t variables = 0;
  VariableId first_variable{};
  std::uint32_t rungs = 0;
  /// The variables on which the chains disagree.
  std::uint32_t disputed = 0;
  bool is_mixed = false;
};

/// The totals of an MV-index, and the arrays of its InterBdd family.
struct IndexDirectory {
  std::uint64_t partitions = 0;
  std::uint64_t levels = 0;
  std::uint64_t nodes = 0;
  std::uint64_t chunks = 0;
  std::uint64_t max_width = 0;
  std::vector<PartitionSummary> largest;
  std::vector<std::uint64_t> size_histogram;

  /// By variable: its partition and the address of its level or clique, or missing when no view
  /// ties it.
  Array variable_partitions;
  Array variable_addresses;
  /// By partition: its first address, and its size.
  Array partition_addresses;
  Array partition_levels;
  Array partition_nodes;
  /// Each partition's view tuples, end to end, with a column for each member of a Factor.
  Array factor_ends;
  Array factor_views;
  Array factor_rows;
  Array factor_formulas;
  Array factor_weights;
  /// The partitions that are sampled, ascending.
  std::vector<std::uint32_t> sampled;
  /// Empty in format 1.
  Array partition_kinds;
  std::uint64_t trees = 0;
  std::uint64_t tree_entries = 0;
  std::uint64_t tree_chunks = 0;
  /// One for each of `sampled`, but none in format 1.
  std::vector<SamplingSummary> sampling;
  Array sampled_marginals;
  Array sampled_worlds;
  /// Beside the other columns of factors, but empty in format 1.
  Array factor_exclusions;

  /// Hashes of the settings that compiling and sampling depend on; 0 in format 1.
  std::uint64_t exact_settings = 0;
  std::uint64_t sampling_settings = 0;
  /// For each partition that is worth reusing: its number, that of its view tuples, its Fingerprint
  /// and its width.
  Array fingerprints;
  /// Whether `sampled_marginals` has each variable's doubt, which format 2 lacks.
  bool has_doubts = false;
  /// A hash of the settings that decide whether a partition is sampled.
  std::uint64_t limit_settings = 0;
  /// The number of dense partitions, and what is stored of them, at their addresses.
  std::uint64_t dense = 0;
  Array dense_values;
  /// Whether some factor stands for a conjunct of several hard view tuples, and names only one.
  bool has_shared_constraints = false;
  /// The sum of the sizes by which the sampled partitions shared the time for sampling.
  double sampling_size = 0;
  /// Of `partitions`, those that changes have removed. They have no levels.
  std::uint64_t removed = 0;
  /// For a sampled partition that a change has amended: the removed one that lists its factors now.
  PersistentMap<std::uint32_t> factor_lists;
  /// The marginal and the worlds of each variable that was sampled again since. Its address is its
  /// place here, plus the number of variables in its SamplingSummary.
  Array resampled;

  /// Adds a partition to the totals, or takes it out of them.
  void Count(const PartitionSummary& partition, PartitionKind kind);
  void Discount(const PartitionSummary& partition, PartitionKind kind);
  /// The part of those that counts its levels, once or minus once.
  void CountLevels(std::uint32_t own, int times);

  std::vector<Array*> Arrays();
};

struct PhaseTime {
  std::string name;
  double seconds = 0;
};

/// Where a generation comes from.
struct History {
  /// The commits that it holds.
  std::uint64_t version = 0;
  /// A random name for the last build or rebuild, and the number of folds since.
  std::uint64_t build = 0;
  std::uint64_t folds = 0;
};

/// Everything in a generation but its pages and chunks.
struct Manifest {
  SourceText model;
  std::int64_t built_at = 0;  ///< In seconds since the Unix epoch.
  std::vector<PhaseTime> phases;
  std::vector<Relation> relations;
  /// The rows of each data source, in the order of the model. The second source of a relation `R`
  /// is named `R#2`. Those that the model no longer reads come last, and may share a name with the
  /// others. A relation shares its columns with its source where they are the same.
  std::vector<Relation> sources;
  StoredDictionary dictionary;
  GateArrays gates;
  IndexDirectory index;
  /// Empty before format 3.
  std::string settings;
  History history;
  /// For each variable that changes have added: its relation shifted left by 32, plus its row.
  Array added_variables;

  std::string Encode() const;
  static Manifest Decode(const Record& record);

  /// Visits every array, with the family that it belongs in.
  void ForEachArray(const std::function<void(Array&, Family)>& visit);
};

}  // namespace mvdb
