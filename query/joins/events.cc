// The steps of a lifted plan that work on each match by itself.

#include <cmath>

#include "base/numbers/vectorised.h"
#include "base/running/work.h"
#include "query/joins/aggregate_solver.h"
#include "query/joins/event.h"
#include "query/joins/operator.h"

namespace mvdb {
namespace {

Event BothOf(Event a, Event b) {
  return Event::Of(a.yes() * b.yes(), a.no() + (a.yes() * b.no()));
}

MVDB_VECTORISED void MultiplyEvents(std::span<Datum> events, const Datum* others) {
  for (std::size_t i = 0; i < events.size(); ++i)
    events[i] = BothOf(Event(events[i]), Event(others[i])).cell();
}

class Conjoin final : public Operator {
 public:
  Conjoin(const Step& step, Workspace& workspace, Operator& next)
      : conjoin_(step.As<ConjoinStep>()), workspace_(&workspace), next_(&next) {}

  void Push(Batch& batch) override {
    Tick(batch.size);
    const auto column = [&](Slot slot) { return std::span(batch.slots[slot]).first(batch.size); };
    if (std::ranges::any_of(conjoin_->events, HasFormula, column)) {
      for (std::size_t row = 0; row < batch.size; ++row)
        batch.slots[conjoin_->events[0]][row] = AllOf(batch, row).cell();
    } else {
      for (const Slot slot : std::span(conjoin_->events).subspan(1))
        MultiplyEvents(column(conjoin_->events[0]), batch.slots[slot].data());
    }
    next_->Push(batch);
  }

 private:
  Event AllOf(const Batch& batch, std::size_t row) {
    Event product = Event::Of(1, 0);
    formulas_.clear();
    for (const Slot slot : conjoin_->events) {
      const Event event(batch.slots[slot][row]);
      event.is_formula() ? formulas_.push_back(event.formula())
                         : void(product = BothOf(product, event));
    }
    if (formulas_.empty()) return product;
    formulas_.push_back(workspace_->context->independence->FormulaOf(product));
    return Event::Of(workspace_->lineage->And(formulas_));
  }

  const ConjoinStep* conjoin_;
  Workspace* workspace_;
  Operator* next_;
  std::vector<Formula> formulas_;
};

/// Each product is exactly its high part plus its low part, so that large terms may cancel (Ogita,
/// Rump and Oishi, 2005).
MVDB_FUSED void WeighValues(const Datum* values, bool are_floats,
                            std::span<const double> probabilities, Datum* highs, Datum* lows) {
  constexpr Datum kExactInteger = Datum{1} << 53;
  for (std::size_t i = 0; i < probabilities.size(); ++i) {
    const double probability = probabilities[i];
    const Datum value = values[i] == kMissing || probability == 0 ? 0 : values[i];
    const Datum rest =
        are_floats || (value < kExactInteger && value > -kExactInteger) ? 0 : value % 2048;
    const double number = are_floats ? ToDouble(value) : static_cast<double>(value - rest);
    const double product = number * probability;
    highs[i] = std::bit_cast<Datum>(product);
    lows[i] = std::bit_cast<Datum>(
        std::fma(static_cast<double>(rest), probability, std::fma(number, probability, -product)));
  }
}

class Weigh final : public Operator {
 public:
  Weigh(const Step& step, Workspace& workspace, Operator& next)
      : weigh_(step.As<WeighStep>()), context_(workspace.context), next_(&next) {}

  void Push(Batch& batch) override {
    Tick(batch.size * weigh_->terms.size());
    probabilities_.assign(batch.size, 1);
    if (weigh_->event != kNoSlot)
      ReadProbabilities(std::span(batch.slots[weigh_->event]).first(batch.size));
    for (const auto& [value, type, product] : weigh_->terms) {
      const Datum* values = batch.slots[value].data();
      if (!type) {
        ones_.resize(batch.size);
        std::transform(values, values + batch.size, ones_.begin(),
                       [](Datum own) { return own == kMissing ? 0 : 1; });
        values = ones_.data();
      }
      batch.slots[product.high].resize(batch.size);
      batch.slots[product.low].resize(batch.size);
      WeighValues(values, type == Type::kFloat, probabilities_, batch.slots[product.high].data(),
                  batch.slots[product.low].data());
    }
    next_->Push(batch);
  }

 private:
  void ReadProbabilities(std::span<const Datum> events) {
    std::ranges::transform(events, probabilities_.begin(),
                           [](Datum cell) { return Event(cell).yes(); });
    if (!HasFormula(events)) return;
    Lists<AggregateTerm> terms;
    for (const Datum cell : events) {
      if (!Event(cell).is_formula()) continue;
      terms.items.push_back({1, Event(cell).formula()});
      terms.Close();
    }
    const std::vector<double> solved =
        context_->aggregate_solver->MeansOf(terms, std::array{Type::kInt}).values;
    for (std::size_t row = 0, next = 0; row < events.size(); ++row) {
      if (Event(events[row]).is_formula()) probabilities_[row] = solved[next++];
    }
  }

  const WeighStep* weigh_;
  const EvalContext* context_;
  Operator* next_;
  std::vector<double> probabilities_;
  std::vector<Datum> ones_;
};

}  // namespace

std::unique_ptr<Operator> MakeConjoin(const Step& step, Workspace& workspace, Operator& next) {
  return std::make_unique<Conjoin>(step, workspace, next);
}

std::unique_ptr<Operator> MakeWeigh(const Step& step, Workspace& workspace, Operator& next) {
  return std::make_unique<Weigh>(step, workspace, next);
}

}  // namespace mvdb
