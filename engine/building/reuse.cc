#include "engine/building/reuse.h"

#include <algorithm>

#include "base/log.h"
#include "base/text/text.h"
#include "index/compile/previous_index.h"
#include "query/eval/evaluator.h"

namespace mvdb {

Reuse::Reuse(const Program& program, const Generation& previous, const Settings& settings,
             FileReuse& file_reuse, Grounder& grounder, GroundData& data,
             std::vector<Relation>& relations)
    : program_(&program),
      previous_(&previous.manifest()),
      file_reuse_(&file_reuse),
      grounder_(&grounder),
      data_(&data),
      relations_(&relations),
      stored_(program.relations.size()),
      gates_(previous_->gates) {
  std::map<std::string_view, const Relation*> by_name;
  for (const Relation& relation : previous_->relations) by_name.emplace(relation.name, &relation);
  for (const Stratum& stratum : program.strata) {
    if (!CanTake(stratum, by_name)) continue;
    for (std::uint32_t i = stratum.begin; i < stratum.end; ++i)
      stored_[i] = by_name.at(program.relations[i].schema.name);
  }
  has_index_ = CanTakeIndex(settings);
}

bool Reuse::CanTake(const Stratum& stratum,
                    const std::map<std::string_view, const Relation*>& by_name) const {
  const std::uint64_t definition = grounder_->DefinitionOf(stratum);
  bool is_same = true;
  for (const DefinedRelation& relation : program_->RelationsOf(stratum)) {
    const auto stored = by_name.find(relation.schema.name);
    if (stored == by_name.end() || stored->second->definition != definition) return false;
    for (const Rule& rule : relation.rules) {
      is_same = is_same && (!rule.source || grounder_->tables().IsUnchanged(rule));
      ForEachAtom(rule, [&](const Atom& atom, bool) {
        is_same = is_same && (stratum.Has(atom.relation) || stored_[atom.relation] != nullptr);
      });
    }
  }
  return is_same;
}

/// The index names relations by their numbers.
bool Reuse::CanTakeIndex(const Settings& settings) const {
  const std::vector<Relation>& before = previous_->relations;
  const auto is_weighty = [](const Relation& relation) {
    return relation.uncertain || relation.kind == RelationKind::kView || relation.has_verdicts();
  };
  for (std::size_t i = 0; i < std::max(before.size(), stored_.size()); ++i) {
    const bool was = i < before.size() && is_weighty(before[i]);
    const bool is = i < stored_.size() && is_weighty(program_->relations[i].schema);
    if (was != is || (is && stored_[i] != &before[i])) return false;
  }
  return SuitsSettings(previous_->index, settings);
}

void Reuse::Take(const Stratum& stratum) {
  const std::span results =
      std::span(*relations_).subspan(stratum.begin, stratum.end - stratum.begin);
  for (std::uint32_t i = stratum.begin; i < stratum.end; ++i) {
    // Names and places may differ.
    const Relation& schema = program_->relations[i].schema;
    Relation& relation = (*relations_)[i] = *stored_[i];
    relation.origin = schema.origin;
    for (std::size_t column = 0; column < schema.columns.size(); ++column)
      relation.columns[column].name = schema.columns[column].name;
  }
  grounder_->Adopt(stratum);
  for (std::uint32_t i = stratum.begin; i < stratum.end; ++i) {
    const std::uint32_t before = Index(stored_[i]->first_variable);
    const std::uint32_t now = Index((*relations_)[i].first_variable);
    if (before != now && stored_[i]->rows > 0)
      variable_moves_[before] = {before + stored_[i]->rows, now};
  }
  if (!has_index_) TakeLineage(results);
  for (Relation& relation : results) file_reuse_->Take(relation.Arrays());
  Log(LogLevel::kInfo, "reuse {}: {}", results[0].name, Counted(results[0].rows, "row"));
}

void Reuse::TakeLineage(std::span<Relation> results) {
  const std::uint32_t first = results[0].first_gate;
  const std::uint32_t end = results[0].end_gate;
  const std::uint32_t now = data_->lineage.gate_count();
  if (first != now && first < end) gate_moves_[first] = {end, now};
  const bool has_moved = !variable_moves_.empty() || !gate_moves_.empty();
  if (first < end) file_reuse_->Load(std::array{&gates_.ends, &gates_.inputs});
  ArrayReader ends(gates_.ends, nullptr);
  ArrayReader stored_inputs(gates_.inputs, nullptr);
  std::vector<Formula> inputs;
  for (std::uint32_t gate = first; gate < end; ++gate) {
    inputs.clear();
    for (std::uint32_t i = gate == 1 ? 0 : ends.At(gate - 2); i < ends.At(gate - 1); ++i)
      inputs.push_back(Formula::FromBits(stored_inputs.At(i)));
    Tick(inputs.size());
    if (has_moved) {
      const bool was_sorted = std::ranges::is_sorted(inputs);
      for (Formula& input : inputs) input = Moved(input);
      if (was_sorted) std::ranges::sort(inputs);
    }
    data_->lineage.AddGate(inputs);
  }
  for (Relation& relation : results) {
    relation.first_gate = now;
    relation.end_gate = data_->lineage.gate_count();
    if (!has_moved || relation.lineage.size == 0) continue;
    file_reuse_->Load(std::array{&relation.lineage});
    ArrayReader formulas(relation.lineage, nullptr);
    std::vector<std::uint32_t> bits(formulas.size());
    for (std::size_t row = 0; row < bits.size(); ++row)
      bits[row] = Moved(Formula::FromBits(formulas.At(row))).bits();
    relation.lineage = Array::Of(bits);
  }
}

Formula Reuse::Moved(Formula formula) const {
  const Moves& moves = formula.is_gate() ? gate_moves_ : variable_moves_;
  const auto after = moves.upper_bound(formula.index());
  if (after == moves.begin()) return formula;
  const auto& [start, stretch] = *std::prev(after);
  const auto [end, new_start] = stretch;
  return formula.index() < end ? formula.WithIndex(formula.index() - start + new_start) : formula;
}

void Reuse::LoadInputs(const Stratum& stratum) {
  for (const DefinedRelation& relation : program_->RelationsOf(stratum)) {
    for (const Rule& rule : relation.rules)
      ForEachAtom(rule, [&](const Atom& atom, bool) {
        file_reuse_->Load((*relations_)[atom.relation].Arrays());
      });
  }
}

void Reuse::TakeTexts(std::vector<Relation>& sources) {
  const std::size_t stored = previous_->dictionary.size;
  const std::vector<Datum> constants = InternConstants(*program_, data_->dictionary);
  std::vector<bool> is_used(data_->dictionary.texts().size());
  for (std::size_t i = 0; i < constants.size(); ++i) {
    if (std::holds_alternative<std::string>(program_->constants[i]))
      is_used[static_cast<std::size_t>(constants[i])] = true;
  }
  std::vector<Array*> columns;
  for (std::vector<Relation>* list : {relations_, &sources}) {
    for (Relation& relation : *list) {
      for (Column& column : relation.columns) {
        const auto is_same = [&](const Array* other) { return other->id == column.values.id; };
        if (column.type == Type::kText &&
            (column.values.id == 0 || std::ranges::none_of(columns, is_same)))
          columns.push_back(&column.values);
      }
    }
  }
  file_reuse_->Load(columns);
  for (const Array* column : columns) {
    ArrayReader cells(*column, nullptr);
    Tick(cells.size());
    for (std::uint64_t row = 0; row < cells.size(); ++row) {
      if (const auto id = static_cast<std::size_t>(cells[row]); id < is_used.size())
        is_used[id] = true;
    }
  }
  file_reuse_->TakeTexts(std::min(stored, data_->dictionary.Forget(is_used).value_or(stored)));
}

}  // namespace mvdb
