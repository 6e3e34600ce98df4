#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace mvdb::test {

// Random programs with recursion, causes, choices and aggregates, and their meaning by plain
// Datalog in each world. Nothing here uses the product.

class RandomProgram {
 public:
  using Tuple = std::vector<int>;
  using Facts = std::map<std::string, std::set<Tuple>>;

  /// An argument is a constant from 1 to 3, or one of these.
  enum Variable : std::uint8_t { kX = 100, kY, kZ, kAny };
  struct Atom {
    std::string relation;
    Tuple arguments;
    bool negated = false;
  };
  struct Statement {
    /// Empty for a plain rule.
    std::string keyword;
    Atom head;
    std::vector<Atom> body;
    double weight = 1;
    bool is_probability = false;
    /// The param that scales the weight, if any.
    std::optional<std::size_t> param;
    /// Of z, as a last column or compared with `at_least`.
    std::string aggregate;
    std::optional<int> at_least;
  };
  /// Statements that may read each other, and earlier layers.
  using Layer = std::vector<Statement>;
  struct Query {
    /// The last statement is of the answer, Q.
    std::vector<Layer> layers;
    std::optional<Atom> given;
  };
  struct World {
    Facts facts;
    double weight = 0;
  };

  static constexpr std::size_t kParams = 3;

  /// With params, no weight is hard but those of views.
  explicit RandomProgram(unsigned seed, bool has_params = false);

  std::string Text(const std::vector<double>& params = {}) const;
  static std::string Text(const Query& query);

  /// Those of positive weight, normalised. Nothing if there are too many.
  std::optional<std::vector<World>> Worlds(const std::vector<double>& params = {}) const;
  /// By the answer's values, spelled as in Answers. Nothing if the evidence is impossible.
  static std::optional<std::map<std::string, double>> Ask(const std::vector<World>& worlds,
                                                          const Query& query);

  std::vector<Statement> tuples;
  std::vector<Layer> layers;
  std::vector<Query> queries;
};

}  // namespace mvdb::test
