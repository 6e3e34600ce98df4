#pragma once

#include <functional>
#include <vector>

#include "mvdb/request.h"
#include "query/expressions/expression.h"

namespace mvdb {

/// Shows solved answers as a Listing says: with its columns, in its order, and within its limit.
/// For one thread.
class AnswerListing {
 public:
  /// Is given an answer, and the number that it was added with.
  using Sink = std::function<void(Answer&, std::size_t)>;

  /// `limit` is the request's. All must outlive it.
  AnswerListing(const Listing& listing, std::size_t columns, const EvalContext& context,
                std::optional<std::uint64_t> limit, Sink sink);

  /// Takes the answer in one of the rows, whose values it fills in. False once no more are needed.
  bool Add(const Rows& rows, std::size_t row, Answer& answer, std::size_t number = 0);
  /// Hands on those that had to wait for the rest.
  void Finish();

 private:
  std::optional<std::uint64_t> CountOf(const std::optional<Expr>& count, std::string_view clause);
  void Show(std::size_t row, Answer& answer, std::size_t number);

  const Listing* listing_;
  const EvalContext* context_;
  ExpressionEvaluator expressions_;
  Sink sink_;
  /// The cells of those that wait, and last their probabilities.
  Batch batch_;
  bool waits_;
  /// By row: the numbers of those that wait, and how those that are not exact were found.
  std::vector<std::size_t> numbers_;
  std::map<std::size_t, Answer> inexact_;
  /// That of all the others.
  Method method_ = Method::kExact;
  std::uint64_t offset_ = 0;
  std::uint64_t end_ = 0;
  std::uint64_t seen_ = 0;
  Reservation memory_;
};

}  // namespace mvdb
