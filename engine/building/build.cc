#include "mvdb/build.h"

#include <ctime>
#include <optional>

#include "base/text/text.h"
#include "config/budgets.h"
#include "config/setting_table.h"
#include "engine/building/ground_views.h"
#include "engine/building/grounder.h"
#include "engine/building/reuse.h"
#include "index/compile/compiler.h"
#include "index/compile/previous_index.h"
#include "query/check/checker.h"
#include "query/check/warnings.h"
#include "storage/generations/generation_writer.h"
#include "storage/sources/files/decoder.h"

namespace mvdb {
namespace {

namespace fs = std::filesystem;

/// Makes one generation from a checked model.
class Builder {
 public:
  /// With `reuses`, it takes what it can from `previous` beside its sources.
  Builder(const Program& program, const RebuildOptions& options, const fs::path& model_folder,
          const Generation* previous, bool reuses, PendingGeneration& pending)
      : program_(&program),
        options_(&options),
        previous_(previous),
        pending_(&pending),
        budget_(BuildBudget(options.settings, options.cancellation)),
        scope_(&budget_),
        manifest_{.model = {fs::path(program.source.name).filename(), program.source.text}},
        writer_(pending.path(), ThreadCount(options.settings), budget_) {
    if (reuses)
      Timed("load", [&] {
        file_reuse_.emplace(*previous, writer_, ThreadCount(options.settings))
            .RestoreTexts(data_.dictionary);
      });
    grounder_.emplace(program, options, model_folder, previous, budget_, data_,
                      manifest_.relations);
    if (!reuses) return;
    grounder_->tables().ShareTexts();
    reuse_.emplace(program, *previous, options.settings, *file_reuse_, *grounder_, data_,
                   manifest_.relations);
  }

  BuildReport Build() {
    Ground();
    Warn();
    Timed("compile", [&] { reuse_ && reuse_->has_index() ? TakeIndex() : Compile(); });
    Timed("store", [&] { Store(); });
    Publish();
    return Report(watch_.Seconds());
  }

 private:
  template <typename Work>
  void Timed(const std::string& name, Work work) {
    const Stopwatch watch;
    work();
    const auto phase = std::ranges::find(manifest_.phases, name, &PhaseTime::name);
    (phase != manifest_.phases.end() ? *phase : manifest_.phases.emplace_back(PhaseTime{name}))
        .seconds += watch.Seconds();
  }

  void Warn() {
    std::optional<Pager> pager;
    if (reuse_) pager.emplace(*previous_, budget_);
    warnings_ = WarningsOf(*program_, manifest_.relations, KeyTestWith(pager ? &*pager : nullptr));
    for (const std::string& warning : warnings_) Log(LogLevel::kWarn, "{}", warning);
  }

  void Ground() {
    for (const Stratum& stratum : program_->strata)
      Timed(program_->relations[stratum.begin].rules[0].source ? "load" : "ground",
            [&] { Ground(stratum); });
    manifest_.sources = grounder_->tables().TakeSources();
    if (!reuse_) return;
    for (Relation& source : manifest_.sources) file_reuse_->Take(source.Arrays());
    const bool has_only_appended = options_->tables.empty() && options_->frames.empty() &&
                                   program_->source.text == previous_->manifest().model.text;
    reuse_->TakeTexts(manifest_.sources, has_only_appended);
  }

  void Ground(const Stratum& stratum) {
    if (reuse_ && reuse_->Has(stratum)) {
      reuse_->Take(stratum);
      reused_relations_ += stratum.end - stratum.begin;
    } else {
      if (reuse_) reuse_->LoadInputs(stratum);
      grounder_->Ground(stratum);
    }
    for (std::uint32_t i = stratum.begin; i < stratum.end; ++i)
      writer_.WriteIfLarge(manifest_.relations[i].Arrays(), Family::kTables);
    if (!reuse_ && !grounder_->tables().is_reading_ahead()) writer_.WriteTexts(data_.dictionary);
  }

  /// Compiling reads no index and no certain tuple, and their memory is cheaper than fresh pages.
  void ReleaseTables() {
    for (Relation& source : manifest_.sources) writer_.Release(source.Arrays());
    for (Relation& relation : manifest_.relations) {
      if (relation.role == RelationRole::kBlocks) continue;
      for (Column& column : relation.columns) writer_.Release(column.index.Arrays());
      if (!relation.uncertain && relation.kind != RelationKind::kView && !relation.has_verdicts())
        writer_.Release(relation.Arrays());
    }
  }

  void Compile() {
    ReleaseTables();
    GroundViews views(*program_, manifest_.relations, data_.lineage, data_.dictionary);
    writer_.FinishTexts(data_.dictionary, manifest_.dictionary);
    std::optional<PreviousIndex> previous;
    if (reuse_) {
      reuse_->LoadUncertain();
      reusing_.previous =
          &previous.emplace(previous_->manifest().index, *previous_, options_->settings, budget_);
    }
    std::vector<Factor> factors = views.Factors();
    for (const std::string& warning : views.warnings())
      Log(LogLevel::kWarn, "{}", warnings_.emplace_back(warning));
    manifest_.gates = GateArrays::Of(data_.lineage);
    writer_.WriteIfLarge(std::array{&manifest_.gates.ends, &manifest_.gates.inputs},
                         Family::kTables);
    std::map<std::pair<Family, std::uint32_t>, RecordWriter*> files;
    const auto put = [&](const RecordKey& key, std::string_view bytes) {
      RecordWriter*& file = files[{key.family, key.array}];
      if (file == nullptr) file = &writer_.NewFile(key.family);
      file->Put(key.array, key.number, bytes);
    };
    manifest_.index =
        CompileIndex(views, std::move(factors), options_->settings, budget_, put, &reusing_);
  }

  void TakeIndex() {
    writer_.FinishTexts(data_.dictionary, manifest_.dictionary);
    manifest_.gates = previous_->manifest().gates;
    manifest_.index = previous_->manifest().index;
    file_reuse_->Take(std::array{&manifest_.gates.ends, &manifest_.gates.inputs});
    file_reuse_->Take(manifest_.index.Arrays());
    file_reuse_->TakeFamily(Family::kIntraBdd);
    file_reuse_->TakeFamily(Family::kNodes);
    reusing_.copies = manifest_.index.partitions;
  }

  void Store() {
    if (reusing_.copies > 0)
      Log(LogLevel::kInfo, "reuse: {}", Counted(reusing_.copies, "partition"));
    const Progress progress("store", "relation");
    writer_.WriteRest(manifest_);
    progress.Finish(manifest_.relations.size());
  }

  void Publish() {
    manifest_.built_at = std::time(nullptr);
    writer_.Finish(manifest_);
    budget_.Poll();
    pending_->Publish();
  }

  BuildReport Report(double seconds) const {
    BuildReport report{pending_->number(),
                       data_.variable_count,
                       0,
                       manifest_.index.partitions,
                       manifest_.index.nodes,
                       seconds,
                       warnings_,
                       reused_relations_,
                       reusing_.copies};
    for (const Relation& relation : manifest_.relations) {
      if (relation.kind == RelationKind::kView) report.view_tuples += relation.rows;
    }
    return report;
  }

  const Program* program_;
  const RebuildOptions* options_;
  const Generation* previous_;
  PendingGeneration* pending_;
  Stopwatch watch_;
  Budget budget_;
  BudgetScope scope_;
  Manifest manifest_;
  GroundData data_;
  GenerationWriter writer_;
  std::optional<FileReuse> file_reuse_;
  std::optional<Grounder> grounder_;
  std::optional<Reuse> reuse_;
  std::vector<std::string> warnings_;
  std::uint64_t reused_relations_ = 0;
  Reusing reusing_;
};

/// A warning for each table whose appended rows a build from the sources would drop.
std::vector<std::string> LossesOfAppendedRows(const fs::path& database) {
  std::vector<std::string> warnings;
  try {
    const Generation previous(database, nullptr);
    for (const Relation& source : previous.manifest().sources) {
      if (!source.has_appended_rows) continue;
      warnings.push_back(fmt::format(
          "this build drops the rows that were appended to {}, unless its source has them by now; "
          "mvdb rebuild --model keeps such rows",
          source.name));
    }
  } catch (const Error& error) {
    // A build is how a damaged database is replaced.
    if (error.code() != ErrorCode::kCorrupt && error.code() != ErrorCode::kIo) throw;
  }
  return warnings;
}

}  // namespace

BuildReport build(const fs::path& model, const fs::path& database, const BuildOptions& options) {
  const Program program = ReadModel(model, options);
  const RebuildOptions from_files{options};
  PendingGeneration pending(database);
  const std::vector<std::string> losses =
      pending.number() > 1 ? LossesOfAppendedRows(database) : std::vector<std::string>();
  for (const std::string& loss : losses) Log(LogLevel::kWarn, "{}", loss);
  BuildReport report =
      Builder(program, from_files, model.parent_path(), nullptr, false, pending).Build();
  report.warnings.insert(report.warnings.end(), losses.begin(), losses.end());
  return report;
}

BuildReport rebuild(const fs::path& database, const RebuildOptions& options) {
  Validate(options.settings);
  NewestGeneration(database);  // Refuses a folder that is no database before anything is created.
  bool reuses = true;
  const auto attempt = [&] {
    PendingGeneration pending(database);
    const Generation previous(database, nullptr);
    const Program program = options.model || options.model_text
                                ? ReadModel(options.model.value_or("model.mv"), options)
                                : CheckModel(previous.manifest().model, options.settings);
    reuses = reuses && FileReuse::IsWorthwhile(previous);
    return Builder(program, options, options.model.value_or("").parent_path(), &previous, reuses,
                   pending)
        .Build();
  };
  try {
    return attempt();
  } catch (const Error& error) {
    // The sources may be whole, though something made from them is not.
    if (error.code() != ErrorCode::kCorrupt || !std::exchange(reuses, false)) throw;
    Log(LogLevel::kInfo, "starting again from the stored tables alone, since {}", error.cause());
  }
  return attempt();
}

}  // namespace mvdb
