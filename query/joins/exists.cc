// Runs an inner pipeline for the matches of a batch, and gives each the OR of its inner matches.
// An inner pipeline that can do much work runs once for each distinct input.

#include <algorithm>
#include <numeric>

#include "query/joins/event.h"
#include "query/joins/key_table.h"
#include "query/joins/operator.h"

namespace mvdb {
namespace {

struct Outcome {
  bool matched = false;
  /// The bits of a formula, or in a lifted plan those of an Event.
  Event event{Formula::False().bits()};
};

/// Ends the inner pipeline. The inner matches of one outer match arrive together.
class OutcomeCollector final : public Operator {
 public:
  OutcomeCollector(const ExistsStep& step, Workspace& workspace, std::vector<Outcome>& outcomes)
      : parent_slot_(step.parent),
        event_slot_(step.event),
        lineage_slots_(LineageSlots(step.steps)),
        lineage_(workspace.lineage),
        outcomes_(&outcomes),
        conjuncts_(lineage_slots_.size()),
        memory_(*workspace.context->budget) {}

  void Push(Batch& batch) override {
    for (std::size_t row = 0; row < batch.size; ++row) {
      const auto parent = static_cast<std::size_t>(batch.slots[parent_slot_][row]);
      (*outcomes_)[parent].matched = true;
      if (event_slot_ != kNoSlot) (*outcomes_)[parent].event = Event(batch.slots[event_slot_][row]);
      if (lineage_slots_.empty()) continue;
      if (parent != parent_) Finish();
      parent_ = parent;
      for (std::size_t i = 0; i < conjuncts_.size(); ++i) {
        conjuncts_[i] =
            Formula::FromBits(static_cast<std::uint32_t>(batch.slots[lineage_slots_[i]][row]));
      }
      terms_.push_back(lineage_->And(conjuncts_));
    }
    if (!lineage_slots_.empty()) memory_.Cover(BytesOf(terms_) + lineage_->bytes());
  }

  void Finish() override {
    if (!terms_.empty()) (*outcomes_)[parent_].event = Event(lineage_->Or(terms_).bits());
    terms_.clear();
  }

 private:
  Slot parent_slot_;
  Slot event_slot_;
  std::vector<Slot> lineage_slots_;
  Lineage* lineage_;
  std::vector<Outcome>* outcomes_;
  std::size_t parent_ = 0;
  std::vector<Formula> conjuncts_;
  std::vector<Formula> terms_;
  Reservation memory_;
};

std::vector<Slot> ListSlots(const SlotSet& set, std::size_t slot_count) {
  std::vector<Slot> slots;
  for (Slot slot = 0; slot < slot_count; ++slot) {
    if (set[slot]) slots.push_back(slot);
  }
  return slots;
}

class Exists final : public Operator {
 public:
  Exists(const Step& step, Workspace& workspace, Operator& next)
      : step_(&step),
        exists_(step.As<ExistsStep>()),
        next_(&next),
        inputs_(ListSlots(step.reads, workspace.slot_count)),
        seen_(inputs_.size()),
        collector_(*exists_, workspace, outcomes_),
        inner_(exists_->steps, workspace, collector_),
        inner_batch_{Columns(workspace.slot_count)},
        memory_(*workspace.context->budget) {}

  void Push(Batch& batch) override {
    NumberInputs(batch);
    if (!fresh_.empty()) {
      const std::size_t first = outcomes_.size();
      outcomes_.resize(first + fresh_.size(),
                       exists_->event == kNoSlot ? Outcome() : Outcome{false, Event::Of(0, 1)});
      memory_.Cover(seen_.bytes() + BytesOf(outcomes_));
      CopyCarried(batch, fresh_, inputs_, inner_batch_);
      std::vector<Datum>& parents = inner_batch_.slots[exists_->parent];
      parents.resize(fresh_.size());
      std::iota(parents.begin(), parents.end(), static_cast<Datum>(first));
      inner_.Push(inner_batch_);
      inner_.Finish();
      collector_.Finish();
    }
    Apply(batch);
    if (batch.size > 0) next_->Push(batch);
  }

 private:
  /// Gives each match the number of its outcome, and lists the matches whose outcome is new.
  void NumberInputs(const Batch& batch) {
    numbers_.resize(batch.size);
    fresh_.clear();
    if (!step_->multiplies || !exists_->may_repeat) {
      outcomes_.clear();
      std::iota(numbers_.begin(), numbers_.end(), 0);
      fresh_ = numbers_;
      return;
    }
    std::vector<const Datum*> columns;
    columns.reserve(inputs_.size());
    for (const Slot slot : inputs_) columns.push_back(batch.slots[slot].data());
    std::uint32_t known = seen_.size();
    seen_.InsertAll(columns, 0, numbers_);
    for (std::uint32_t row = 0; row < batch.size; ++row) {
      if (numbers_[row] != known) continue;
      fresh_.push_back(row);
      ++known;
    }
  }

  /// A negated uncertain atom removes no candidate; it only changes when the match holds.
  void Apply(Batch& batch) {
    const bool keeps_all = exists_->negated && step_->lineage != kNoSlot;
    kept_.resize(batch.size);
    std::size_t count = 0;
    for (std::uint32_t row = 0; row < batch.size; ++row) {
      kept_[count] = row;
      count += keeps_all || outcomes_[numbers_[row]].matched != exists_->negated ? 1 : 0;
    }
    kept_.resize(count);
    batch.Keep(kept_, step_->carried);
    if (step_->lineage == kNoSlot) return;
    std::vector<Datum>& formulas = batch.slots[step_->lineage];
    formulas.resize(count);
    for (std::size_t i = 0; i < count; ++i) {
      const Event event = outcomes_[numbers_[kept_[i]]].event;
      formulas[i] = (exists_->negated ? !event : event).cell();
    }
  }

  const Step* step_;
  const ExistsStep* exists_;
  Operator* next_;
  std::vector<Slot> inputs_;
  KeyTable seen_;
  std::vector<Outcome> outcomes_;
  OutcomeCollector collector_;
  Pipeline inner_;
  Batch inner_batch_;
  std::vector<std::uint32_t> numbers_;
  std::vector<std::uint32_t> fresh_;
  std::vector<std::uint32_t> kept_;
  Reservation memory_;
};

}  // namespace

std::unique_ptr<Operator> MakeExists(const Step& step, Workspace& workspace, Operator& next) {
  return std::make_unique<Exists>(step, workspace, next);
}

}  // namespace mvdb
