#include "engine/answering/listing/answer_ranking.h"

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

std::vector<std::uint32_t> RankedOrder(
    std::vector<std::pair<double, std::uint32_t>> keys, std::size_t columns,
    const std::function<std::partial_ordering(std::size_t, std::size_t, std::size_t)>& compare) {
  using Key = std::pair<double, std::uint32_t>;
  Tick(16 * keys.size());
  boost::sort::pdqsort_branchless(keys.begin(), keys.end(),
                                  [](const Key& a, const Key& b) { return a.first > b.first; });
  std::vector<std::uint32_t> order;
  order.reserve(keys.size());
  for (auto begin = keys.begin(), end = begin; begin != keys.end(); begin = end) {
    for (++end; end != keys.end() && AreTied(begin->first, end->first);) ++end;
    // Answers often come in the order of their values.
    boost::sort::pdqsort_branchless(begin, end,
                                    [](const Key& a, const Key& b) { return a.second < b.second; });
    boost::sort::pdqsort(begin, end, [&](const Key& a, const Key& b) {
      return RanksBefore(0, 0, columns,
                         [&](std::size_t i) { return compare(a.second, b.second, i); });
    });
    for (const Key& key : std::span(begin, end)) order.push_back(key.second);
  }
  return order;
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
  std::vector<std::pair<double, std::uint32_t>> keys;
  keys.reserve(answers_.size());
  for (const Answer& answer : answers_) keys.emplace_back(answer.probability, keys.size());
  std::vector<Answer> ranked;
  ranked.reserve(keys.size());
  const auto compare = [&](std::size_t one, std::size_t other, std::size_t i) {
    return CompareCells(answers_[one].values[i], answers_[other].values[i], types_[i]);
  };
  for (const std::uint32_t place : RankedOrder(std::move(keys), types_.size(), compare))
    ranked.push_back(std::move(answers_[place]));
  return ranked;
}

}  // namespace mvdb
