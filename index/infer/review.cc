#include "index/infer/review.h"

#include <algorithm>
#include <bit>
#include <queue>

namespace mvdb {
namespace {

class Reviewer {
 public:
  Reviewer(const Estimator::Traces& worlds, const Lists<std::uint32_t>& keys)
      : worlds_(&worlds), keys_(&keys), seen_(keys.size()) {
    for (std::uint32_t i = 0; i < keys.size(); ++i) {
      means_.push_back(MeanOfBoth(i, i));
      variances_.push_back(means_[i] * (1 - means_[i]));
    }
    left_ = variances_;
    const std::size_t key_count =
        keys.items.empty() ? 0 : std::ranges::max(keys.items) + std::size_t{1};
    members_ = Lists<std::uint32_t>::Gather(key_count, [&](auto add) {
      for (std::uint32_t i = 0; i < keys.size(); ++i) {
        for (const std::uint32_t key :
             variances_[i] > 0 ? keys[i] : std::span<const std::uint32_t>())
          add(key, i);
      }
    });
    seen_keys_.resize(key_count);
  }

  /// A gain only falls, so one that is still the best when it is worked out again is chosen.
  std::vector<ReviewChoice> Choose(std::size_t count) {
    std::priority_queue<std::pair<double, std::int64_t>> queue;
    for (std::uint32_t i = 0; i < means_.size(); ++i) {
      if (variances_[i] > 0) queue.emplace(GainOf(i), -std::int64_t{i});
    }
    std::vector<ReviewChoice> choices;
    while (choices.size() < count && !queue.empty()) {
      const auto formula = static_cast<std::uint32_t>(-queue.top().second);
      queue.pop();
      const double gain = GainOf(formula);
      if (!queue.empty() && gain < queue.top().first) {
        queue.emplace(gain, -std::int64_t{formula});
      } else if (gain > 1e-9) {
        choices.push_back({formula, gain});
        for (const auto& [other, share] : related_) left_[other] *= 1 - share;
      }
    }
    return choices;
  }

 private:
  double MeanOfBoth(std::uint32_t a, std::uint32_t b) const {
    const std::span<const std::uint64_t> first = worlds_->words[a];
    const std::span<const std::uint64_t> second = worlds_->words[b];
    int count = 0;
    Tick(first.size());
    for (std::size_t i = 0; i < first.size(); ++i) count += std::popcount(first[i] & second[i]);
    return count / worlds_->count;
  }

  /// Leaves in `related_` the formulas that it explains a share of. The search goes on through
  /// those that it explains most of, and takes a small share for noise.
  double GainOf(std::uint32_t formula) {
    constexpr std::size_t kMostCompared = 1024;
    constexpr double kNoise = 0.02;
    related_.assign(1, {formula, 1});
    seen_[formula] = ++search_;
    for (std::size_t next = 0, compared = 0; next < related_.size() && compared < kMostCompared;
         ++next) {
      if (related_[next].second < 0.5) continue;
      for (const std::uint32_t key : (*keys_)[related_[next].first]) {
        if (members_[key].size() > kMostCompared ||
            std::exchange(seen_keys_[key], search_) == search_)
          continue;
        for (const std::uint32_t other : members_[key]) {
          if (std::exchange(seen_[other], search_) == search_) continue;
          ++compared;
          const double covariance = MeanOfBoth(formula, other) - (means_[formula] * means_[other]);
          const double share =
              std::min(1.0, covariance * covariance / variances_[formula] / variances_[other]);
          if (share > kNoise) related_.emplace_back(other, share);
        }
      }
    }
    double gain = 0;
    for (const auto& [other, share] : related_) gain += share * left_[other];
    return gain;
  }

  const Estimator::Traces* worlds_;
  const Lists<std::uint32_t>* keys_;
  /// By key, the formulas that vary.
  Lists<std::uint32_t> members_;
  std::vector<std::uint64_t> seen_keys_;
  // By formula. What is `left` of a variance is not yet explained.
  std::vector<double> means_;
  std::vector<double> variances_;
  std::vector<double> left_;
  std::vector<std::uint64_t> seen_;
  std::uint64_t search_ = 0;
  std::vector<std::pair<std::uint32_t, double>> related_;
};

}  // namespace

std::vector<ReviewChoice> ChooseForReview(const Estimator::Traces& worlds,
                                          const Lists<std::uint32_t>& keys, std::size_t count) {
  return Reviewer(worlds, keys).Choose(count);
}

}  // namespace mvdb
