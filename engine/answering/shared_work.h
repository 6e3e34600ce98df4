#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/running/work.h"
#include "index/infer/inference.h"
#include "index/tuning.h"

namespace mvdb {

/// Watches what a list of formulas costs as they are solved in turn. When the rest would cost far
/// more than any attempt so far, it tries them together, for no more than they would cost alone. So
/// all the rows of a chain of n steps cost n, and not n squared.
class SharedWork {
 public:
  SharedWork(Inference& inference, std::span<const Formula> formulas)
      : inference_(&inference), formulas_(formulas) {}

  /// The probability at `place`, if it is known. Places ascend, and the caller solves the others.
  std::optional<Estimate> Next(std::size_t place) {
    if (!IsKnown(place) && solved_ > 0) Consider(place);
    if (IsKnown(place)) return Estimate{masses_[place].value_or(Mass()).yes.ToDouble()};
    ++solved_;
    return std::nullopt;
  }

 private:
  bool IsKnown(std::size_t place) const { return place < masses_.size() && masses_[place]; }

  void Consider(std::size_t place) {
    const std::uint64_t each = (WorkDone() - start_) / solved_;
    const std::size_t left = formulas_.size() - place;
    if (each < tuning::kStepsWorthSharing || left < tuning::kFewestSolvedTogether ||
        each * left < 4 * allowed_)
      return;
    const std::uint64_t before = WorkDone();
    masses_.resize(formulas_.size());
    inference_->SolveTogether(formulas_.subspan(place), allowed_ = each * left,
                              std::span(masses_).subspan(place));
    const std::uint64_t spent = WorkDone() - before;
    start_ += spent;
    if (spent < allowed_) allowed_ = kNever;  // What is left could not be solved so with any time.
  }

  static constexpr std::uint64_t kNever = std::uint64_t{1} << 60;

  Inference* inference_;
  std::span<const Formula> formulas_;
  std::vector<std::optional<Mass>> masses_;
  std::uint64_t start_ = WorkDone();
  std::uint64_t solved_ = 0;
  std::uint64_t allowed_ = 0;
};

}  // namespace mvdb
