#include "mvdb/build.h"

#include <random>

#include "config/setting_table.h"
#include "engine/building/builder.h"
#include "engine/building/grounder.h"
#include "engine/changing/appending.h"
#include "query/check/checker.h"
#include "storage/changes/change_log.h"

namespace mvdb {
namespace {

History NewHistory(std::uint64_t version) {
  std::random_device random;
  return {version, (std::uint64_t{random()} << 32) + random()};
}

/// Only a rebuild makes a damaged file again.
bool IsIntact(const Generation& generation) {
  try {
    generation.VerifyChecksums();
    return true;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kCorrupt) throw;
    return false;
  }
}

[[noreturn]] void RefuseToDiscard(const std::string& changes) {
  throw Error(ErrorCode::kUsage,
              fmt::format("a build starts from the sources, and so would lose {}. mvdb rebuild "
                          "--model keeps them, and --discard-changes lets them go",
                          changes));
}

/// Refuses to replace changed rows, and warns of appended ones. Returns the version so far.
std::uint64_t CheckLosses(const std::filesystem::path& database, const BuildOptions& options,
                          std::vector<std::string>& warnings) {
  std::shared_ptr<const Snapshot> previous;
  try {
    previous = OpenSnapshot(database, nullptr);
  } catch (const Error& error) {
    // A build is how a damaged database is replaced.
    if (error.code() != ErrorCode::kCorrupt && error.code() != ErrorCode::kIo) throw;
    if (!options.discard_changes && HasLog(GenerationPath(database, NewestGeneration(database))))
      RefuseToDiscard("the changes in this database, which is damaged");
    return 0;
  }
  std::string changed;
  for (const Relation& source : previous->manifest().sources) {
    if (source.has_changed_rows) changed += (changed.empty() ? "" : ", ") + source.name;
  }
  if (!changed.empty() && !options.discard_changes)
    RefuseToDiscard("the changes that were made to " + changed);
  for (const Relation& source : previous->manifest().sources) {
    if (!source.has_appended_rows) continue;
    warnings.push_back(fmt::format(
        "this build drops the rows that were appended to {}, unless its source has them by now; "
        "mvdb rebuild --model keeps such rows",
        source.name));
    Log(LogLevel::kWarn, "{}", warnings.back());
  }
  return previous->version();
}

}  // namespace

BuildReport build(const std::filesystem::path& model, const std::filesystem::path& database,
                  const BuildOptions& options) {
  const Program program = ReadModel(model, options);
  PendingGeneration pending(database);
  std::vector<std::string> losses;
  const std::uint64_t version = pending.number() > 1 ? CheckLosses(database, options, losses) : 0;
  BuildReport report = BuildGeneration(program, {options}, model.parent_path(), nullptr,
                                       NewHistory(version), pending);
  pending.Publish();
  report.warnings.insert(report.warnings.end(), losses.begin(), losses.end());
  return report;
}

BuildReport rebuild(const std::filesystem::path& database, const RebuildOptions& options) {
  Validate(options.settings);
  const WriterLock lock(database, /*is_build=*/true);
  const std::shared_ptr<const Snapshot> previous = OpenSnapshot(database, nullptr);
  if (IsSmallAppend(*previous, options) && IsIntact(previous->generation()))
    return AppendAsChange(lock, previous, options);
  const Program program = options.model || options.model_text
                              ? ReadModel(options.model.value_or("model.mv"), options)
                              : CheckModel(previous->manifest().model, options.settings);
  PendingGeneration pending(lock);
  BuildReport report = BuildGeneration(program, options, options.model.value_or("").parent_path(),
                                       previous.get(), NewHistory(previous->version()), pending);
  pending.Publish();
  return report;
}

}  // namespace mvdb
