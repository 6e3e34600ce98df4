#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "cancellation.h"
#include "export.h"
#include "frame.h"
#include "settings.h"

namespace mvdb {

struct BuildOptions {
  Settings settings;
  /// The folder that the model's paths are relative to; the model's own folder when empty.
  std::filesystem::path data;
  /// The connection string for `from postgres`; the PG* variables decide when it is empty.
  std::string postgres;
  const Cancellation* cancellation = nullptr;
  /// If set, it is the model, whose path then only gives it a name and a folder.
  std::optional<std::string> model_text;
  /// Tables to take the place of sources, by relation name.
  std::map<std::string, Frame> frames;
  /// Lets `build` replace a database whose rows have been changed, which loses the changes.
  bool discard_changes = false;
};

struct RebuildOptions : BuildOptions {
  /// A model to replace the stored one. A source that is not stored yet is read.
  std::optional<std::filesystem::path> model;
  /// Files to replace stored tables, by relation name.
  std::map<std::string, std::filesystem::path> tables;
  /// Tables that keep the stored rows of their name, though the model now gives another source.
  std::set<std::string> keep;
  /// Files, and frames, whose rows are added to stored tables.
  std::map<std::string, std::filesystem::path> append;
  std::map<std::string, Frame> append_frames;
};

struct BuildReport {
  std::uint64_t generation = 0;
  std::uint64_t uncertain_tuples = 0;
  std::uint64_t view_tuples = 0;
  std::uint64_t partitions = 0;
  std::uint64_t nodes = 0;
  double seconds = 0;
  /// What is valid in the model but probably not meant, each with its place and a rewrite.
  std::vector<std::string> warnings;
  /// What a rebuild took from the generation before. Small partitions are quicker to compile again,
  /// and count only if the whole index was taken.
  std::uint64_t reused_relations = 0;
  std::uint64_t reused_partitions = 0;
};

/// Loads, grounds, compiles and stores `model` as a new generation of `database`, which is created
/// if need be. Throws an Error, and then the database is as it was.
MVDB_EXPORT BuildReport build(const std::filesystem::path& model,
                              const std::filesystem::path& database,
                              const BuildOptions& options = {});

/// Compiles a new generation from the stored tables, with all changes to them. The original files
/// may be gone.
MVDB_EXPORT BuildReport rebuild(const std::filesystem::path& database,
                                const RebuildOptions& options = {});

}  // namespace mvdb
