#pragma once

#include <functional>

#include "base/containers.h"
#include "import/problog/problog_program.h"

namespace mvdb {

/// Prolog's values carry their types, and a model's columns do. Columns and variables that meet get
/// one type: float where ints and floats mix, and text where any symbol does.
class ProblogTypes {
 public:
  /// Which sorts of value occur.
  struct Sorts {
    bool ints = false;
    bool floats = false;
    bool symbols = false;

    Type number_type() const { return floats ? Type::kFloat : Type::kInt; }
    Type type() const { return symbols ? Type::kText : number_type(); }
    bool operator==(const Sorts&) const = default;
  };

  /// Refuses arithmetic that is not supported.
  explicit ProblogTypes(const ProblogProgram& program);

  Sorts OfColumn(const std::string& signature, std::size_t column);
  /// Of a variable or a constant in the clause at a place.
  Sorts Of(std::size_t clause, const PrologTerm& term);

  /// An arithmetic expression in the language. `spell` gives a variable's name.
  struct Expression {
    std::string text;
    Sorts sorts;
    /// 0 for a sum, 1 for a product, 2 for what needs no parentheses.
    int tightness = 2;
  };
  Expression Translate(std::size_t clause, const PrologTerm& term,
                       const std::function<std::string(const std::string&)>& spell);

 private:
  std::uint32_t ClassOf(const std::string& key);
  std::uint32_t ClassOf(std::size_t clause, const PrologTerm& variable);
  void Meet(std::uint32_t set, std::size_t clause, const PrologTerm& term);
  bool Widen(std::uint32_t set, Sorts more);

  const ProblogProgram* program_;
  std::map<std::string, std::uint32_t> members_;
  DisjointSets sets_{0};
  std::vector<Sorts> sorts_;
};

}  // namespace mvdb
