#include "mvdb/build.h"

#include <ctime>

#include "base/text.h"
#include "config/budgets.h"
#include "config/setting_table.h"
#include "engine/building/ground_views.h"
#include "engine/building/table_supply.h"
#include "index/compile/compiler.h"
#include "query/check/checker.h"
#include "query/check/warnings.h"
#include "query/eval/evaluator.h"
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
        tables_(program, options, options.data.empty() ? model_folder : options.data, previous,
                dictionary_, {settings_, &budget_, threads_}),
        writer_(pending.path(), threads_, budget_),
        manifest_{.model = {fs::path(program.source.name).filename(), program.source.text}} {}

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
    const std::vector<Datum> constants = InternConstants(*program_, dictionary_);
    manifest_.relations.resize(program_->relations.size());
    std::vector<const Relation*> catalog;
    catalog.reserve(manifest_.relations.size());
    for (const Relation& relation : manifest_.relations) catalog.push_back(&relation);
    std::atomic<std::size_t> underflow = 0;
    const EvalContext context{program_, catalog,  constants, &dictionary_,
                              nullptr,  &budget_, threads_,  &underflow};
    // For each relation, an underflow that its values may come from.
    std::vector<std::size_t> underflows(catalog.size());
    for (std::size_t i = 0; i < catalog.size(); ++i) {
      const DefinedRelation& definition = program_->relations[i];
      underflow = 0;
      for (const Rule& rule : definition.rules) {
        for (const Atom& atom : rule.body.atoms)
          underflow = std::max(underflow.load(), underflows[atom.relation]);
      }
      Timed(definition.rules[0].source ? "load" : "ground",
            [&] { manifest_.relations[i] = GroundRelation(definition, context); });
      underflows[i] = underflow;
    }
    manifest_.sources = tables_.TakeSources();
  }

  Relation GroundRelation(const DefinedRelation& definition, const EvalContext& context) {
    Progress progress("ground " + definition.schema.name, "row");
    std::uint64_t loaded = 0;
    const auto load = [&](const Rule& rule) {
      LoadedTable table = tables_.Load(definition, rule);
      loaded += table.rows + table.merged_rows;
      return table;
    };
    Relation relation;
    try {
      relation =
          MakeRelation(definition.schema,
                       EvaluateRules(definition, context, lineage_, load, &progress), threads_);
    } catch (const Error& error) {
      if (!error.place().file.empty()) throw;
      throw program_->source.ErrorAt(
          definition.rules[0].at, error.code(),
          "cannot compute " + definition.schema.name + ": " + error.cause());
    }
    if (relation.kind == RelationKind::kUncertain) {
      relation.first_variable = VariableId{static_cast<std::uint32_t>(variable_count_)};
      variable_count_ += relation.rows;
      if (variable_count_ >= kMaxFormulaIndex)
        throw Error(ErrorCode::kLimit, "a model has at most 2^30 uncertain tuples");
    }
    if (loaded > relation.rows) {
      relation.merged_rows = loaded - relation.rows;
      Log(LogLevel::kInfo, "{}: merged {} that repeat another in every declared column",
          relation.name, Counted(relation.merged_rows, "row"));
    }
    tables_.Finished(definition, relation);
    if (!definition.rules[0].source) progress.Finish(relation.rows);
    return relation;
  }

  void Compile() {
    GroundViews views(*program_, manifest_.relations, lineage_, dictionary_);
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
    manifest_.gates = GateArrays::Of(lineage_);
    writer_.WriteData(manifest_, dictionary_);
    progress.Finish(manifest_.relations.size());
  }

  void Publish() {
    manifest_.built_at = std::time(nullptr);
    writer_.Finish(manifest_);
    budget_.Poll();
    pending_->Publish();
  }

  BuildReport Report(double seconds) const {
    BuildReport report{pending_->number(),    variable_count_, 0,        manifest_.index.partitions,
                       manifest_.index.nodes, seconds,         warnings_};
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
  Dictionary dictionary_;
  TableSupply tables_;
  GenerationWriter writer_;
  Manifest manifest_;
  Lineage lineage_;
  std::vector<std::string> warnings_;
  std::uint64_t variable_count_ = 0;
};

}  // namespace

BuildReport build(const fs::path& model, const fs::path& database, const BuildOptions& options) {
  Validate(options.settings);
  const Program program = CheckModel(ReadSource(model), options.settings);
  const RebuildOptions from_files{options};
  PendingGeneration pending(database);
  return Builder(program, from_files, model.parent_path(), nullptr, pending).Build();
}

BuildReport rebuild(const fs::path& database, const RebuildOptions& options) {
  Validate(options.settings);
  NewestGeneration(database);  // Refuses a folder that is no database before anything is created.
  PendingGeneration pending(database);
  const Generation previous(database, nullptr);
  const Program program = CheckModel(
      options.model ? ReadSource(*options.model) : previous.manifest().model, options.settings);
  return Builder(program, options, options.model.value_or("").parent_path(), &previous, pending)
      .Build();
}

}  // namespace mvdb
