#include "engine/changing/appending.h"

#include <algorithm>

#include "base/running/work.h"
#include "config/setting_table.h"
#include "config/tuning.h"
#include "engine/building/builder.h"
#include "engine/changing/source_rows.h"

namespace mvdb {

bool IsSmallAppend(const Snapshot& previous, const RebuildOptions& options) {
  // A change costs some hundred times as much for each row as a build does.
  constexpr std::uint64_t kStoredRowsPerRow = 1000;
  constexpr std::uint64_t kBytesPerRow = 16;
  const Manifest& manifest = previous.manifest();
  if (options.model || options.model_text || !options.tables.empty() || !options.frames.empty() ||
      !options.keep.empty() || manifest.settings != BuildSettingsText(options.settings) ||
      std::cmp_greater(previous.delta().bytes, options.settings.max_delta_bytes / 8))
    return false;
  // An append also makes floats of the stored ints that the model reads as floats.
  const LiveModel model(manifest, options.settings);
  const auto is_plain = [&](const std::string& name) {
    const auto place = static_cast<std::size_t>(
        std::ranges::find(manifest.sources, name, &Relation::name) - manifest.sources.begin());
    return place < model.source_rules().size() &&
           std::ranges::equal(manifest.sources[place].columns,
                              model.source_rules()[place]->source_columns, {}, &Column::type,
                              &WantedColumn::type);
  };
  std::uint64_t rows = 0;
  for (const auto& [name, path] : options.append) {
    std::error_code failure;
    rows += 1 + (std::filesystem::file_size(path, failure) / kBytesPerRow);
    if (failure || !is_plain(name)) return false;
  }
  for (const auto& [name, frame] : options.append_frames) {
    rows += 1 + frame.rows;
    if (!is_plain(name)) return false;
  }
  std::uint64_t stored = 0;
  for (const Relation& source : manifest.sources) stored += source.rows;
  return rows > 0 && stored >= tuning.large_relation_rows && rows <= stored / kStoredRowsPerRow;
}

BuildReport AppendAsChange(const WriterLock& lock, const std::shared_ptr<const Snapshot>& previous,
                           const RebuildOptions& options) {
  const Stopwatch watch;
  LiveModel model(previous->manifest(), options.settings);
  Budget budget(model.limits(), options.cancellation);
  const BudgetScope scope(&budget);
  Draft draft(model, lock, previous, nullptr);
  for (const auto& [name, path] : options.append) InsertRows({name, path}, draft, budget, true);
  for (const auto& [name, frame] : options.append_frames)
    InsertRows({name, frame}, draft, budget, true);
  draft.Settle(budget, options.cancellation);
  const Manifest& before = previous->manifest();
  const Manifest& after = draft.snapshot()->manifest();
  BuildReport report = ReportOn(after);
  report.warnings = draft.warnings();
  if (!draft.has_new_generation()) {
    for (std::size_t i = 0; i < before.relations.size(); ++i)
      report.reused_relations +=
          after.relations[i].rows == before.relations[i].rows &&
                  after.relations[i].deleted_rows == before.relations[i].deleted_rows
              ? 1
              : 0;
    report.reused_partitions = before.index.partitions - after.index.removed;
  }
  draft.MoveToCopy();
  budget.Poll();
  draft.Publish(previous->version() + 1, [&](const std::shared_ptr<const Snapshot>& snapshot) {
    report.generation = snapshot->generation().number();
  });
  report.seconds = watch.Seconds();
  return report;
}

}  // namespace mvdb
