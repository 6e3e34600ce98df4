#include <algorithm>

#include "base/running/work.h"
#include "query/joins/event.h"
#include "query/joins/operator.h"

namespace mvdb {
namespace {

Event EventOfWeight(TupleWeight weight) {
  const double value = ToDouble(weight.ToDatum());
  if (value < 0 && !weight.is_wide()) return Event::Of(-value, 1 + value);
  if (value >= 0 && value < 0x1p1000) return Event::Of(value / (1 + value), 1 / (1 + value));
  const Mass prior = weight.Prior();
  return Event::Of(prior.yes.ToDouble(), prior.no.ToDouble());
}

class Fetch final : public Operator {
 public:
  Fetch(const Step& step, Workspace& workspace, Operator& next)
      : fetch_(step.As<FetchStep>()),
        context_(workspace.context),
        next_(&next),
        relation_(context_->catalog[fetch_->relation]),
        weights_(relation_->weights, context_->pager),
        lineage_(*relation_, context_->pager) {
    for (const ColumnSlot& own : fetch_->columns)
      readers_.emplace_back(relation_->columns[own.column].values, context_->pager);
    if (fetch_->events == FetchStep::Events::kMarginals)
      marginals_ = context_->independence->NewMarginalReader();
    if (fetch_->events != FetchStep::Events::kWeights) return;
    dictionary_.resize(relation_->weight_dictionary.size);
    ArrayReader(relation_->weight_dictionary, context_->pager).Read(0, dictionary_);
    for (Datum& cell : dictionary_) cell = EventOfWeight(TupleWeight::FromDatum(cell)).cell();
  }

  void Push(Batch& batch) override {
    Tick(batch.size);
    rows_.resize(batch.size);
    std::transform(batch.slots[fetch_->row].data(), batch.slots[fetch_->row].data() + batch.size,
                   rows_.begin(), [](Datum row) { return static_cast<Row>(row); });
    for (std::size_t i = 0; i < readers_.size(); ++i) {
      std::vector<Datum>& values = batch.slots[fetch_->columns[i].slot];
      values.resize(batch.size);
      readers_[i].Read(rows_, values.data());
    }
    if (fetch_->event != kNoSlot) ReadEvents(batch.slots[fetch_->event]);
    next_->Push(batch);
  }

 private:
  void ReadEvents(std::vector<Datum>& cells) {
    cells.resize(rows_.size());
    if (marginals_) return ReadMarginalsInto(cells);
    if (fetch_->events == FetchStep::Events::kMixed) {
      std::ranges::transform(rows_, cells.begin(), [&](Row row) {
        return context_->independence->EventOf(fetch_->relation, lineage_[row]).cell();
      });
      return;
    }
    weights_.Read(rows_, cells.data());
    if (dictionary_.empty()) {
      for (Datum& cell : cells) cell = EventOfWeight(TupleWeight::FromDatum(cell)).cell();
      return;
    }
    const std::span<const Datum> events = dictionary_;
    for (Datum& cell : cells) {
      if (static_cast<std::size_t>(cell) >= events.size())
        ThrowCorrupt("a weight is not in its dictionary");
      cell = events[static_cast<std::size_t>(cell)];
    }
  }

  void ReadMarginalsInto(std::vector<Datum>& cells) {
    std::vector<VariableId> variables;
    variables.reserve(cells.size());
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const Formula formula = lineage_[rows_[i]];
      cells[i] = Event::Of(formula).cell();
      if (!formula.is_constant()) variables.push_back(formula.variable());
    }
    std::vector<double> probabilities(variables.size());
    marginals_(variables, probabilities);
    for (std::size_t i = 0, next = 0; i < cells.size(); ++i) {
      if (!Event(cells[i]).is_formula()) continue;
      cells[i] = Event::Of(probabilities[next], 1 - probabilities[next]).cell();
      ++next;
    }
  }

  const FetchStep* fetch_;
  const EvalContext* context_;
  Operator* next_;
  const Relation* relation_;
  std::vector<ArrayReader> readers_;
  ArrayReader weights_;
  /// The event of each weight, if the relation has few.
  std::vector<Datum> dictionary_;
  RowLineage lineage_;
  Independence::MarginalReader marginals_;
  std::vector<Row> rows_;
};

}  // namespace

std::unique_ptr<Operator> MakeFetch(const Step& step, Workspace& workspace, Operator& next) {
  return std::make_unique<Fetch>(step, workspace, next);
}

}  // namespace mvdb
