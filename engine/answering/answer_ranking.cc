#include "engine/answering/answer_ranking.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace mvdb {
namespace {

/// Generous, to cover the spare room of a vector and the reply's own copy.
std::size_t BytesHeld(const Answer& answer) {
  std::size_t bytes = (3 * sizeof answer) + BytesOf(answer.values);
  for (const Value& value : answer.values) {
    if (const auto* text = std::get_if<std::string>(&value)) bytes += 2 * text->size();
  }
  return bytes;
}

}  // namespace

/// Values of one column differ in type only when one is missing, which is the first alternative.
std::partial_ordering CompareCells(const Value& a, const Value& b) {
  return a.index() != b.index() ? b.index() <=> a.index() : a <=> b;
}

bool AreTied(double a, double b) {
  if (a == b) return true;
  if (std::abs(a - b) > 1e-10 * a || a < 1e-290) return false;
  const auto rounded = [](double number) {
    const double scale = std::pow(10, 11 - std::floor(std::log10(number)));
    return std::nearbyint(number * scale) / scale;
  };
  return rounded(a) == rounded(b);
}

bool Precedes(const Answer& a, const Answer& b) {
  return RanksBefore(a.probability, b.probability, a.values.size(), [&](std::size_t column) {
    return CompareCells(a.values[column], b.values[column]);
  });
}

void AnswerRanking::Add(Answer& answer) {
  memory_.Cover(bytes_ += BytesHeld(answer));
  answers_.push_back(std::move(answer));
  if (limit_ && answers_.size() / 2 > *limit_) DropSurplus();
}

void AnswerRanking::DropSurplus() {
  if (!limit_ || answers_.size() <= *limit_) return;
  const auto surplus = answers_.begin() + static_cast<std::ptrdiff_t>(*limit_);
  std::nth_element(answers_.begin(), surplus, answers_.end(), Precedes);
  std::for_each(surplus, answers_.end(),
                [&](const Answer& answer) { bytes_ -= BytesHeld(answer); });
  answers_.erase(surplus, answers_.end());
}

std::vector<Answer> AnswerRanking::Finish() {
  DropSurplus();
  std::ranges::sort(answers_, Precedes);
  return std::move(answers_);
}

}  // namespace mvdb
