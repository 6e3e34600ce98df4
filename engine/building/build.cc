#include "mvdb/build.h"

#include <ctime>

#include "base/text.h"
#include "config/budgets.h"
#include "config/setting_table.h"
#include "engine/building/ground_views.h"
#include "engine/building/grounder.h"
#include "index/compile/compiler.h"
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
  Builder(const Program& program, const RebuildOptions& options, const fs::path& model_folder,
          const Generation* previous, PendingGeneration& pending)
      : program_(&program),
        settings_(&options.settings),
        pending_(&pending),
        threads_(ThreadCount(options.settings)),
        budget_(BuildBudget(options.settings, options.cancellation)),
        scope_(&budget_),
        writer_(pending.path(), threads_, budget_),
        manifest_{.model = {fs::path(program.source.name).filename(), program.source.text}},
        grounder_(program, options, model_folder, previous, budget_, data_, manifest_.relations) {}

  BuildReport Build() {
    const Stopwatch watch;
    Ground();
    warnings_ = WarningsOf(*program_, manifest_.relations);
    for (const std::string& warning : warnings_) Log(LogLevel::kWarn, "{}", warning);
    Timed("compile", [&] { Compile(); });
    Timed("store", [&] { Store(); });
    Publish();
    return Report(watch.Seconds());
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

  void Ground() {
    for (const Stratum& stratum : program_->strata)
      Timed(program_->relations[stratum.begin].rules[0].source ? "load" : "ground",
            [&] { grounder_.Ground(stratum); });
    manifest_.sources = grounder_.TakeSources();
  }

  void Compile() {
    GroundViews views(*program_, manifest_.relations, data_.lineage, data_.dictionary);
    std::map<std::pair<Family, std::uint32_t>, RecordWriter*> files;
    manifest_.index = CompileIndex(views, views.Factors(), *settings_, budget_,
                                   [&](const RecordKey& key, std::string_view bytes) {
                                     RecordWriter*& file = files[{key.family, key.array}];
                                     if (file == nullptr) file = &writer_.NewFile(key.family);
                                     file->Put(key.array, key.number, bytes);
                                   });
  }

  void Store() {
    const Progress progress("store", "relation");
    manifest_.gates = GateArrays::Of(data_.lineage);
    writer_.WriteData(manifest_, data_.dictionary);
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
                       warnings_};
    for (const Relation& relation : manifest_.relations) {
      if (relation.kind == RelationKind::kView) report.view_tuples += relation.rows;
    }
    return report;
  }

  const Program* program_;
  const Settings* settings_;
  PendingGeneration* pending_;
  unsigned threads_;
  Budget budget_;
  BudgetScope scope_;

  GenerationWriter writer_;
  Manifest manifest_;
  GroundData data_;
  Grounder grounder_;
  std::vector<std::string> warnings_;
};

}  // namespace

BuildReport build(const fs::path& model, const fs::path& database, const BuildOptions& options) {
  const Program program = ReadModel(model, options);
  const RebuildOptions from_files{options};
  PendingGeneration pending(database);
  return Builder(program, from_files, model.parent_path(), nullptr, pending).Build();
}

BuildReport rebuild(const fs::path& database, const RebuildOptions& options) {
  Validate(options.settings);
  NewestGeneration(database);  // Refuses a folder that is no database before anything is created.
  PendingGeneration pending(database);
  const Generation previous(database, nullptr);
  const Program program = options.model || options.model_text
                              ? ReadModel(options.model.value_or("model.mv"), options)
                              : CheckModel(previous.manifest().model, options.settings);
  return Builder(program, options, options.model.value_or("").parent_path(), &previous, pending)
      .Build();
}

}  // namespace mvdb
