#pragma once

#include <mutex>
#include <optional>
#include <set>
#include <vector>

#include "query/expressions/expression.h"

namespace mvdb {

/// Decides whether a failure in a rule's body is an error, in a way that no plan has a part in.
///
/// A plan computes an expression as early as it can, perhaps for a match that a later step would
/// drop. So a failure only raises the question, and another body answers it: the rule's own, with
/// the part that failed replaced by a test that it fails, and without the parts that needed its
/// value. If that body has a match, the failure counts. Safe to share among threads.
class FailureJudge {
 public:
  FailureJudge(const Rule& rule, const EvalContext& context) : rule_(&rule), context_(&context) {}

  /// Throws the error of a failure that counts.
  void Judge(const std::vector<Failure>& failures);

 private:
  using Key = decltype(Failure().Key());

  void AddTrials(const Rule& rule, const std::vector<Failure>& failures,
                 const std::set<Key>& assumed);

  struct Trial {
    Rule rule;
    /// The failures that `rule` tests for, and the error of the last.
    std::set<Key> assumed;
    Error error;
  };

  const Rule* rule_;
  const EvalContext* context_;
  std::mutex mutex_;
  std::vector<Trial> trials_;
  std::set<std::set<Key>> tried_;
  std::optional<Error> verdict_;
};

}  // namespace mvdb
