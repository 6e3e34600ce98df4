#include <algorithm>

#include "base/running/work.h"
#include "query/joins/operator.h"
#include "query/joins/row_ranges.h"

namespace mvdb {
namespace {

class Filter final : public Operator {
 public:
  Filter(const Step& step, Workspace& workspace, Operator& next)
      : step_(&step), workspace_(&workspace), next_(&next) {}

  void Push(Batch& batch) override {
    Tick(batch.size);
    workspace_->expressions.Select(*step_->As<FilterStep>()->condition, batch, kept_);
    batch.Keep(kept_, step_->carried);
    if (batch.size > 0) next_->Push(batch);
  }

 private:
  const Step* step_;
  Workspace* workspace_;
  Operator* next_;
  std::vector<std::uint32_t> kept_;
};

class Between final : public Operator {
 public:
  Between(const Step& step, Workspace& workspace, Operator& next)
      : step_(&step), workspace_(&workspace), next_(&next) {}

  void Push(Batch& batch) override {
    const BetweenStep& between = *step_->As<BetweenStep>();
    Tick(batch.size);
    ValueRange datums = kAllDatums;
    for (const ColumnBound& bound : between.bounds)
      NarrowToBound(bound, workspace_->expressions.Evaluate(*bound.value, batch, 0),
                    bound.value->type, datums);
    ListRowsBetween(std::span(batch.slots[between.slot]).first(batch.size), datums.min, datums.max,
                    truths_, kept_);
    batch.Keep(kept_, step_->carried);
    if (batch.size > 0) next_->Push(batch);
  }

 private:
  const Step* step_;
  Workspace* workspace_;
  Operator* next_;
  std::vector<Truth> truths_;
  std::vector<std::uint32_t> kept_;
};

class FrequentKeys final : public Operator {
 public:
  FrequentKeys(const Step& step, Workspace& workspace, Operator& next)
      : step_(&step),
        keys_(step.As<FrequentKeysStep>()),
        index_(workspace.context->catalog[keys_->relation]->columns[keys_->column],
               workspace.context->pager),
        next_(&next) {
    for (const Condition* threshold : keys_->thresholds) {
      const Datum bound = workspace.context->constants[threshold->right.index];
      // A missing bound says nothing, and one above it could overflow.
      if (bound < kMissing)
        least_ = std::max(least_, bound + (threshold->comparator == Comparator::kGreater ? 1 : 0));
    }
    // The index does not count the rows that changes have appended.
    if (workspace.context->catalog[keys_->relation]->appended_rows > 0) least_ = 0;
  }

  void Push(Batch& batch) override {
    if (least_ > 1) DropRare(batch);
    if (batch.size > 0) next_->Push(batch);
  }

 private:
  void DropRare(Batch& batch) {
    const std::vector<Datum>& keys = batch.slots[keys_->key];
    runs_.resize(batch.size);
    index_.Find(keys, runs_);
    kept_.resize(batch.size);
    std::size_t count = 0;
    for (std::uint32_t row = 0; row < batch.size; ++row) {
      kept_[count] = row;
      count += runs_[row].end - runs_[row].begin >= least_ || keys[row] == kMissing ? 1 : 0;
    }
    batch.Keep(std::span(kept_).first(count), step_->carried);
  }

  const Step* step_;
  const FrequentKeysStep* keys_;
  ColumnIndexReader index_;
  Operator* next_;
  Datum least_ = 0;
  std::vector<IndexRange> runs_;
  std::vector<std::uint32_t> kept_;
};

class Assign final : public Operator {
 public:
  Assign(const Step& step, Workspace& workspace, Operator& next)
      : step_(&step), workspace_(&workspace), next_(&next) {}

  void Push(Batch& batch) override {
    const AssignStep& assign = *step_->As<AssignStep>();
    std::vector<Datum>& values = batch.slots[assign.target];
    Tick(batch.size);
    if (assign.must_equal) {
      const Type type = workspace_->rule->slot_types[assign.target];
      values.resize(batch.size);
      for (std::size_t row = 0; row < batch.size; ++row)
        values[row] = workspace_->expressions.EvaluateAs(type, *assign.value, batch, row);
      if (std::ranges::find(values, kMissing) != values.end()) DropMissing(batch, values);
    } else {
      if (assign.is_final) workspace_->JudgeFailures();
      workspace_->expressions.EvaluateAll(*assign.value, batch, values);
      if (assign.is_final) workspace_->expressions.ThrowIfFailed();
    }
    if (batch.size > 0) next_->Push(batch);
  }

 private:
  void DropMissing(Batch& batch, std::vector<Datum>& values) const {
    std::vector<std::uint32_t> kept;
    for (std::uint32_t row = 0; row < batch.size; ++row) {
      if (values[row] != kMissing) kept.push_back(row);
    }
    batch.Keep(kept, step_->carried);
    std::erase(values, kMissing);
  }

  const Step* step_;
  Workspace* workspace_;
  Operator* next_;
};

template <typename... Case>
struct Overloaded : Case... {
  using Case::operator()...;
};
template <typename... Case>
Overloaded(Case...) -> Overloaded<Case...>;

std::unique_ptr<Operator> MakeOperator(const Step& step, Workspace& workspace, Operator& next,
                                       const Morsel* morsel) {
  using Made = std::unique_ptr<Operator>;
  return std::visit(
      Overloaded{[&](const ProbeStep&) {
                   Made own = workspace.make_probe ? workspace.make_probe(step, next) : nullptr;
                   return own ? std::move(own) : MakeProbe(step, workspace, next, morsel);
                 },
                 [&](const FetchStep&) { return MakeFetch(step, workspace, next); },
                 [&](const ConjoinStep&) { return MakeConjoin(step, workspace, next); },
                 [&](const WeighStep&) { return MakeWeigh(step, workspace, next); },
                 [&](const FoldStep&) { return MakeFold(step, workspace, next); },
                 [&](const RangeStep&) { return MakeRange(step, workspace, next, morsel); },
                 [&](const SearchStep&) { return MakeSearch(step, workspace, next); },
                 [&](const AssignStep&) -> Made {
                   return std::make_unique<Assign>(step, workspace, next);
                 },
                 [&](const FilterStep&) -> Made {
                   return std::make_unique<Filter>(step, workspace, next);
                 },
                 [&](const BetweenStep&) -> Made {
                   return std::make_unique<Between>(step, workspace, next);
                 },
                 [&](const FrequentKeysStep&) -> Made {
                   return std::make_unique<FrequentKeys>(step, workspace, next);
                 },
                 [&](const ExistsStep&) { return MakeExists(step, workspace, next); }},
      step.action);
}

}  // namespace

Pipeline::Pipeline(std::span<const Step> steps, Workspace& workspace, Operator& sink,
                   const Morsel* morsel)
    : first_(&sink) {
  const Step* driver = std::to_address(std::ranges::find_if(steps, &Step::is_generator));
  operators_.reserve(steps.size());
  for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
    operators_.push_back(
        MakeOperator(*step, workspace, *first_, &*step == driver ? morsel : nullptr));
    first_ = operators_.back().get();
  }
}

void Pipeline::Finish() {
  for (auto own = operators_.rbegin(); own != operators_.rend(); ++own) (*own)->Finish();
}

void CopyCarried(const Batch& in, std::span<const std::uint32_t> parents,
                 std::span<const Slot> carried, Batch& out) {
  out.size = parents.size();
  for (const Slot slot : carried) {
    const std::vector<Datum>& from = in.slots[slot];
    std::vector<Datum>& to = out.slots[slot];
    to.resize(parents.size());
    for (std::size_t i = 0; i < parents.size(); ++i) to[i] = from[parents[i]];
  }
}

}  // namespace mvdb
