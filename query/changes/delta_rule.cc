#include "query/changes/delta_rule.h"

#include <algorithm>

#include "base/running/work.h"
#include "config/tuning.h"
#include "query/joins/operator.h"
#include "query/recursion/fixpoint.h"
#include "query/rewrite/rule_editing.h"

namespace mvdb {
namespace {

class KeyCollector final : public Operator {
 public:
  KeyCollector(Workspace& workspace, KeyTable& keys)
      : workspace_(&workspace), keys_(&keys), values_(workspace.rule->keys.size()) {}

  void Push(Batch& matches) override {
    Tick(matches.size);
    columns_.clear();
    for (std::size_t i = 0; i < values_.size(); ++i) {
      workspace_->expressions.EvaluateAll(workspace_->rule->keys[i], matches, values_[i]);
      columns_.push_back(values_[i].data());
    }
    for (std::size_t row = 0; row < matches.size; ++row) keys_->Insert(columns_, row);
    memory_.Cover(keys_->bytes());
  }

 private:
  Workspace* workspace_;
  KeyTable* keys_;
  Columns values_;
  std::vector<const Datum*> columns_;
  Reservation memory_{*workspace_->context->budget};
};

}  // namespace

DeltaRule::DeltaRule(const Rule& rule, std::vector<Expr> keys, std::size_t atom, Catalog catalog)
    : rest_{.at = rule.at,
            .body = rule.body,
            .slot_types = rule.slot_types,
            .slot_names = rule.slot_names,
            .keys = std::move(keys)} {
  std::vector<Atom>& atoms = rest_.body.atoms;
  if (atom < atoms.size()) {
    arguments_ = atoms[atom].arguments;
    atoms.erase(atoms.begin() + static_cast<std::ptrdiff_t>(atom));
  } else {
    TakeNegation(atom - atoms.size());
  }
  rest_ = OverCandidates(std::move(rest_));
  SlotSet given;
  for (const Slot slot : arguments_) {
    if (slot != kNoSlot) given.set(slot);
  }
  plan_ = PlanContinuation(rest_, given, false, catalog);
}

/// The negated atom is joined like any other. No atom may bind a slot that the body computes.
void DeltaRule::TakeNegation(std::size_t negation) {
  Body& body = rest_.body;
  const Body taken = std::move(body.negations[negation]);
  body.negations.erase(body.negations.begin() + static_cast<std::ptrdiff_t>(negation));
  std::ranges::copy(taken.conditions, std::back_inserter(body.conditions));
  arguments_ = taken.atoms[0].arguments;
  for (Slot& slot : arguments_) {
    if (std::ranges::count(body.definitions, slot, &Definition::slot) == 0 &&
        std::ranges::count(body.ranges, slot, &Range::slot) == 0)
      continue;
    const Expr computed = SlotExpr(rest_, slot);
    slot = AddSlot(rest_, computed.type);
    AddEquality(rest_, SlotExpr(rest_, slot), computed);
  }
}

bool DeltaRule::AddKeys(const Relation& relation, std::span<const Row> rows,
                        const EvalContext& context, std::size_t most, KeyTable& keys) const {
  Lineage no_gates;
  Workspace workspace(context, rest_, plan_.slot_count, no_gates, nullptr);
  KeyCollector collector(workspace, keys);
  Pipeline pipeline(plan_.steps, workspace, collector);
  Batch batch{Columns(plan_.slot_count)};
  while (!rows.empty() && keys.size() <= most) {
    const std::span<const Row> some = rows.first(std::min(rows.size(), tuning.batch_rows));
    rows = rows.subspan(batch.size = some.size());
    for (std::size_t column = 0; column < arguments_.size(); ++column) {
      if (arguments_[column] == kNoSlot) continue;
      std::vector<Datum>& values = batch.slots[arguments_[column]];
      values.resize(some.size());
      ArrayReader(relation.columns[column].values, context.pager)
          .Gather(some, [&](std::size_t i, Datum value) { values[i] = value; });
    }
    pipeline.Push(batch);
  }
  return !workspace.expressions.has_failures() && keys.size() <= most;
}

}  // namespace mvdb
