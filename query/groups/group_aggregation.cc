#include "query/groups/group_aggregation.h"

#include <bit>
#include <cmath>
#include <utility>

#include "base/running/work.h"
#include "base/types/cells.h"
#include "query/groups/aggregate.h"

namespace mvdb {

namespace {

bool Fits(Aggregation::Amount amount, Type type) {
  return amount == static_cast<Datum>(amount) && IsInRange(static_cast<Datum>(amount), type);
}

bool ReadsFrom(const Expr& expr, std::size_t first_slot) {
  return (expr.op == Op::kSlot && expr.index >= first_slot) ||
         std::ranges::any_of(expr.arguments,
                             [&](const Expr& inner) { return ReadsFrom(inner, first_slot); });
}

}  // namespace

GroupAggregation::GroupAggregation(const Rule& rule, std::span<AggregateInput> inputs, Batch group,
                                   const std::function<Formula()>& presence,
                                   ExpressionEvaluator& expressions, const Program& program)
    : rule_(&rule), group_(std::move(group)), expressions_(&expressions), program_(&program) {
  for (std::size_t i = 0; i < inputs.size(); ++i) AddAggregate(rule.aggregates[i], inputs[i]);
  if (!rule.keys.empty() || !rule.dependents.empty()) {
    const auto whole = std::ranges::find(readings_, false, &Reading::has_gaps);
    presence_ = whole != readings_.end() ? whole->any
                                         : AddPart(true, std::array{AggregateTerm{0, presence()}},
                                                   [](std::size_t) { return 1; });
  }
  for (std::size_t i = 0; i < inputs.size(); ++i) has_ranges_ = FindCuts(i) && has_ranges_;
  MergeEntries();
}

std::size_t GroupAggregation::AddPart(bool is_max, std::span<const AggregateTerm> terms,
                                      const std::function<Amount(std::size_t)>& amount) {
  const Aggregation::Part& part = aggregation_.parts.emplace_back(Aggregation::Part{is_max});
  auto& [least, most] = extremes_.emplace_back();
  for (std::size_t term = 0; term < terms.size(); ++term) {
    const Amount own =
        entries_.emplace_back(Entry{terms[term].formula, extremes_.size() - 1, amount(term)})
            .amount;
    own < 0 ? least += own : most = part.Combine(most, own);
  }
  cuts_.push_back(least == 0 && most > 0 ? std::vector<Amount>{0, 1} : std::vector{least});
  return extremes_.size() - 1;
}

void GroupAggregation::AddAggregate(const Expr& aggregate, AggregateInput& input) {
  Reading& reading = readings_.emplace_back(Reading{.has_gaps = input.has_gaps});
  std::vector<AggregateTerm>& terms = input.terms;
  const auto one = [](std::size_t) { return 1; };
  if (aggregate.op == Op::kCount) {
    reading.any = reading.part = AddPart(false, terms, one);
  } else if (aggregate.op == Op::kMin || aggregate.op == Op::kMax) {
    std::ranges::sort(
        terms,
        [&](Datum a, Datum b) {
          return aggregate.op == Op::kMax ? expressions_->Less(a, b, aggregate.type)
                                          : expressions_->Less(b, a, aggregate.type);
        },
        &AggregateTerm::value);
    for (const AggregateTerm& term : terms) reading.ranked.push_back(term.value);
    reading.any = reading.part = AddPart(true, terms, [](std::size_t term) { return term + 1; });
  } else {
    const std::vector<Amount> amounts = AmountsToSum(aggregate, terms, reading.exponent);
    reading.any = reading.part =
        AddPart(false, terms, [&](std::size_t term) { return amounts[term]; });
    if (aggregate.op == Op::kAvg ||
        std::ranges::any_of(amounts, [](Amount amount) { return amount <= 0; }))
      reading.any = AddPart(aggregate.op != Op::kAvg, terms, one);
  }
}

/// Floats are summed in fixed point, so that a sum is exact whatever the order, and is rounded
/// once.
std::vector<GroupAggregation::Amount> GroupAggregation::AmountsToSum(
    const Expr& aggregate, std::span<const AggregateTerm> terms, int& exponent) const {
  std::vector<Amount> amounts;
  if (aggregate.arguments[0].type != Type::kFloat) {
    for (const AggregateTerm& term : terms) amounts.push_back(term.value);
    return amounts;
  }
  double total = 0;
  exponent = std::numeric_limits<double>::max_exponent;
  for (const AggregateTerm& term : terms) {
    const double size = std::abs(ToDouble(term.value));
    total += size;
    if (size == 0 || std::isinf(size)) continue;
    int top = 0;
    const auto digits = static_cast<std::uint64_t>(std::ldexp(std::frexp(size, &top), 53));
    exponent = std::min(exponent, top - 53 + std::countr_zero(digits));
  }
  if (std::ldexp(total, -exponent) >= 0x1p124) {
    throw program_->source.ErrorAt(
        aggregate.at, ErrorCode::kLimit,
        "these floats are infinite or too far apart in size to be summed exactly in each world; "
        "round them, or ask for the expected sum");
  }
  for (const AggregateTerm& term : terms)
    amounts.push_back(static_cast<Amount>(std::ldexp(ToDouble(term.value), -exponent)));
  return amounts;
}

/// False unless the aggregate is only compared with values of the group. Its value is monotone in
/// its amount, so a binary search finds where each comparison turns.
bool GroupAggregation::FindCuts(std::size_t aggregate) {
  const std::size_t first_slot = rule_->keys.size() + rule_->dependents.size();
  const std::size_t slot = first_slot + aggregate;
  const auto reads = [&](const Expr& expr) { return SlotsOf(expr).test(slot); };
  if (rule_->aggregates[aggregate].op == Op::kAvg || std::ranges::any_of(rule_->head, reads))
    return false;
  const Reading& reading = readings_[aggregate];
  std::vector<Amount>& cuts = cuts_[reading.part];
  const Amount least = reading.any == reading.part ? 1 : extremes_[reading.part].first;
  const Amount most = extremes_[reading.part].second;
  // Only the states themselves can tell whether such a sum overflows in any world.
  if (const Type type = rule_->aggregates[aggregate].type;
      IsExactNumber(type) && !(Fits(least, type) && Fits(most, type)))
    return false;
  std::vector<Amount> state(aggregation_.parts.size(), 1);
  for (Condition condition : rule_->having) {
    if (reads(condition.right)) std::swap(condition.left, condition.right);
    if (!reads(condition.left)) continue;
    if (condition.left.op != Op::kSlot || ReadsFrom(condition.right, first_slot) ||
        condition.comparator >= Comparator::kLike)
      return false;
    const auto passes = [&](Amount amount) {
      state[reading.part] = amount;
      group_.slots[slot].assign(1, ValueOf(aggregate, state));
      return expressions_->Passes(condition, group_, 0);
    };
    for (const Comparator comparator : {Comparator::kGreater, Comparator::kGreaterEqual}) {
      condition.comparator = comparator;
      if (least >= most || passes(least) == passes(most)) continue;
      const bool at_least = passes(least);
      Amount high = most;
      for (Amount low = least; high - low > 1;) {
        const Amount middle = low + ((high - low) / 2);
        (passes(middle) == at_least ? low : high) = middle;
      }
      cuts.push_back(high);
    }
    expressions_->TakeFailures();  // They come again when the groups are judged.
  }
  std::ranges::sort(cuts);
  cuts.erase(std::unique(cuts.begin(), cuts.end()), cuts.end());
  if (cuts[0] == 0) aggregation_.parts[reading.part].cap = std::max<Amount>(1, cuts.back());
  return true;
}

void GroupAggregation::MergeEntries() {
  std::ranges::stable_sort(entries_, {}, &Entry::formula);
  const std::size_t width = aggregation_.parts.size();
  for (const auto& [formula, part, amount] : std::exchange(entries_, {})) {
    Tick();
    if (formula == Formula::False()) continue;
    if (aggregation_.terms.empty() || aggregation_.terms.back() != formula)
      aggregation_.terms.push_back(formula);
    aggregation_.amounts.resize(aggregation_.terms.size() * width);
    Amount& own = aggregation_.amounts[aggregation_.amounts.size() - width + part];
    own = aggregation_.parts[part].Combine(own, amount);
  }
}

Distribution GroupAggregation::Candidates() const {
  Convolution terms(aggregation_, false);
  for (std::size_t term = 0; !has_ranges_ && term < aggregation_.terms.size(); ++term)
    terms.Add(Distribution::Of(
        aggregation_, term,
        {Scaled::One(), Scaled(aggregation_.terms[term] == Formula::True() ? 0 : 1)}));
  Distribution states = terms.Finish();
  for (std::size_t part = 0; has_ranges_ && part < cuts_.size(); ++part) {
    std::vector<Amount> amounts(cuts_.size());
    Distribution wider(aggregation_);
    for (const Amount cut : cuts_[part]) {
      amounts[part] = cut;
      wider = wider + states.Shifted(amounts, Scaled::One());
    }
    states = std::move(wider);
  }
  return states;
}

std::optional<GroupAggregation::Amount> GroupAggregation::RangeEnd(std::size_t part,
                                                                   Amount amount) const {
  const auto next = std::ranges::upper_bound(cuts_[part], amount);
  return next == cuts_[part].end() ? std::nullopt : std::optional(*next);
}

/// Aggregates without gaps are empty together, and a state in which they are not has no world.
bool GroupAggregation::IsPresent(State state) const {
  std::array<bool, 2> seen{};
  for (const Reading& reading : readings_) {
    if (!reading.has_gaps) seen[state[reading.any] != 0 ? 1 : 0] = true;
  }
  return !(seen[0] && seen[1]) && (!presence_ || state[*presence_] != 0);
}

Datum GroupAggregation::ValueOf(std::size_t aggregate, State state) const {
  const Expr& expr = rule_->aggregates[aggregate];
  const Reading& reading = readings_[aggregate];
  const Amount amount = state[reading.part];
  if (expr.op == Op::kCount) return static_cast<Datum>(amount);
  if (state[reading.any] == 0) return kMissing;
  if (!reading.ranked.empty()) return reading.ranked[static_cast<std::size_t>(amount - 1)];
  if (expr.arguments[0].type != Type::kFloat)
    return ExactTotal(expr, amount, state[reading.any], *program_);
  const double sum = std::ldexp(static_cast<double>(amount), reading.exponent);
  return FromDouble(expr.op == Op::kAvg ? sum / static_cast<double>(state[reading.any]) : sum);
}

}  // namespace mvdb
