#pragma once

#include <optional>
#include <vector>

#include "base/running/budget.h"
#include "mvdb/request.h"

namespace mvdb {

/// By falling probability, and ties by value with missing ones last.
bool Precedes(const Answer& a, const Answer& b);

/// Collects answers in that order. Under a limit it holds no more than twice that many.
class AnswerRanking {
 public:
  AnswerRanking(std::optional<std::uint64_t> limit, Budget& budget)
      : limit_(limit), memory_(budget) {}

  void Add(Answer& answer);
  std::vector<Answer> Finish();

 private:
  void DropSurplus();

  std::optional<std::uint64_t> limit_;
  std::vector<Answer> answers_;
  std::size_t bytes_ = 0;
  Reservation memory_;
};

}  // namespace mvdb
