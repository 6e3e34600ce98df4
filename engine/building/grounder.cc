#include "engine/building/grounder.h"

#include <algorithm>

#include "base/hasher.h"
#include "base/text/text.h"
#include "config/setting_table.h"
#include "config/tuning.h"
#include "query/check/checker.h"
#include "query/check/definition_hash.h"
#include "query/recursion/stratum.h"
#include "storage/sources/files/decoder.h"

namespace mvdb {

Program ReadModel(const std::filesystem::path& model, const BuildOptions& options) {
  Validate(options.settings);
  return CheckModel(
      options.model_text ? DecodeSource(model, *options.model_text) : ReadSource(model),
      options.settings);
}

Grounder::Grounder(const Program& program, const RebuildOptions& options,
                   const std::filesystem::path& folder, const Snapshot* previous, Budget& budget,
                   GroundData& data, std::vector<Relation>& relations)
    : program_(&program),
      data_(&data),
      relations_(&relations),
      tables_(program, options, options.data.empty() ? folder : options.data, previous,
              data.dictionary, {&options.settings, &budget, ThreadCount(options.settings)}),
      constants_(InternConstants(program, data.dictionary)),
      params_(program, data.dictionary) {
  relations.resize(program.relations.size());
  for (const Relation& relation : relations) data.catalog.push_back(&relation);
  context_ = {.program = &program,
              .catalog = data.catalog,
              .constants = constants_,
              .texts = &data.dictionary,
              .budget = &budget,
              .threads = ThreadCount(options.settings),
              .underflow = &underflow_,
              .params = &params_,
              .tapes = data.tapes ? &*data.tapes : nullptr};
}

void Grounder::Ground(const Stratum& stratum) {
  const std::span<const DefinedRelation> definitions = program_->RelationsOf(stratum);
  const std::span results =
      std::span(*relations_).subspan(stratum.begin - program_->first_relation, definitions.size());
  const std::uint32_t first_gate = data_->lineage.gate_count();
  underflow_ = 0;
  data_->underflows.resize(stratum.end);
  for (const DefinedRelation& definition : definitions) {
    for (const Rule& rule : definition.rules) {
      for (const Atom& atom : rule.body.atoms)
        underflow_ = std::max(underflow_.load(), data_->underflows[atom.relation]);
    }
  }

  const DefinedRelation& first = definitions[0];
  Progress progress("ground " + first.schema.name, "row");
  std::vector<std::uint64_t> loaded(definitions.size());
  const auto load = [&](std::uint32_t relation, const Rule& rule) {
    LoadedTable table = tables_.Load(definitions[relation - stratum.begin], rule);
    loaded[relation - stratum.begin] += table.rows + table.merged_rows;
    // Sorting and indexing a table leave cores idle, and read no text.
    const std::size_t next = stratum.end - program_->first_relation;
    if (table.rows >= tuning.large_relation_rows && !stratum.is_recursive &&
        first.rules.size() == 1 && !rule.weight && next < program_->relations.size() &&
        program_->relations[next].rules.size() == 1)
      tables_.ReadAhead(program_->relations[next].rules[0]);
    return table;
  };
  try {
    EvaluateStratum(stratum, results, context_, data_->lineage,
                    {load, std::bind_front(&Grounder::AddWeighted, this), &progress});
  } catch (const Error& error) {
    if (!error.place().file.empty()) throw;
    throw program_->source.ErrorAt(first.rules[0].at, error.code(),
                                   "cannot compute " + first.schema.name + ": " + error.cause());
  }
  std::fill(data_->underflows.begin() + stratum.begin, data_->underflows.end(), underflow_.load());

  // An underflow is an error only where it is read, so it has to happen again.
  const std::uint64_t definition =
      underflow_ == 0 && program_->first_relation == 0 ? DefinitionOf(stratum) : 0;
  for (std::size_t i = 0; i < results.size(); ++i) {
    Relation& relation = results[i];
    relation.definition = definition;
    relation.first_gate = first_gate;
    relation.end_gate = data_->lineage.gate_count();
    if (loaded[i] <= relation.rows) continue;
    relation.merged_rows = loaded[i] - relation.rows;
    Log(LogLevel::kInfo, "{}: merged {} that repeat another in every declared column",
        relation.name, Counted(relation.merged_rows, "row"));
  }
  if (!first.rules[0].source) progress.Finish(results[0].rows);
}

void Grounder::Adopt(const Stratum& stratum) {
  data_->underflows.resize(stratum.end);
  std::vector<Relation*> results;
  for (std::uint32_t i = stratum.begin; i < stratum.end; ++i) {
    results.push_back(&(*relations_)[i]);
    for (const Rule& rule : program_->relations[i].rules) {
      if (rule.source) tables_.KeepUnchanged(rule);
    }
  }
  std::ranges::stable_sort(results, {}, &Relation::first_variable);
  for (Relation* relation : results) AddWeighted(*relation, {});
}

std::uint64_t Grounder::DefinitionOf(const Stratum& stratum) const {
  return Hasher().Add(kBuildRevision, DefinitionHash(*program_, stratum)).Finish()[0] | 1;
}

void Grounder::AddWeighted(Relation& relation, std::vector<Datum> tags) {
  if (!tags.empty()) data_->tags[relation.name] = std::move(tags);
  if (relation.kind != RelationKind::kUncertain) return;
  relation.first_variable = VariableId{static_cast<std::uint32_t>(data_->variable_count)};
  data_->variable_count += relation.rows;
  // The numbers above are those of a recursion's unknowns.
  if (data_->variable_count >= kMaxFormulaIndex / 2 &&
      (data_->variable_count >= kMaxFormulaIndex ||
       std::ranges::any_of(program_->strata, &Stratum::is_recursive)))
    throw Error(ErrorCode::kLimit,
                "a model has at most 2^30 uncertain tuples, and half that with recursion");
}

}  // namespace mvdb
