#include "engine/building/builder.h"

#include <ctime>
#include <optional>
#include <set>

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
          const Snapshot* previous, bool reuses, const History& history, PendingGeneration& pending)
      : program_(&program),
        options_(&options),
        previous_(previous != nullptr ? &previous->generation() : nullptr),
        pending_(&pending),
        budget_(BuildBudget(options.settings, options.cancellation)),
        scope_(&budget_),
        manifest_{.model = {fs::path(program.source.name).filename(), program.source.text},
                  .settings = BuildSettingsText(options.settings),
                  .history = history},
        writer_(pending.path(), ThreadCount(options.settings), budget_) {
    if (reuses)
      Timed("load", [&] {
        file_reuse_.emplace(*previous_, writer_, ThreadCount(options.settings))
            .RestoreTexts(data_.dictionary);
      });
    grounder_.emplace(program, options, model_folder, previous, budget_, data_,
                      manifest_.relations);
    if (!reuses) return;
    grounder_->tables().ShareTexts();
    reuse_.emplace(program, *previous_, options.settings, *file_reuse_, *grounder_, data_,
                   manifest_.relations);
  }

  BuildReport Build() {
    Ground();
    Warn();
    Timed("compile", [&] { reuse_ && reuse_->has_index() ? TakeIndex() : Compile(); });
    Timed("store", [&] { Store(); });
    Seal();
    return Report();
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
    manifest_.sources = grounder_->tables().TakeSources(manifest_.relations);
    if (!reuse_) return;
    for (Relation& source : manifest_.sources) file_reuse_->Take(source.Arrays());
    reuse_->TakeTexts(manifest_.sources);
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

  /// The memory of what compiling does not read is cheaper than fresh pages.
  void ReleaseTables() {
    const std::vector<Array*> needed = ArraysToCompile(manifest_.relations);
    const std::set<Array*> kept(needed.begin(), needed.end());
    for (std::vector<Relation>* list : {&manifest_.sources, &manifest_.relations}) {
      for (Relation& relation : *list) {
        std::vector<Array*> arrays = relation.Arrays();
        std::erase_if(arrays, [&](Array* array) { return kept.contains(array); });
        writer_.Release(arrays);
      }
    }
  }

  void Compile() {
    ReleaseTables();
    GroundViews views(*program_, manifest_.relations, data_.lineage, data_.dictionary);
    writer_.FinishTexts(data_.dictionary, manifest_.dictionary);
    std::optional<PreviousIndex> previous;
    if (reuse_) {
      file_reuse_->Load(ArraysToCompile(manifest_.relations));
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

  void Seal() {
    manifest_.built_at = std::time(nullptr);
    writer_.Finish(manifest_);
    budget_.Poll();
    pending_->Seal();
  }

  BuildReport Report() const {
    BuildReport report = ReportOn(manifest_);
    report.generation = pending_->number();
    report.seconds = watch_.Seconds();
    report.warnings = warnings_;
    report.reused_relations = reused_relations_;
    report.reused_partitions = reusing_.copies;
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

}  // namespace

BuildReport ReportOn(const Manifest& manifest) {
  BuildReport report{.partitions = manifest.index.partitions - manifest.index.removed,
                     .nodes = manifest.index.nodes};
  for (const Relation& relation : manifest.relations) {
    if (relation.kind == RelationKind::kUncertain) report.uncertain_tuples += relation.live_rows();
    if (relation.kind == RelationKind::kView) report.view_tuples += relation.live_rows();
  }
  return report;
}

BuildReport BuildGeneration(const Program& program, const RebuildOptions& options,
                            const fs::path& folder, const Snapshot* previous,
                            const History& history, PendingGeneration& pending) {
  const auto attempt = [&](bool reuses) {
    return Builder(program, options, folder, previous, reuses, history, pending).Build();
  };
  if (previous == nullptr || !FileReuse::IsWorthwhile(previous->generation()))
    return attempt(false);
  try {
    return attempt(true);
  } catch (const Error& error) {
    // The sources may be whole, though something made from them is not.
    if (error.code() != ErrorCode::kCorrupt) throw;
    Log(LogLevel::kInfo, "starting again from the stored tables alone, since {}", error.cause());
  }
  for (const fs::directory_entry& file : fs::directory_iterator(pending.path()))
    fs::remove_all(file);
  return attempt(false);
}

}  // namespace mvdb
