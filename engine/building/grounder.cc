#include "engine/building/grounder.h"

#include <algorithm>

#include "base/text.h"
#include "config/setting_table.h"

namespace mvdb {

Grounder::Grounder(const Program& program, const RebuildOptions& options,
                   const std::filesystem::path& model_folder, const Generation* previous,
                   Budget& budget, std::vector<Relation>& relations)
    : program_(&program),
      relations_(&relations),
      tables_(program, options, options.data.empty() ? model_folder : options.data, previous,
              dictionary_, {&options.settings, &budget, ThreadCount(options.settings)}),
      constants_(InternConstants(program, dictionary_)) {
  relations.resize(program.relations.size());
  for (const Relation& relation : relations) catalog_.push_back(&relation);
  context_ = {&program,
              catalog_,
              constants_,
              &dictionary_,
              nullptr,
              &budget,
              ThreadCount(options.settings),
              &underflow_};
}

void Grounder::GroundNext() {
  const std::size_t number = underflows_.size();
  const DefinedRelation& definition = program_->relations[number];
  underflow_ = 0;
  for (const Rule& rule : definition.rules) {
    for (const Atom& atom : rule.body.atoms)
      underflow_ = std::max(underflow_.load(), underflows_[atom.relation]);
  }
  (*relations_)[number] = GroundRelation(definition);
  underflows_.push_back(underflow_);
}

Relation Grounder::GroundRelation(const DefinedRelation& definition) {
  Progress progress("ground " + definition.schema.name, "row");
  std::uint64_t loaded = 0;
  const auto load = [&](const Rule& rule) {
    LoadedTable table = tables_.Load(definition, rule);
    loaded += table.rows + table.merged_rows;
    return table;
  };
  Relation relation;
  try {
    relation = MakeRelation(definition.schema,
                            EvaluateRules(definition, context_, lineage_, load, &progress),
                            context_.threads);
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

}  // namespace mvdb
