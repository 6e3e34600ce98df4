#pragma once

#include <cstddef>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "base/text/source_text.h"
#include "import/network/discrete_network.h"

namespace mvdb {

/// Assembles a Bayesian network as a parser finds its parts, and checks it. Each `at` is the place
/// in the source that an error points to.
class BayesianNetwork {
 public:
  using Numbers = std::map<std::string, std::size_t>;

  explicit BayesianNetwork(const SourceText& source) : source_(&source) {}

  /// States go to the variable that was added last.
  void AddVariable(std::size_t at, const std::string& name);
  void AddState(std::size_t at, const std::string& name);

  const Numbers& variables() const { return numbers_; }
  const Numbers& states(std::size_t variable) const { return declarations_[variable].states; }
  /// These refuse an unknown name.
  std::size_t FindVariable(std::size_t at, const std::string& name) const;
  std::size_t FindState(std::size_t at, std::size_t variable, const std::string& name) const;

  /// Begins the table of `child`, and returns its number of rows. There is a row for each choice of
  /// the parents' states, and the last parent varies fastest.
  std::size_t BeginTable(std::size_t at, std::size_t child, std::vector<std::size_t> parents);
  bool HasRow(std::size_t row) const { return row_places_[row] != kNone; }
  /// Takes a probability for each state of the child.
  void SetRow(std::size_t at, std::size_t row, std::span<const double> entries);
  void EndTable();

  /// Checks that every variable has a table, and that none is its own ancestor.
  DiscreteNetwork Finish() &&;

 private:
  static constexpr std::size_t kNone = ~std::size_t{0};

  struct Declaration {
    std::size_t at = 0;
    Numbers states;
    std::size_t table = kNone;
  };

  [[noreturn]] void Fail(std::size_t at, const std::string& cause,
                         ErrorCode code = ErrorCode::kData) const {
    throw source_->ErrorAt(at, code, cause);
  }
  std::string NameOf(std::size_t variable) const;
  std::string DescribeRow(std::size_t row) const;

  const SourceText* source_;
  DiscreteNetwork network_;
  Numbers numbers_;
  std::vector<Declaration> declarations_;
  // Of the table that has begun.
  std::size_t table_at_ = 0;
  std::vector<std::size_t> row_places_;
  bool has_warned_ = false;
};

}  // namespace mvdb
