#include "query/eval/rare_keys.h"

#include <algorithm>

namespace mvdb {
namespace {

/// Runs a scan, and keeps the matches whose key has at least `least_` rows.
class FrequentKeys final : public Operator {
 public:
  FrequentKeys(const Step& step, Slot key, Datum least, Workspace& workspace, Operator& next,
               Morsel morsel)
      : filter_(step, key, least, workspace, next),
        scan_(MakeProbe(step, workspace, filter_, morsel)) {}

  void Push(Batch& batch) override { scan_->Push(batch); }

 private:
  struct Filter final : Operator {
    Filter(const Step& step, Slot key_slot, Datum least_rows, Workspace& workspace, Operator& after)
        : index(workspace.context->catalog[step.As<ProbeStep>()->relation]
                    ->columns[step.As<ProbeStep>()->index_column],
                workspace.context->pager),
          key(key_slot),
          least(least_rows),
          next(&after),
          live(step.carried) {
      for (const ColumnSlot bound : step.As<ProbeStep>()->bound) live.push_back(bound.slot);
      if (step.lineage != kNoSlot) live.push_back(step.lineage);
    }

    void Push(Batch& batch) override {
      runs.resize(batch.size);
      index.Find(batch.slots[key], runs);
      kept.resize(batch.size);
      std::size_t count = 0;
      for (std::uint32_t row = 0; row < batch.size; ++row) {
        kept[count] = row;
        count +=
            runs[row].end - runs[row].begin >= least || batch.slots[key][row] == kMissing ? 1 : 0;
      }
      batch.Keep(std::span(kept).first(count), live);
      if (batch.size > 0) next->Push(batch);
    }

    ColumnIndexReader index;
    Slot key;
    Datum least;
    Operator* next;
    std::vector<Slot> live;
    std::vector<IndexRange> runs;
    std::vector<std::uint32_t> kept;
  };

  Filter filter_;
  std::unique_ptr<Operator> scan_;
};

/// An error would count even in a match whose group is dropped.
bool CannotFail(const Body& body) {
  const auto is_plain = [](const Condition& condition) {
    return condition.left.arguments.empty() && condition.right.arguments.empty();
  };
  return body.definitions.empty() && body.ranges.empty() &&
         std::ranges::all_of(body.conditions, is_plain) &&
         std::ranges::all_of(body.negations,
                             [](const Body& negation) { return CannotFail(negation); });
}

/// The fewest distinct values of the scan's other columns that a group must have.
Datum LeastCount(const Rule& rule, const ProbeStep& scan, std::span<const Datum> constants) {
  Datum least = 0;
  for (const Condition& having : rule.having) {
    const bool is_strict = having.comparator == Comparator::kGreater;
    if (having.negated || (!is_strict && having.comparator != Comparator::kGreaterEqual) ||
        having.left.op != Op::kSlot || having.left.index < rule.keys.size() ||
        having.right.op != Op::kConstant || having.right.type != Type::kInt ||
        constants[having.right.index] >= kMissing)
      continue;
    if (std::ranges::count(scan.bound,
                           rule.aggregates[having.left.index - rule.keys.size()].arguments[0].index,
                           &ColumnSlot::slot) > 0)
      least = std::max(least, constants[having.right.index] + (is_strict ? 1 : 0));
  }
  return least;
}

}  // namespace

void SkipRareKeys(const Plan& plan, Workspace& workspace, Morsel morsel) {
  const Rule& rule = *workspace.rule;
  if (rule.having.empty() || plan.cluster == kNoSlot || !rule.settled.empty() || rule.is_tallied)
    return;
  const Step& driver = *std::ranges::find_if(plan.steps, &Step::is_generator);
  const auto* scan = driver.As<ProbeStep>();
  const auto is_plain_count = [](const Expr& aggregate) {
    return aggregate.op == Op::kCount && aggregate.arguments[0].op == Op::kSlot;
  };
  if (scan == nullptr || scan->key != kNoSlot ||
      !std::ranges::all_of(rule.aggregates, is_plain_count) || !CannotFail(rule.body) ||
      !std::ranges::all_of(rule.keys, [](const Expr& key) { return key.arguments.empty(); }))
    return;
  const Datum least = LeastCount(rule, *scan, workspace.context->constants);
  if (least < 2) return;
  workspace.make_probe = [&workspace, &driver, key = plan.cluster, least, morsel](
                             const Step& step, Operator& next) -> std::unique_ptr<Operator> {
    return &step == &driver
               ? std::make_unique<FrequentKeys>(step, key, least, workspace, next, morsel)
               : nullptr;
  };
}

}  // namespace mvdb
