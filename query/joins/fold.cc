// Aggregates matches as they come, and keeps only a few numbers for each group.

#include <algorithm>
#include <array>
#include <cmath>

#include "base/numbers/vectorised.h"
#include "base/running/work.h"
#include "config/tuning.h"
#include "query/joins/event.h"
#include "query/joins/key_table.h"
#include "query/joins/operator.h"

namespace mvdb {
namespace {

/// The probabilities that any and that none of some independent events holds. Nothing is
/// subtracted, so both keep their digits however small they are.
struct AnyOf {
  double any = 0;
  double none = 1;

  void Add(double yes, double no) {
    // Arithmetic on denormal numbers is slow, and a product would stay among them.
    constexpr double kNegligible = 1e-305;
    any += none * yes;
    none = none * no < kNegligible ? 0 : none * no;
  }
  void Add(Event event) { Add(event.yes(), event.no()); }
  Event event() const { return Event::Of(any, none); }
};

/// Several at once, which also keeps rounding from adding up over a long run.
MVDB_VECTORISED AnyOf FoldAll(std::span<const Datum> events) {
  constexpr std::size_t kLanes = 16;
  std::array<double, kLanes> any{};
  std::array<double, kLanes> none{};
  none.fill(1);
  for (; events.size() >= kLanes; events = events.subspan(kLanes)) {
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      const Event event(events[lane]);
      any[lane] += none[lane] * event.yes();
      none[lane] *= event.no();
    }
  }
  AnyOf all;
  for (std::size_t lane = 0; lane < kLanes; ++lane) all.Add(any[lane], none[lane]);
  for (const Datum cell : events) all.Add(Event(cell));
  return all;
}

/// A sum, and what rounding has lost of it.
struct LongSum {
  double high = 0;
  double low = 0;

  void Add(double value, double rest) {
    const double sum = high + value;
    const double added = sum - high;
    // An infinite term leaves a NaN here, and a sum that overflows does not.
    low += (std::isinf(sum) ? 0 : (high - (sum - added)) + (value - added)) + rest;
    high = sum;
  }
};

class Fold final : public Operator {
 public:
  Fold(const Step& step, Workspace& workspace, Operator& next)
      : step_(&step),
        fold_(step.As<FoldStep>()),
        workspace_(&workspace),
        next_(&next),
        is_sorted_(fold_->keys.size() == 1 && fold_->keys[0] == fold_->run),
        table_(fold_->keys.size()),
        carried_(step.carried.size()),
        out_{Columns(workspace.slot_count)},
        memory_(*workspace.context->budget) {}

  void Push(Batch& batch) override {
    Tick(batch.size);
    if (fold_->run == kNoSlot) return Add(batch, 0, batch.size);
    const std::vector<Datum>& runs = batch.slots[fold_->run];
    std::size_t begin = 0;
    if (size_ >= tuning.batch_rows / 2) {
      while (begin < batch.size && runs[begin] == run_) ++begin;
      Add(batch, 0, begin);
      if (begin < batch.size) Finish();
    }
    Add(batch, begin, batch.size);
    run_ = runs[batch.size - 1];
  }

  void Finish() override {
    std::ranges::stable_sort(formulas_, {}, &GroupFormula::group);
    std::span<const GroupFormula> formulas = formulas_;
    const std::size_t most = 2 * tuning.batch_rows;
    for (std::size_t first = 0; first < size_; first += most) {
      out_.size = std::min(most, size_ - first);
      for (std::size_t i = 0; i < carried_.size(); ++i)
        out_.slots[step_->carried[i]].assign(&carried_[i][first], &carried_[i][first] + out_.size);
      if (fold_->event != kNoSlot) WriteEvents(first, formulas);
      WriteSums(first);
      for (std::size_t i = 0; i < extremes_.size(); ++i)
        out_.slots[fold_->extremes[i].slot].assign(&extremes_[i][first],
                                                   &extremes_[i][first] + out_.size);
      next_->Push(out_);
    }
    size_ = 0;
    table_.Clear();
    events_.clear();
    sums_.clear();
    extremes_.clear();
    formulas_.clear();
  }

 private:
  struct GroupFormula {
    std::uint32_t group;
    Formula formula;
  };

  void Add(const Batch& batch, std::size_t begin, std::size_t end) {
    if (begin == end) return;
    Number(batch, begin, end);
    if (fold_->event != kNoSlot)
      AddEvents(std::span(batch.slots[fold_->event]).subspan(begin, end - begin));
    const std::size_t width = fold_->sums.size();
    sums_.resize(size_ * width);
    for (std::size_t sum = 0; sum < width; ++sum) {
      const Datum* highs = &batch.slots[fold_->sums[sum].high][begin];
      const Datum* lows = &batch.slots[fold_->sums[sum].low][begin];
      for (std::size_t i = 0; i < groups_.size(); ++i)
        sums_[(groups_[i] * width) + sum].Add(ToDouble(highs[i]), ToDouble(lows[i]));
    }
    AddExtremes(batch, begin);
    if (size_ > std::numeric_limits<Row>::max() / 2)
      throw workspace_->context->program->source.ErrorAt(
          workspace_->rule->at, ErrorCode::kLimit,
          "this rule has over 2^31 groups to hold at once");
    memory_.Cover(table_.bytes() + BytesOf(events_, sums_, formulas_) +
                  (size_ * (carried_.size() + extremes_.size()) * sizeof(Datum)) +
                  workspace_->lineage->bytes());
  }

  /// Finds the group of each match, and keeps the carried slots of each group's first.
  void Number(const Batch& batch, std::size_t begin, std::size_t end) {
    groups_.resize(end - begin);
    firsts_.resize(end - begin);
    std::uint32_t* const firsts = firsts_.data();
    const auto known = static_cast<std::uint32_t>(size_);
    std::uint32_t count = 0;
    if (is_sorted_) {
      const Datum* keys = &batch.slots[fold_->run][begin];
      Datum last = known == 0 ? ~keys[0] : run_;
      for (std::uint32_t i = 0; i < groups_.size(); ++i) {
        firsts[count] = i;
        count += std::exchange(last, keys[i]) != keys[i] ? 1 : 0;
        groups_[i] = known + count - 1;
      }
    } else if (fold_->keys.empty()) {
      std::ranges::fill(groups_, 0);
      firsts[0] = 0;
      count = 1 - known;
    } else {
      keys_.clear();
      for (const Slot slot : fold_->keys) keys_.push_back(batch.slots[slot].data());
      table_.InsertAll(keys_, begin, groups_);
      for (std::uint32_t i = 0; known + count < table_.size(); ++i) {
        firsts[count] = i;
        count += groups_[i] == known + count ? 1 : 0;
      }
    }
    size_ += count;
    for (std::size_t i = 0; i < carried_.size(); ++i) {
      carried_[i].resize(size_);
      const Datum* values = &batch.slots[step_->carried[i]][begin];
      Datum* kept = carried_[i].data() + known;
      for (std::uint32_t group = 0; group < count; ++group) kept[group] = values[firsts[group]];
    }
  }

  void AddEvents(std::span<const Datum> cells) {
    events_.resize(size_);
    if (HasFormula(cells)) {
      for (std::size_t i = 0; i < cells.size(); ++i) {
        const Event event(cells[i]);
        event.is_formula() ? formulas_.push_back({groups_[i], event.formula()})
                           : events_[groups_[i]].Add(event);
      }
    } else if (size_ == 1 || (is_sorted_ && groups_.front() == groups_.back())) {
      const AnyOf all = FoldAll(cells);
      events_[groups_[0]].Add(all.any, all.none);
    } else {
      AnyOf* const events = events_.data();
      for (std::size_t i = 0; i < cells.size(); ++i) events[groups_[i]].Add(Event(cells[i]));
    }
  }

  void AddExtremes(const Batch& batch, std::size_t begin) {
    extremes_.resize(fold_->extremes.size());
    for (std::size_t i = 0; i < extremes_.size(); ++i) {
      const auto [slot, type, is_greatest] = fold_->extremes[i];
      extremes_[i].resize(size_, kMissing);
      for (std::size_t row = 0; row < groups_.size(); ++row) {
        const Datum value = batch.slots[slot][begin + row];
        Datum& best = extremes_[i][groups_[row]];
        const bool is_less = type == Type::kFloat ? ToDouble(value) < ToDouble(best) : value < best;
        if (value != kMissing && (best == kMissing || is_less != is_greatest)) best = value;
      }
    }
  }

  /// Takes those of its groups off the front of `formulas`.
  void WriteEvents(std::size_t first, std::span<const GroupFormula>& formulas) {
    std::vector<Datum>& cells = out_.slots[fold_->event];
    cells.resize(out_.size);
    for (std::size_t i = 0; i < out_.size; ++i) cells[i] = events_[first + i].event().cell();
    std::vector<Formula> terms;
    while (!formulas.empty() && formulas[0].group < first + out_.size) {
      const std::uint32_t group = formulas[0].group;
      terms.assign(1, workspace_->context->independence->FormulaOf(events_[group].event()));
      for (; !formulas.empty() && formulas[0].group == group; formulas = formulas.subspan(1))
        terms.push_back(formulas[0].formula);
      cells[group - first] = Event::Of(workspace_->lineage->Or(terms)).cell();
    }
  }

  void WriteSums(std::size_t first) {
    const std::size_t width = fold_->sums.size();
    for (std::size_t sum = 0; sum < width; ++sum) {
      std::vector<Datum>& highs = out_.slots[fold_->sums[sum].high];
      std::vector<Datum>& lows = out_.slots[fold_->sums[sum].low];
      highs.resize(out_.size);
      lows.resize(out_.size);
      for (std::size_t i = 0; i < out_.size; ++i) {
        highs[i] = FromDouble(sums_[((first + i) * width) + sum].high);
        lows[i] = FromDouble(sums_[((first + i) * width) + sum].low);
      }
    }
  }

  const Step* step_;
  const FoldStep* fold_;
  Workspace* workspace_;
  Operator* next_;
  /// Whether each run is one group, so that no table is needed.
  bool is_sorted_;
  Datum run_ = 0;

  // The groups that it holds.
  std::size_t size_ = 0;
  KeyTable table_;
  Columns carried_;
  std::vector<AnyOf> events_;
  std::vector<LongSum> sums_;
  Columns extremes_;
  std::vector<GroupFormula> formulas_;

  // For the matches being added: their groups, and those that start one.
  std::vector<const Datum*> keys_;
  std::vector<std::uint32_t> groups_;
  std::vector<std::uint32_t> firsts_;
  Batch out_;
  Reservation memory_;
};

}  // namespace

std::unique_ptr<Operator> MakeFold(const Step& step, Workspace& workspace, Operator& next) {
  return std::make_unique<Fold>(step, workspace, next);
}

}  // namespace mvdb
