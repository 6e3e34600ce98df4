#include "engine/answering/independent_tuples.h"

#include <algorithm>

#include "base/running/work.h"
#include "engine/answering/stored_data.h"
#include "index/infer/exact/marginals.h"

namespace mvdb {

void IndependentTuples::NoteHelper(std::uint32_t relation, std::uint32_t first) {
  made_.resize(std::max<std::size_t>(made_.size(), relation + 1));
  made_[relation] = {first, inference_->solver().variables().variable_count()};
}

/// A helper may come to be read together with anything in the program, and an answer only with what
/// its own rules lead to. Evidence that comes later would not know what a helper has made of its
/// tuples.
void IndependentTuples::CountReaders() {
  const Program& program = *context_->program;
  readers_.resize(program.first_relation + program.relations.size());
  std::vector<const DefinedRelation*> pending{answers_};
  if (answers_ == nullptr) {
    pending.clear();
    for (const DefinedRelation& relation : program.relations) {
      pending.push_back(&relation);
      reads_lineage_ =
          reads_lineage_ || (IsMeasured(relation) && relation.rules[0].measurement->evidence);
    }
  }
  const auto count = [&](const Atom& atom) {
    if (!atom.uncertain || readers_[atom.relation]++ > 0) return;
    if (atom.relation < program.first_relation) {
      reads_lineage_ =
          reads_lineage_ || context_->catalog[atom.relation]->kind != RelationKind::kUncertain;
    } else if (answers_ != nullptr) {
      pending.push_back(&program.relations[atom.relation - program.first_relation]);
    }
  };
  for (std::size_t next = 0; next < pending.size(); ++next) {
    for (const Rule& rule : pending[next]->rules) {
      std::ranges::for_each(rule.body.atoms, count);
      for (const Body& negation : rule.body.negations) count(negation.atoms[0]);
    }
  }
}

bool IndependentTuples::IsReadOnce(std::uint32_t relation) {
  if (readers_.empty()) CountReaders();
  return readers_[relation] == 1 && !reads_lineage_;
}

std::uint64_t IndependentTuples::TiedRows(std::uint32_t relation, double most_rows) {
  const Relation& own = *context_->catalog[relation];
  if (!IsReadOnce(relation)) return own.rows;
  if (own.kind == RelationKind::kUncertain) return CountTied(own, most_rows);
  const Variables made = relation < made_.size() ? made_[relation] : Variables();
  return own.rows - std::min<std::uint64_t>(own.rows, made.end - made.first);
}

/// Where it may not read all, it goes by a sample.
std::uint64_t IndependentTuples::CountTied(const Relation& relation, double most_rows) {
  constexpr std::uint64_t kSamples = 16;
  const IndexDirectory& directory = inference_->index().directory();
  const auto is_tied = [&](std::uint64_t row) {
    return !inference_->IsIndependent(relation.VariableOf(static_cast<Row>(row)));
  };
  if (relation.rows == 0 || (directory.partitions == 0 && inference_->given_variables().empty()))
    return 0;
  std::uint64_t tied = 0;
  for (std::uint64_t i = 0; i < kSamples; ++i)
    tied += is_tied(((2 * i) + 1) * relation.rows / (2 * kSamples)) ? 1 : 0;
  if (tied > 0 || static_cast<double>(relation.rows) > most_rows)
    return std::max<std::uint64_t>(1, tied * relation.rows / kSamples);

  const std::uint64_t first = Index(relation.first_variable);
  const std::uint64_t numbered = relation.rows - relation.variables.size;
  for (std::uint64_t row = numbered; row < relation.rows; ++row) tied += is_tied(row) ? 1 : 0;
  for (const VariableId variable : inference_->given_variables())
    tied += Index(variable) - first < numbered ? 1 : 0;
  ArrayReader partitions(directory.variable_partitions, context_->pager);
  const std::uint64_t end =
      directory.partitions == 0 ? 0 : std::min(first + numbered, partitions.size());
  std::vector<Datum> cells;
  for (std::uint64_t at = first; at < end && tied == 0; at += cells.size()) {
    cells.resize(std::min<std::uint64_t>(end - at, 1024));
    partitions.Read(at, cells);
    tied += cells.size() - static_cast<std::size_t>(std::ranges::count(cells, kMissing));
    Tick(cells.size() / 8);
  }
  return tied;
}

Event IndependentTuples::EventOf(std::uint32_t relation, Formula formula) {
  if (formula.is_gate() || !IsReadOnce(relation) || !inference_->IsIndependent(formula.variable()))
    return Event::Of(formula);
  if (relation >= context_->program->first_relation &&
      (relation >= made_.size() || formula.index() < made_[relation].first ||
       formula.index() >= made_[relation].end))
    return Event::Of(formula);
  const Mass prior = inference_->solver().variables().Prior(formula.variable());
  const Event event = Event::Of(prior.yes.ToDouble(), prior.no.ToDouble());
  return formula.negated() ? !event : event;
}

Independence::MarginalReader IndependentTuples::NewMarginalReader() const {
  Budget& budget = *context_->budget;
  return [&budget, readers = std::make_shared<ScanningData>(*snapshot_, budget)](
             std::span<const VariableId> variables, std::span<double> probabilities) {
    ReadMarginals(variables, readers->Next().index, budget, probabilities);
  };
}

Formula IndependentTuples::FormulaOf(Event event) {
  return event.is_formula()
             ? event.formula()
             : inference_->AuxiliaryVariable({Scaled(event.yes()), Scaled(event.no())});
}

}  // namespace mvdb
