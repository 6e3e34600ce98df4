#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "tests/support/workspace.h"

// Random models over the integers 1 to 3, and their meaning computed from the definition. Nothing
// here uses the product.

namespace mvdb::test {

/// An argument: the constant 1, 2 or 3, or one of these.
enum Argument : std::uint8_t { kX = 4, kY, kZ, kAny };

struct RandomAtom {
  std::size_t relation = 0;
  std::vector<int> arguments;
  bool negated = false;
  bool possible = false;
};

struct RandomRule {
  std::vector<int> head;
  std::vector<RandomAtom> atoms;
  /// `first < second`.
  std::optional<std::pair<int, int>> less;
};

struct RandomRelation {
  enum class Kind : std::uint8_t { kFacts, kUncertain, kDerived, kView };

  Kind kind = Kind::kFacts;
  std::string name;
  std::size_t arity = 0;
  /// Tuples by their digits in base 3, with their weights.
  std::vector<std::pair<unsigned, double>> tuples;
  std::vector<RandomRule> rules;
  double weight = 1;
  /// A view's weight is multiplied by the count of this variable.
  std::optional<int> counted;
};

struct RandomQuery {
  /// A helper, then the answer.
  std::vector<RandomRelation> relations;
  std::vector<RandomRule> givens;
};

struct RandomModel {
  /// With `mild`, weights are finite and near 1.
  RandomModel(unsigned seed, bool mild);

  std::string Text() const;
  std::string Text(const RandomQuery& query) const;

  std::vector<RandomRelation> relations;
  std::vector<RandomQuery> queries;
};

/// Sums the weights of all worlds. Nothing if no world has a positive weight.
std::optional<Answers> Enumerate(const RandomModel& model, const RandomQuery& query);

struct EnumeratedWorld {
  /// The uncertain tuples that are present, such as `R(1, 2)`, and the query's answers.
  std::set<std::string> tuples;
  std::set<std::string> answers;
  double probability = 0;
};

/// The worlds of positive probability given the query's evidence.
std::vector<EnumeratedWorld> ListWorlds(const RandomModel& model, const RandomQuery& query,
                                        bool with_views = true);

/// Builds those of fifty models that have a world into one database, and expects the rest refused.
std::vector<RandomModel> BuildBatch(const Workspace& workspace, unsigned batch, bool mild,
                                    Settings settings = {});

/// The paper's Equation 5 over tuples and NV tuples, for a query without evidence. Nothing if there
/// are too many. Sets `has_negative` when some NV has a negative probability.
std::optional<Answers> EquationFive(const RandomModel& model, const RandomQuery& query,
                                    bool& has_negative);

}  // namespace mvdb::test
