#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "index/circuits/circuit.h"
#include "index/circuits/factor.h"
#include "index/circuits/variable_source.h"

namespace mvdb {

/// The hard ones among some factors, in the SAT solver CaDiCaL. It answers to the thread's budget.
class HardConstraints {
 public:
  using Priority = std::function<double(VariableId)>;
  /// With a `priority`, the search decides the variables before any gate, the highest first.
  HardConstraints(const GateSource& gates, std::span<const Factor> factors,
                  const Priority& priority = {});
  ~HardConstraints();

  bool HasWorld();
  /// Those of the factors, ascending.
  const std::vector<VariableId>& variables() const;
  /// A value for each variable, near those `wanted`. Needs HasWorld.
  std::vector<bool> FindNear(const std::vector<bool>& wanted);
  /// Whether a short search proves that a variable has `value` in every world. Needs HasWorld.
  bool Forces(std::size_t index, bool value);

  struct Clash {
    /// Indexes among the factors, ascending.
    std::vector<std::uint32_t> factors;
    /// False if the solver gave up, as it does on a clash of counts, and they only include a clash.
    bool is_proven = false;
  };
  /// Factors that cannot all hold, none of which can be left out. There is no world, and HasWorld
  /// has not been called.
  Clash FindClash();

 private:
  class Solver;
  std::unique_ptr<Solver> solver_;
};

/// Lines that name hard factors, each starting with a line end. Of many, it names a few of each
/// view.
std::string DescribeConstraints(std::span<const Factor> factors, const GateSource& gates,
                                VariableSource& names);

}  // namespace mvdb
