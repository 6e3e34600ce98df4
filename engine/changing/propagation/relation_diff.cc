#include "engine/changing/propagation/relation_diff.h"

#include <algorithm>

#include "base/running/work.h"
#include "query/rows/choices.h"
#include "storage/columns/row_finder.h"

namespace mvdb {

void StoreGates(const GateSource& gates, std::uint32_t first_new_gate, std::span<Formula> formulas,
                Editor& editor) {
  const auto is_new = [&](Formula formula) {
    return formula.is_gate() && formula.index() >= first_new_gate;
  };
  // For each new gate, 0 unless it is needed, and in the end its stored number.
  std::vector<std::uint32_t> numbers(gates.gate_count() - first_new_gate);
  const auto need = [&](Formula formula) {
    if (is_new(formula)) numbers[formula.index() - first_new_gate] = 1;
  };
  const auto stored = [&](Formula formula) {
    return is_new(formula) ? formula.WithIndex(numbers[formula.index() - first_new_gate]) : formula;
  };
  std::ranges::for_each(formulas, need);
  for (auto gate = static_cast<std::uint32_t>(numbers.size()); gate-- > 0; Tick()) {
    if (numbers[gate] != 0) std::ranges::for_each(gates.Inputs(first_new_gate + gate), need);
  }
  std::vector<Formula> inputs;
  for (std::uint32_t gate = 0; gate < numbers.size(); ++gate) {
    if (numbers[gate] == 0) continue;
    inputs.clear();
    std::ranges::transform(gates.Inputs(first_new_gate + gate), std::back_inserter(inputs), stored);
    numbers[gate] = editor.AddGate(inputs).index();
  }
  std::ranges::transform(formulas, formulas.begin(), stored);
}

/// Equal for formulas that differ only in the numbers of their gates. Those decide the order of a
/// gate's inputs, so the hashes of the inputs are added up.
Fingerprint RelationDiff::FingerprintOf(Formula formula) {
  const auto is_open = [&](Formula own) {
    return own.is_gate() && !gate_prints_.contains(own.index());
  };
  const auto print_of = [&](Formula own) {
    hasher_.Clear();
    return own.is_gate() ? hasher_.Add(gate_prints_.at(own.index()), own.negated()).Finish()
                         : hasher_.Add(own.bits()).Finish();
  };
  for (std::vector pending{formula}; !pending.empty();) {
    const Formula gate = pending.back();
    if (is_open(gate)) {
      const std::span<const Formula> inputs = derived_->Inputs(gate.index());
      Tick(8 * inputs.size());
      std::ranges::copy_if(inputs, std::back_inserter(pending), is_open);
      if (pending.back() != gate) continue;
      Fingerprint sum{};
      for (const Formula input : inputs)
        std::ranges::transform(sum, print_of(input), sum.begin(), std::plus());
      gate_prints_[gate.index()] = sum;
    }
    pending.pop_back();
  }
  return print_of(formula);
}

/// A tuple of weight 0 or inf is a constant in every lineage.
void RelationDiff::SetWeight(std::uint32_t number, Row row, TupleWeight before, TupleWeight now) {
  if (before.ToDatum() == now.ToDatum()) return;
  work_->editor->SetWeight(number, row, now);
  RowChanges& changes = work_->changes[number];
  changes.reweighed.push_back(row);
  if (work_->after->manifest().relations[number].kind == RelationKind::kUncertain &&
      (before.is_fixed() || now.is_fixed()))
    changes.relinked.push_back(row);
}

void RelationDiff::Apply(std::uint32_t number, std::span<const Row> old_rows, Relation& derived) {
  constexpr Row kNoRow = ~Row{0};
  const Relation& before = work_->before->manifest().relations[number];
  const bool has_variables = before.kind == RelationKind::kUncertain;
  const bool has_weights = has_variables || before.kind == RelationKind::kView;
  const bool has_lineage = before.uncertain && !has_variables;
  RowChanges& changes = work_->changes[number];
  RowFinder old_cells(before, work_->pager);
  RowFinder finder(derived, nullptr);
  std::vector<Row> rows(derived.rows, kNoRow);
  for (const Row row : old_rows) {
    if (const std::optional<Row> same = finder.Find(old_cells.CellsOf(row))) {
      rows[*same] = row;
      continue;
    }
    work_->editor->DeleteRow(number, row);
    changes.removed.push_back(row);
  }
  RowWeights old_weights(before, work_->pager);
  RowLineage old_lineage(before, work_->pager);
  RowWeights weights(derived, nullptr);
  RowLineage lineage(derived, nullptr);
  for (Row own = 0; own < derived.rows; ++own) {
    Row& row = rows[own];
    if (row == kNoRow) {
      changes.added.push_back(row = work_->editor->AppendRow(number, finder.CellsOf(own)));
      if (has_weights) work_->editor->SetWeight(number, row, weights[own]);
      if (has_lineage) links_.push_back({number, row, lineage[own]});
      continue;
    }
    if (has_weights) SetWeight(number, row, old_weights[row], weights[own]);
    if (!has_lineage || old_lineage[row] == lineage[own] ||
        FingerprintOf(old_lineage[row]) == FingerprintOf(lineage[own]))
      continue;
    links_.push_back({number, row, lineage[own]});
    changes.relinked.push_back(row);
  }
  if (before.key_columns) changes.regrouped.assign(old_rows.begin(), old_rows.end());
  ForEachChoice(derived, [&](std::span<const Row> members, bool needs_one) {
    RowChanges::Choice& choice = changes.choices.emplace_back(RowChanges::Choice{{}, needs_one});
    for (const Row member : members) choice.rows.push_back(rows[member]);
  });
  if (!has_variables) return;
  for (Row& row : rows) row = Index(work_->after->manifest().relations[number].VariableOf(row));
  derived.variables = Array::Of(rows);
}

void RelationDiff::Finish() {
  std::vector<Formula> formulas(links_.size());
  std::ranges::transform(links_, formulas.begin(), &Link::lineage);
  StoreGates(*derived_, first_new_gate_, formulas, *work_->editor);
  for (std::size_t i = 0; i < links_.size(); ++i)
    work_->editor->SetLineage(links_[i].relation, links_[i].row, formulas[i]);
}

}  // namespace mvdb
