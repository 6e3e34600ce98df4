#include "engine/building/grounder.h"

#include <algorithm>

#include "base/text.h"
#include "config/setting_table.h"
#include "query/recursion/stratum.h"

namespace mvdb {

Grounder::Grounder(const Program& program, const RebuildOptions& options,
                   const std::filesystem::path& model_folder, const Generation* previous,
                   Budget& budget, std::vector<Relation>& relations)
    : program_(&program),
      relations_(&relations),
      tables_(program, options, options.data.empty() ? model_folder : options.data, previous,
              dictionary_, {&options.settings, &budget, ThreadCount(options.settings)}),
      constants_(InternConstants(program, dictionary_)),
      params_(program, dictionary_) {
  relations.resize(program.relations.size());
  for (const Relation& relation : relations) catalog_.push_back(&relation);
  context_ = {&program,
              catalog_,
              constants_,
              &dictionary_,
              nullptr,
              &budget,
              ThreadCount(options.settings),
              &underflow_,
              &params_};
}

void Grounder::Ground(const Stratum& stratum) {
  const std::span<const DefinedRelation> definitions = program_->RelationsOf(stratum);
  const std::span results = std::span(*relations_).subspan(stratum.begin, definitions.size());
  underflow_ = 0;
  underflows_.resize(stratum.end);
  for (const DefinedRelation& definition : definitions) {
    for (const Rule& rule : definition.rules) {
      for (const Atom& atom : rule.body.atoms)
        underflow_ = std::max(underflow_.load(), underflows_[atom.relation]);
    }
  }

  const DefinedRelation& first = definitions[0];
  Progress progress("ground " + first.schema.name, "row");
  std::vector<std::uint64_t> loaded(definitions.size());
  const auto load = [&](std::uint32_t relation, const Rule& rule) {
    LoadedTable table = tables_.Load(program_->relations[relation], rule);
    loaded[relation - stratum.begin] += table.rows + table.merged_rows;
    return table;
  };
  try {
    EvaluateStratum(
        stratum, results, context_, lineage_,
        {load, [&](Relation& relation, const std::vector<Datum>&) { NumberVariables(relation); },
         &progress});
  } catch (const Error& error) {
    if (!error.place().file.empty()) throw;
    throw program_->source.ErrorAt(first.rules[0].at, error.code(),
                                   "cannot compute " + first.schema.name + ": " + error.cause());
  }
  std::fill(underflows_.begin() + stratum.begin, underflows_.end(), underflow_.load());

  for (std::size_t i = 0; i < results.size(); ++i) {
    Relation& relation = results[i];
    if (loaded[i] <= relation.rows) continue;
    relation.merged_rows = loaded[i] - relation.rows;
    Log(LogLevel::kInfo, "{}: merged {} that repeat another in every declared column",
        relation.name, Counted(relation.merged_rows, "row"));
  }
  tables_.Finished(first, results[0]);
  if (!first.rules[0].source) progress.Finish(results[0].rows);
}

void Grounder::NumberVariables(Relation& relation) {
  if (relation.kind != RelationKind::kUncertain) return;
  relation.first_variable = VariableId{static_cast<std::uint32_t>(variable_count_)};
  variable_count_ += relation.rows;
  // The numbers above are those of a recursion's unknowns.
  if (variable_count_ >= kMaxFormulaIndex / 2 &&
      (variable_count_ >= kMaxFormulaIndex ||
       std::ranges::any_of(program_->strata, &Stratum::is_recursive)))
    throw Error(ErrorCode::kLimit,
                "a model has at most 2^30 uncertain tuples, and half that with recursion");
}

}  // namespace mvdb
