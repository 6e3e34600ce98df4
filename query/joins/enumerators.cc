// The steps that bind one slot to each of many values without reading a relation's rows.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/running/work.h"
#include "base/text/text.h"
#include "query/joins/operator.h"

namespace mvdb {
namespace {

class Enumerator : public Operator {
 public:
  Enumerator(const Step& step, Slot target, Workspace& workspace, Operator& next)
      : step_(&step),
        target_(target),
        workspace_(&workspace),
        next_(&next),
        out_{Columns(workspace.slot_count)} {}

  void Push(Batch& batch) final {
    for (std::uint32_t row = 0; row < batch.size; ++row) Enumerate(batch, row);
    Flush(batch);
  }

 protected:
  /// Calls Add for each value that extends one match.
  virtual void Enumerate(const Batch& batch, std::uint32_t row) = 0;

  void Add(const Batch& batch, std::uint32_t row, Datum value) {
    parents_.push_back(row);
    values_.push_back(value);
    if (values_.size() == tuning.batch_rows) Flush(batch);
  }

  const Step& step() const { return *step_; }
  Workspace& workspace() const { return *workspace_; }

 private:
  void Flush(const Batch& batch) {
    if (values_.empty()) return;
    Tick(values_.size());
    CopyCarried(batch, parents_, step_->carried, out_);
    out_.slots[target_].swap(values_);
    parents_.clear();
    values_.clear();
    next_->Push(out_);
  }

  const Step* step_;
  Slot target_;
  Workspace* workspace_;
  Operator* next_;
  std::vector<std::uint32_t> parents_;
  std::vector<Datum> values_;
  Batch out_;
};

class RangeEnumerator final : public Enumerator {
 public:
  RangeEnumerator(const Step& step, Workspace& workspace, Operator& next, const Morsel* morsel)
      : Enumerator(step, step.As<RangeStep>()->range->slot, workspace, next), morsel_(morsel) {}

 private:
  void Enumerate(const Batch& batch, std::uint32_t row) override {
    const Interval interval = IntervalOf(*step().As<RangeStep>()->range, batch, row, workspace());
    const std::uint64_t end = morsel_ != nullptr ? morsel_->end : interval.count;
    for (std::uint64_t i = morsel_ != nullptr ? morsel_->begin : 0; i < end; ++i) {
      Add(batch, row, interval.first + static_cast<Datum>(i));
    }
  }

  const Morsel* morsel_;
};

class TextSearch final : public Enumerator {
 public:
  TextSearch(const Step& step, Workspace& workspace, Operator& next)
      : Enumerator(step, step.As<SearchStep>()->like->left.index, workspace, next) {}

 private:
  void Enumerate(const Batch& batch, std::uint32_t row) override {
    const EvalContext& context = *workspace().context;
    const SearchStep& search = *step().As<SearchStep>();
    const Column& column = context.catalog[search.relation]->columns[search.column];
    ValueRange texts{column.stats.min, column.stats.max};
    texts.Include(column.appended.range);
    if (context.constants[search.like->right.index] == kMissing) return;
    const LikePattern pattern(context.texts->Text(context.constants[search.like->right.index]),
                              false);
    for (const IndexRange range :
         context.texts->Candidates(pattern.Pieces(), texts.min, texts.max)) {
      for (Datum id = range.begin; id < range.end; ++id) {
        Tick();
        if (pattern.Matches(context.texts->Text(id))) Add(batch, row, id);
      }
    }
  }
};

using Wide = __int128_t;

/// The nearest integer within a bound. `inward` is 1 for a lower bound and -1 for an upper one.
Wide IntegerWithin(const RangeBound& bound, Datum value, int inward) {
  if (bound.value.type == Type::kInt) return Wide{value} + (bound.strict ? inward : 0);
  const double number = std::clamp(ToDouble(value), -0x1p100, 0x1p100);
  const double whole = inward > 0 ? std::ceil(number) : std::floor(number);
  return static_cast<Wide>(whole) + (bound.strict && whole == number ? inward : 0);
}

}  // namespace

Interval IntervalOf(const Range& range, const Batch& batch, std::size_t row, Workspace& workspace) {
  const Datum low = workspace.expressions.Evaluate(range.low.value, batch, row);
  const Datum high = workspace.expressions.Evaluate(range.high.value, batch, row);
  if (low == kMissing || high == kMissing) return {};
  const Wide first = IntegerWithin(range.low, low, 1);
  const Wide last = IntegerWithin(range.high, high, -1);
  if (first > last) return {};
  const Budget::Limit& limit = workspace.context->budget->range();
  if (last - first >= limit.amount) {
    throw workspace.context->program->source.ErrorAt(
        range.high.value.at, ErrorCode::kLimit,
        fmt::format("this range has more than {} integers{}",
                    WithCommas(static_cast<std::uint64_t>(limit.amount)),
                    RaiseHint(limit.setting)));
  }
  const bool overflows = first != static_cast<Datum>(first) || last != static_cast<Datum>(last);
  if (overflows || (first <= kMissing && kMissing <= last)) {
    throw Failure{&range.high.value,
                  overflows ? ArithmeticFault::kIntegerOverflow : ArithmeticFault::kReservedInteger}
        .ToError(*workspace.context->program);
  }
  return {static_cast<Datum>(first), static_cast<std::uint64_t>(last - first + 1)};
}

std::unique_ptr<Operator> MakeRange(const Step& step, Workspace& workspace, Operator& next,
                                    const Morsel* morsel) {
  return std::make_unique<RangeEnumerator>(step, workspace, next, morsel);
}

std::unique_ptr<Operator> MakeSearch(const Step& step, Workspace& workspace, Operator& next) {
  return std::make_unique<TextSearch>(step, workspace, next);
}

}  // namespace mvdb
