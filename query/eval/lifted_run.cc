#include "query/eval/lifted_run.h"

#include <cmath>
#include <deque>

#include "base/running/ordered_work.h"
#include "base/types/decimal.h"
#include "config/tuning.h"
#include "query/groups/aggregate.h"
#include "query/groups/having.h"
#include "query/joins/event.h"
#include "storage/records/pager.h"

namespace mvdb {
namespace {

/// Ends a lifted plan, by turning its matches into tuples.
class TupleMaker final : public Operator {
 public:
  TupleMaker(const Plan::Output& output, Workspace& workspace, const RowSink& sink)
      : output_(&output),
        workspace_(&workspace),
        sink_(&sink),
        expressions_(*workspace.context),
        groups_{Columns(output.keys.size() + output.aggregates.size())} {}

  void Push(Batch& batch) override {
    const Rule& rule = *workspace_->rule;
    has_tuples_ = true;
    groups_.size = batch.size;
    auto column = groups_.slots.begin();
    for (const Slot slot : output_->keys)
      column++->assign(batch.slots[slot].data(), batch.slots[slot].data() + batch.size);
    for (std::size_t i = 0; i < rule.aggregates.size(); ++i, ++column) {
      column->resize(batch.size);
      for (std::size_t row = 0; row < batch.size; ++row)
        (*column)[row] = ValueOf(rule.aggregates[i], output_->aggregates[i], batch, row);
    }
    KeepHaving(rule, groups_, expressions_, *workspace_->context->program);
    if (groups_.size == 0) return;
    Rows rows = HeadRows(rule, groups_, expressions_);
    if (output_->event != kNoSlot)
      rows.lineage.assign(batch.slots[output_->event].data(),
                          batch.slots[output_->event].data() + batch.size);
    if (rule.is_expected && rule.body.uncertain())
      rows.lineage.assign(rows.size, Event::Of(1, 0).cell());
    rows.watermark = workspace_->lineage->gate_count();
    (*sink_)(rows);
  }

  /// As in SQL, an aggregate over nothing still has a value.
  void Finish() override {
    if (has_tuples_ || !output_->keys.empty() || output_->aggregates.empty()) return;
    Batch zeros{Columns(workspace_->slot_count, std::vector<Datum>(1)), 1};
    for (const Plan::Output::Aggregate& own : output_->aggregates) {
      if (own.extreme != kNoSlot) zeros.slots[own.extreme][0] = kMissing;
    }
    Push(zeros);
  }

 private:
  /// The two parts of a sum of integers are integers themselves, and exact.
  Datum ValueOf(const Expr& aggregate, const Plan::Output::Aggregate& parts, const Batch& batch,
                std::size_t row) const {
    if (parts.extreme != kNoSlot) return batch.slots[parts.extreme][row];
    const Program& program = *workspace_->context->program;
    const double high = ToDouble(batch.slots[parts.total.high][row]);
    const double low = ToDouble(batch.slots[parts.total.low][row]);
    if (std::isnan(high)) throw Failure{&aggregate, ArithmeticFault::kNotANumber}.ToError(program);
    const double total = std::isinf(high) ? high : high + low;
    if (workspace_->rule->is_expected)
      return FromDouble(total / static_cast<double>(PowerOfTen(ScaleOf(aggregate.type))));
    if (aggregate.op == Op::kCount) return static_cast<Datum>(total);
    const double count = ToDouble(batch.slots[parts.count.high][row]);
    if (count == 0) return kMissing;
    if (std::isinf(high) && !std::isnan(low))
      throw Failure{&aggregate, ArithmeticFault::kFloatOverflow}.ToError(program);
    if (aggregate.arguments[0].type == Type::kFloat)
      return FromDouble(aggregate.op == Op::kAvg ? total / count : total);
    return ExactTotal(aggregate, static_cast<__int128_t>(high) + static_cast<__int128_t>(low),
                      static_cast<__int128_t>(count), program);
  }

  const Plan::Output* output_;
  Workspace* workspace_;
  const RowSink* sink_;
  ExpressionEvaluator expressions_;
  Batch groups_;
  bool has_tuples_ = false;
};

/// What a helper thread has in place of the query's own readers. Its steps make no formula, and so
/// ask nothing of the context's other helpers.
struct HelperReaders {
  explicit HelperReaders(const EvalContext& query)
      : pager(*query.pager, *query.budget),
        texts(query.texts->Fork(pager, *query.budget)),
        context(query) {
    context.pager = &pager;
    context.texts = texts.get();
  }

  Pager pager;
  std::unique_ptr<Texts> texts;
  EvalContext context;
  /// It stays empty.
  Lineage lineage;
};

/// One thread's operators for the steps that are run a morsel at a time.
class MorselRunner final : public Operator {
 public:
  MorselRunner(const Rule& rule, std::span<const Step> steps, std::size_t slot_count,
               const EvalContext& context, Lineage& lineage, bool is_whole)
      : judge_(rule, context),
        workspace_(context, rule, slot_count, lineage, &judge_),
        pipeline_(steps, workspace_, *this, is_whole ? nullptr : &morsel_) {
    if (steps.empty()) return;
    live_ = steps.back().carried;
    for (Slot slot = 0; slot < slot_count; ++slot) {
      if (steps.back().writes[slot] || slot == steps.back().lineage) live_.push_back(slot);
    }
  }

  void Run(const Morsel& morsel, const OrderedWork<Batch>::Yield& yield) {
    morsel_ = morsel;
    yield_ = &yield;
    Batch start{Columns(workspace_.slot_count), 1};
    pipeline_.Push(start);
    pipeline_.Finish();
    workspace_.JudgeFailures();
  }

  void Push(Batch& batch) override {
    workspace_.JudgeFailures();
    Batch copy{Columns(batch.slots.size()), batch.size};
    for (const Slot slot : live_) copy.slots[slot] = batch.slots[slot];
    (*yield_)(std::move(copy));
  }

 private:
  FailureJudge judge_;
  Workspace workspace_;
  Morsel morsel_;
  Pipeline pipeline_;
  std::vector<Slot> live_;
  const OrderedWork<Batch>::Yield* yield_ = nullptr;
};

}  // namespace

void RunLifted(const Rule& rule, const Plan& plan, const EvalContext& context, Lineage& lineage,
               const RowSink& sink) {
  FailureJudge judge(rule, context);
  Workspace workspace(context, rule, plan.slot_count, lineage, &judge);
  std::vector<Morsel> morsels = CutMorsels(plan, workspace, [&](std::uint64_t rows) {
    const double share = tuning.query_morsel_rows / std::max(plan.cost, static_cast<double>(rows));
    return std::max<std::uint64_t>(1,
                                   static_cast<std::uint64_t>(share * static_cast<double>(rows)));
  });
  workspace.JudgeFailures();
  const bool is_whole = morsels.empty();
  if (is_whole) morsels.emplace_back();

  // From the first fold whose groups cross morsels, the steps are run by this thread alone.
  const auto merge = std::ranges::find_if(plan.steps, [](const Step& step) {
    const auto* fold = step.As<FoldStep>();
    return fold != nullptr && fold->run == kNoSlot && !fold->is_partial;
  });
  TupleMaker maker(plan.lifted.value(), workspace, sink);
  Pipeline rest(std::span(merge, plan.steps.end()), workspace, maker);

  constexpr std::size_t kMorselsForAThread = 2;
  const SpareCores cores(plan.parallel
                             ? static_cast<unsigned>(std::min<std::size_t>(
                                   context.query_threads - 1, morsels.size() / kMorselsForAThread))
                             : 0);
  const std::span shared(plan.steps.begin(), merge);
  std::deque<HelperReaders> helpers;
  std::deque<MorselRunner> runners;
  runners.emplace_back(rule, shared, plan.slot_count, context, lineage, is_whole);
  while (helpers.size() < cores.count()) {
    HelperReaders& helper = helpers.emplace_back(context);
    runners.emplace_back(rule, shared, plan.slot_count, helper.context, helper.lineage, is_whole);
  }
  OrderedWork<Batch>::Run(
      cores.count(), morsels.size(),
      [&](std::size_t morsel, unsigned worker, const auto& yield) {
        runners[worker].Run(morsels[morsel], yield);
      },
      [&](Batch& batch) { rest.Push(batch); });
  rest.Finish();
  maker.Finish();
}

}  // namespace mvdb
