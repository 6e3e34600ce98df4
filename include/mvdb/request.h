#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cancellation.h"
#include "value.h"

namespace mvdb {

struct Request {
  /// Rules and givens, or a SELECT, in UTF-8.
  std::string query;
  /// By name, without the `$`. That of SQL's `$1` is "1".
  std::map<std::string, Value> params;
  /// Parameters as a command line gives them. Each is text where the query uses it as text, and
  /// otherwise the number that it spells.
  std::map<std::string, std::string> untyped_params;
  /// Keeps only this many answers, the most probable, or the first where they are `ordered`.
  std::optional<std::uint64_t> limit;
  /// Leaves out answers below this probability. A query with an empty head keeps its one answer.
  double min_probability = 0;
  /// Tightens the setting `query_timeout_ms`; 0 leaves it.
  std::int64_t timeout_ms = 0;
  /// Time that the request has spent in a queue, which counts against its timeout.
  std::int64_t waited_ms = 0;
  const Cancellation* cancellation = nullptr;
  /// Seeds whatever is sampled, and runs new chains in place of stored worlds. Unset, a query uses
  /// 0 and Sample picks one.
  std::optional<std::uint64_t> seed;
  /// Replaces the setting `sample_steps`; 0 leaves it.
  std::int64_t sample_steps = 0;
  /// Gives an answer that is too hard an interval in place of a refusal, as the setting does.
  bool approximate = false;
  /// Replaces the setting `tolerance`.
  std::optional<double> tolerance;
  /// Unless it is 0, the query fails with a timeout after this time. Unlike `timeout_ms`, it never
  /// shortens an approximation, so a query that finishes gives the same reply as without it.
  std::int64_t trial_ms = 0;
  /// The types of those `params` whose values do not show them, such as a date or a null. Any
  /// decimal type stands for all. That of "x[]" is the type of the items of the array `$x`.
  std::map<std::string, Type> param_types;
  /// What SQL's `current_setting` gives, by lower-case name. `current_user` reads "user", and
  /// `current_database()` reads "database".
  const std::map<std::string, std::string>* session = nullptr;
};

/// Asks which tuples are most worth a verdict. Its `query` holds only evidence, and may be empty.
/// Its `limit` is 20 unless it is set.
struct ReviewRequest : Request {
  std::string relation;
};

enum class Method : std::uint8_t {
  kExact,
  /// The interval surely holds the probability.
  kBounds,
  /// It is a 95% interval.
  kSampling
};

struct Answer {
  std::vector<Value> values;
  double probability = 0;
  /// Set only when the probability is not exact.
  std::optional<std::array<double, 2>> interval;
  Method method = Method::kExact;
  /// Empty unless some expected value is not exact. Then there is one for each value, which is set
  /// for each mean.
  std::vector<std::optional<std::array<double, 2>>> value_intervals;
};

/// What is known before the first answer.
struct Heading {
  std::vector<std::string> columns;
  std::uint64_t generation = 0;
  /// One for each column.
  std::vector<Type> types;
  /// Whether the answers are the rows of ordinary SQL. They may then repeat, and each has the
  /// probability 1.
  bool certain = false;
  /// Whether they come in the query's own order, and not by probability. Certain rows always do.
  bool ordered = false;
  /// The number of commits that the answers reflect.
  std::uint64_t version = 0;
};

/// What is known after the last.
struct Summary {
  std::uint64_t count = 0;
  bool exact = true;
  double elapsed_ms = 0;
  /// A line for each thing that calls for caution: a query that probably does not say what was
  /// meant, sampling that did not mix, or an interval wider than the tolerance.
  std::string warning;
};

struct Result : Heading, Summary {
  /// By falling probability, and ties by value, unless they are `ordered`.
  std::vector<Answer> answers;
};

/// Receives a query's answers on the thread that runs it. Blocking holds the query back, and an
/// exception ends it.
class AnswerSink {
 public:
  virtual ~AnswerSink() = default;

  /// Called once, after the query and its evidence were found sound.
  virtual void Begin(const Heading& heading) = 0;

  /// `answer` lasts only for the call.
  virtual void Add(const Answer& answer) = 0;

  /// Says that the next answer may take a while. A sink that gathers answers should hand them on
  /// now.
  virtual void Flush() {}
};

}  // namespace mvdb
