#pragma once

#include <limits>
#include <optional>

#include "base/running/work.h"
#include "config/tuning.h"

namespace mvdb {

/// The one rule for work that several answers could share, such as conditioning on their evidence.
///
/// Nobody knows beforehand whether such work will pay. So answers go without it until they have
/// spent what it is expected to cost, and then it is done. As in the problem of ski rental, that
/// never costs much more than twice the better choice.
class SharingRule {
 public:
  /// Records what one more answer has spent without the shared work.
  void Charge(double steps) {
    spent_ += steps;
    ++answers_;
  }
  /// The same for `solve()`, whose result it returns.
  auto Charging(auto solve) {
    const std::uint64_t start = WorkDone();
    auto result = solve();
    Charge(static_cast<double>(WorkDone() - start));
    return result;
  }

  double spent() const { return spent_; }

  /// Whether shared work of about `price` steps is due.
  bool HasPaid(double price) const { return spent_ >= price + tuning.sharing_steps; }

  /// Where it is known how many answers are left, there is no need to wait for them. This gives the
  /// steps that they would take alone, if that is above `price` and far above the last offer.
  std::optional<double> Offer(double price, std::size_t answers_left) {
    const double saving = answers_ == 0 ? 0 : spent_ / answers_ * static_cast<double>(answers_left);
    if (saving < price + tuning.sharing_steps || saving < 4 * offered_) return std::nullopt;
    return offered_ = saving;
  }

 private:
  double spent_ = 0;
  double answers_ = 0;
  double offered_ = 0;
};

}  // namespace mvdb
