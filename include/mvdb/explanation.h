#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "request.h"

namespace mvdb {

struct ExplainRequest : Request {
  /// Explains only the answer with these values.
  std::optional<std::vector<Value>> answer;
  /// Lists at most this many tuples, and this many view tuples, for each answer.
  std::uint64_t top = 100;
};

/// An uncertain tuple behind an answer. Its probabilities are given the query's evidence.
struct ExplainedTuple {
  /// Such as `Advisor(17, 4)`.
  std::string name;
  /// Its odds in the model.
  double weight = 0;
  /// Whether the query reads it. Otherwise it matters through views or evidence.
  bool in_lineage = false;
  /// These four are unset behind a sampled answer.
  std::optional<double> probability;
  /// The answer's probability given the tuple, and given its absence; unset where that is
  /// impossible.
  std::optional<double> if_present;
  std::optional<double> if_absent;
  /// `if_present - if_absent`.
  std::optional<double> influence;
  /// Set only for a weight beyond the range of a double: its natural logarithm.
  std::optional<double> log_weight;
};

struct ExplainedView {
  std::string name;
  double weight = 0;
  /// The places, among the listed tuples, of those that it ties.
  std::vector<std::uint64_t> tuples;
  /// As for a tuple.
  std::optional<double> log_weight;
  /// The statements that define it, as the model has them.
  std::string rule;
};

/// One level of a partition's stored OBDD.
struct DiagramLevel {
  struct Node {
    /// Each child's place on the next level, or -1 for false. After the last level, 0 is true.
    std::int64_t low = -1;
    std::int64_t high = -1;
    /// The probability of the high branch, given that the node is reached.
    double probability = 0;
  };

  std::string tuple;
  std::vector<Node> nodes;
};

struct Explanation : Answer {
  /// The probability if the model had no views.
  double probability_without_views = 0;
  /// By falling size of influence.
  std::vector<ExplainedTuple> tuples;
  /// Those that tie the highest-ranked tuples come first.
  std::vector<ExplainedView> views;
  /// How many there are, listed or not.
  std::uint64_t tuple_count = 0;
  std::uint64_t view_count = 0;
  /// The OBDDs of the first few partitions behind it that are small enough to draw.
  std::vector<std::vector<DiagramLevel>> diagrams;
  /// For an answer with expected values, the column of the first. The tuples' `if_present`,
  /// `if_absent` and `influence` are then of that mean.
  std::optional<std::uint64_t> mean_column;
};

struct Explanations : Heading, Summary {
  std::vector<Explanation> answers;
};

}  // namespace mvdb
