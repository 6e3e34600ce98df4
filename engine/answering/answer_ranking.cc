#include "engine/answering/answer_ranking.h"

#include <algorithm>
#include <boost/sort/pdqsort/pdqsort.hpp>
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
std::partial_ordering CompareCells(const Value& a, const Value& b, Type type) {
  if (a.index() != b.index()) return b.index() <=> a.index();
  const auto* one = std::get_if<std::string>(&a);
  if (one == nullptr || !IsDecimal(type)) return a <=> b;
  // They have equally many digits after the point.
  const auto& other = std::get<std::string>(b);
  const bool is_negative = one->starts_with('-');
  if (is_negative != other.starts_with('-')) return other.starts_with('-') <=> is_negative;
  const auto by_size = one->size() != other.size() ? one->size() <=> other.size() : *one <=> other;
  return is_negative ? 0 <=> by_size : by_size;
}

double ToTiedDigits(double probability) {
  if (probability < 1e-290) return probability;
  const double scale = std::pow(10, 11 - std::floor(std::log10(probability)));
  return std::nearbyint(probability * scale) / scale;
}

bool AreTied(double a, double b) {
  return a == b || (std::abs(a - b) <= 1e-10 * a && ToTiedDigits(a) == ToTiedDigits(b));
}

bool Precedes(const Answer& a, const Answer& b, std::span<const Type> types) {
  return RanksBefore(a.probability, b.probability, a.values.size(), [&](std::size_t column) {
    return CompareCells(a.values[column], b.values[column], types[column]);
  });
}

void AnswerRanking::Add(Answer& answer) {
  if (is_ordered_ && answers_.size() == limit_) return;
  memory_.Cover(bytes_ += BytesHeld(answer));
  answers_.push_back(std::move(answer));
  if (limit_ && answers_.size() / 2 > *limit_) DropSurplus();
}

void AnswerRanking::DropSurplus() {
  if (!limit_ || answers_.size() <= *limit_) return;
  const auto surplus = answers_.begin() + static_cast<std::ptrdiff_t>(*limit_);
  std::nth_element(answers_.begin(), surplus, answers_.end(),
                   [&](const Answer& a, const Answer& b) { return Precedes(a, b, types_); });
  std::for_each(surplus, answers_.end(),
                [&](const Answer& answer) { bytes_ -= BytesHeld(answer); });
  answers_.erase(surplus, answers_.end());
}

std::vector<Answer> AnswerRanking::Finish() {
  DropSurplus();
  if (is_ordered_ || answers_.size() < 2) return std::move(answers_);
  // Answers are large and their values lie elsewhere, so only those that tie are compared.
  using Key = std::pair<double, std::size_t>;
  std::vector<Key> keys;
  keys.reserve(answers_.size());
  for (const Answer& answer : answers_) keys.emplace_back(answer.probability, keys.size());
  Tick(16 * keys.size());
  boost::sort::pdqsort_branchless(keys.begin(), keys.end(),
                                  [](const Key& a, const Key& b) { return a.first > b.first; });
  std::vector<Answer> ranked;
  ranked.reserve(keys.size());
  for (auto begin = keys.begin(), end = begin; begin != keys.end(); begin = end) {
    for (++end; end != keys.end() && AreTied(begin->first, end->first);) ++end;
    std::sort(begin, end, [&](const Key& a, const Key& b) {
      const std::vector<Value>& one = answers_[a.second].values;
      const std::vector<Value>& other = answers_[b.second].values;
      return RanksBefore(0, 0, one.size(),
                         [&](std::size_t i) { return CompareCells(one[i], other[i], types_[i]); });
    });
    for (const Key& key : std::span(begin, end)) ranked.push_back(std::move(answers_[key.second]));
  }
  return ranked;
}

}  // namespace mvdb
