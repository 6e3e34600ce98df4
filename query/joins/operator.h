#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "config/tuning.h"
#include "query/expressions/context.h"
#include "query/expressions/expression.h"
#include "query/joins/failure_judge.h"

// Matches flow through a plan's steps a batch at a time. A batch's index lookups are independent,
// so the processor overlaps their cache misses, which is most of what a large join costs.

namespace mvdb {

/// Receives batches, in the order of the plan's first step.
class Operator {
 public:
  virtual ~Operator() = default;

  /// May change `batch`, which is never empty.
  virtual void Push(Batch& batch) = 0;
  /// Hands on what it has held back. More batches may follow, which are then on their own.
  virtual void Finish() {}
};

/// A share of the first generator.
struct Morsel {
  /// For a range, offsets into it.
  std::uint64_t begin = 0;
  std::uint64_t end = 0;
  /// For a probe, as in RowRanges.
  std::vector<IndexRange> ranges;
  std::shared_ptr<const std::vector<Row>> listed;
};

/// What the operators of one thread share.
struct Workspace {
  Workspace(const EvalContext& eval_context, const Rule& evaluated, std::size_t slots,
            Lineage& gates, FailureJudge* failure_judge)
      : context(&eval_context),
        rule(&evaluated),
        slot_count(slots),
        lineage(&gates),
        expressions(eval_context),
        judge(failure_judge) {}

  /// Throws if an expression of the body has failed, since the last call, in a way that counts.
  void JudgeFailures() {
    if (expressions.has_failures()) judge->Judge(expressions.TakeFailures());
  }

  const EvalContext* context;
  const Rule* rule;
  std::size_t slot_count;
  Lineage* lineage;
  ExpressionEvaluator expressions;
  FailureJudge* judge;
  /// If set, it may take over a probe, by returning an operator.
  std::function<std::unique_ptr<Operator>(const Step&, Operator& next)> make_probe;
};

/// The operators for a line of steps, ending in `sink`.
class Pipeline final : public Operator {
 public:
  /// A `morsel` may be changed between batches, and must outlive it.
  Pipeline(std::span<const Step> steps, Workspace& workspace, Operator& sink,
           const Morsel* morsel = nullptr);

  void Push(Batch& batch) override { first_->Push(batch); }
  /// It leaves the sink as it is.
  void Finish() override;

 private:
  std::vector<std::unique_ptr<Operator>> operators_;
  Operator* first_;
};

std::unique_ptr<Operator> MakeProbe(const Step& step, Workspace& workspace, Operator& next,
                                    const Morsel* morsel);
std::unique_ptr<Operator> MakeRange(const Step& step, Workspace& workspace, Operator& next,
                                    const Morsel* morsel);
std::unique_ptr<Operator> MakeFetch(const Step& step, Workspace& workspace, Operator& next);
std::unique_ptr<Operator> MakeConjoin(const Step& step, Workspace& workspace, Operator& next);
std::unique_ptr<Operator> MakeWeigh(const Step& step, Workspace& workspace, Operator& next);
std::unique_ptr<Operator> MakeFold(const Step& step, Workspace& workspace, Operator& next);
std::unique_ptr<Operator> MakeSearch(const Step& step, Workspace& workspace, Operator& next);
std::unique_ptr<Operator> MakeExists(const Step& step, Workspace& workspace, Operator& next);

/// The first integer of a range for one match, and how many there are. Throws past `max_range`.
struct Interval {
  Datum first = 0;
  std::uint64_t count = 0;
};
Interval IntervalOf(const Range& range, const Batch& batch, std::size_t row, Workspace& workspace);

/// Cuts the first generator of a plan between its runs. `size_for` says how many of so many rows
/// each morsel should have. There is none if the plan is to be run whole.
std::vector<Morsel> CutMorsels(const Plan& plan, Workspace& workspace,
                               const std::function<std::uint64_t(std::uint64_t)>& size_for);

/// Starts `out` with the `carried` slots of the matches at `parents`.
void CopyCarried(const Batch& in, std::span<const std::uint32_t> parents,
                 std::span<const Slot> carried, Batch& out);

}  // namespace mvdb
