#include "query/eval/selectivity.h"

#include <algorithm>
#include <map>
#include <numeric>

#include "base/types/cells.h"
#include "query/joins/row_ranges.h"
#include "query/plan/passes.h"

namespace mvdb {
namespace {

SlotSet SlotsIn(const Atom& atom) {
  SlotSet slots;
  for (const Slot slot : atom.arguments) slots |= Only(slot);
  return slots;
}

bool IsWithin(const SlotSet& reads, const SlotSet& slots) {
  return reads.any() && (reads & ~slots).none();
}

bool IsSimpleTest(const Expr& expr) {
  return expr.is_plain() || (expr.op >= Op::kCompare && expr.op <= Op::kIsMissing &&
                             std::ranges::all_of(expr.arguments, IsSimpleTest));
}

/// A test over `slots` alone that is true wherever this one is.
std::optional<Expr> ImpliedTest(const Expr& test, const SlotSet& slots) {
  if (IsWithin(SlotsOf(test), slots) && IsSimpleTest(test)) return test;
  if (test.op != Op::kAnd && test.op != Op::kOr) return std::nullopt;
  Expr implied{test.op, test.type, 0, test.at};
  for (const Expr& part : test.arguments) {
    std::optional<Expr> own = ImpliedTest(part, slots);
    if (own) implied.arguments.push_back(std::move(*own));
    if (!own && test.op == Op::kOr) return std::nullopt;
  }
  return implied.arguments.empty() ? std::nullopt : std::optional(implied);
}

void AddImpliedTests(Body& body, const EvalContext& context) {
  for (const Condition& condition : std::vector(body.conditions)) {
    const auto has_all = [&](const Atom& atom) {
      return IsWithin(SlotsOf(condition.left), SlotsIn(atom));
    };
    if (condition.left.op != Op::kOr || condition.negated ||
        condition.comparator != Comparator::kEqual || condition.right.op != Op::kConstant ||
        context.constants[condition.right.index] != 1 || std::ranges::any_of(body.atoms, has_all))
      continue;
    for (const Atom& atom : body.atoms) {
      if (std::optional<Expr> implied = ImpliedTest(condition.left, SlotsIn(atom)))
        body.conditions.push_back({.left = std::move(*implied), .right = condition.right});
    }
  }
}

/// Measures the conditions that read one atom alone.
class AtomSurvey {
 public:
  AtomSurvey(const Atom& atom, const Rule& rule, const EvalContext& context)
      : atom_(&atom),
        rule_(&rule),
        relation_(context.catalog[atom.relation]),
        context_(&context),
        expressions_(context),
        sample_{Columns(rule.slot_types.size())} {}

  void Measure(std::vector<Condition>& conditions) {
    SlotSet slots = SlotsIn(*atom_);
    if (atom_->arguments.size() > relation_->columns.size())
      slots &= ~Only(atom_->arguments.back());
    // Bounds on one column count together, with the first of them.
    std::map<std::uint32_t, std::pair<Condition*, ValueRange>> bounded;
    for (Condition& condition : conditions) {
      const SlotSet reads = SlotsOf(condition.left) | SlotsOf(condition.right);
      if (condition.share > 0 || !IsWithin(reads, slots) || relation_->stored_rows() == 0) continue;
      const std::optional<ColumnBound> bound = BoundOf(condition, *atom_, {});
      if (bound && (IsIntegral(relation_->columns[bound->column].type))) {
        auto& range =
            bounded.try_emplace(bound->column, &condition, kAllDatums).first->second.second;
        NarrowToBound(*bound, expressions_.Evaluate(*bound->value, {}, 0),
                      relation_->columns[bound->column].type, range);
        condition.share = 1;
      } else if (!MeasureLookup(condition)) {
        condition.share = ShareInSample(condition, reads);
      }
    }
    for (const auto& [column, own] : bounded) own.first->share = ShareBetween(column, own.second);
  }

 private:
  std::uint32_t ColumnOf(Slot slot) const {
    return static_cast<std::uint32_t>(std::ranges::find(atom_->arguments, slot) -
                                      atom_->arguments.begin());
  }

  double ShareBetween(std::uint32_t column, ValueRange datums) const {
    const IndexRange rows = ColumnIndexReader(relation_->columns[column], context_->pager)
                                .Between(datums.min, datums.max);
    return std::max(0.5, static_cast<double>(rows.end - rows.begin)) /
           static_cast<double>(relation_->stored_rows());
  }

  /// False unless it says that a column equals a constant. The share in one atom says nothing of
  /// another.
  bool MeasureLookup(Condition& condition) {
    const bool is_left = condition.left.op == Op::kSlot;
    const Expr& own = is_left ? condition.left : condition.right;
    const Expr& other = is_left ? condition.right : condition.left;
    if (condition.comparator != Comparator::kEqual || condition.negated || own.op != Op::kSlot ||
        SlotsOf(other).any())
      return false;
    if (std::ranges::count_if(rule_->body.atoms, [&](const Atom& atom) {
          return std::ranges::count(atom.arguments, own.index) > 0;
        }) == 1) {
      const Datum value = expressions_.EvaluateAs(own.type, other, {}, 0);
      condition.share = ShareBetween(ColumnOf(own.index), {value, value});
    }
    return true;
  }

  /// A few stretches of neighbouring rows, which lie in a few pages.
  double ShareInSample(const Condition& condition, const SlotSet& reads) {
    constexpr std::uint64_t kStretches = 4;
    constexpr std::uint64_t kSampleRows = 1024;
    const std::uint64_t rows = relation_->stored_rows();
    std::vector<Row> sample(std::min(rows, kSampleRows));
    for (std::uint64_t i = 0; i < sample.size(); ++i) {
      const std::uint64_t stretch = i * kStretches / sample.size();
      sample[i] =
          static_cast<Row>(i + ((rows - sample.size()) * ((2 * stretch) + 1) / (2 * kStretches)));
    }
    sample_.size = sample.size();
    for (Slot slot = 0; slot < sample_.slots.size(); ++slot) {
      if (!reads[slot] || !sample_.slots[slot].empty()) continue;
      sample_.slots[slot].resize(sample.size());
      ArrayReader(relation_->columns[ColumnOf(slot)].values, context_->pager)
          .Read(sample, sample_.slots[slot].data());
    }
    std::vector<std::uint32_t> kept;
    expressions_.Select(condition, sample_, kept);
    return std::max(0.5, static_cast<double>(kept.size())) / static_cast<double>(sample.size());
  }

  const Atom* atom_;
  const Rule* rule_;
  const Relation* relation_;
  const EvalContext* context_;
  /// Its failures count for nothing.
  ExpressionEvaluator expressions_;
  Batch sample_;
};

/// Reading a text costs as much as many comparisons of numbers.
bool ReadsTexts(const Condition& condition) {
  bool reads = condition.left.type == Type::kText && condition.comparator > Comparator::kNotEqual;
  for (const Expr* side : {&condition.left, &condition.right})
    ForEachPart(*side, [&](const Expr& part) { reads = reads || IsTextFunction(part.op); });
  return reads;
}

}  // namespace

Rule WithSelectivities(Rule rule, const EvalContext& context) {
  Body& body = rule.body;
  body.is_measured = true;
  AddImpliedTests(body, context);
  for (const Atom& atom : body.atoms) AtomSurvey(atom, rule, context).Measure(body.conditions);
  // The bounds on a column stay together, so that it is read only once.
  std::map<std::uint32_t, double> by_slot;
  const auto slot_of = [](const Condition& own) {
    return own.left.op == Op::kSlot && SlotsOf(own.right).none() ? own.left.index : kNoSlot;
  };
  for (const Condition& own : body.conditions)
    by_slot.try_emplace(slot_of(own), 1).first->second *= own.share;
  std::ranges::stable_sort(body.conditions, {}, [&](const Condition& own) {
    const double share = slot_of(own) == kNoSlot ? own.share : by_slot[slot_of(own)];
    return std::pair(ReadsTexts(own), share > 0 ? share : 1);
  });
  return rule;
}

}  // namespace mvdb
