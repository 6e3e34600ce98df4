#include "import/network/bayesian_network.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <utility>

#include "base/log.h"
#include "base/text/text.h"

namespace mvdb {

void BayesianNetwork::AddVariable(std::size_t at, const std::string& name) {
  if (!numbers_.emplace(name, numbers_.size()).second)
    Fail(at, "the variable " + Quoted(name) + " is declared twice");
  network_.variables.push_back({name});
  declarations_.push_back({at});
}

void BayesianNetwork::AddState(std::size_t at, const std::string& name) {
  Numbers& states = declarations_.back().states;
  if (states.size() == kMostStates)
    Fail(at, "a variable has at most " + Counted(kMostStates, "state"), ErrorCode::kLimit);
  if (!states.emplace(name, states.size()).second)
    Fail(at, "the state " + Quoted(name) + " is listed twice");
  network_.variables.back().states.push_back(name);
}

std::size_t BayesianNetwork::FindVariable(std::size_t at, const std::string& name) const {
  if (const auto found = numbers_.find(name); found != numbers_.end()) return found->second;
  std::vector<std::string> names;
  for (const auto& [known, number] : numbers_) names.push_back(known);
  Fail(at, "unknown variable " + Quoted(name) + DidYouMean(name, names), ErrorCode::kUnknownName);
}

std::size_t BayesianNetwork::FindState(std::size_t at, std::size_t variable,
                                       const std::string& name) const {
  if (const auto found = states(variable).find(name); found != states(variable).end())
    return found->second;
  Fail(at,
       NameOf(variable) + " has no state " + Quoted(name) +
           DidYouMean(name, network_.variables[variable].states),
       ErrorCode::kUnknownName);
}

std::size_t BayesianNetwork::BeginTable(std::size_t at, std::size_t child,
                                        std::vector<std::size_t> parents) {
  if (std::exchange(declarations_[child].table, network_.tables.size()) != kNone)
    Fail(at, NameOf(child) + " has two tables");
  std::vector<std::size_t> scope = std::move(parents);
  scope.push_back(child);
  double size = 1;
  for (const std::size_t variable : scope) {
    if (std::ranges::count(scope, variable) > 1)
      Fail(at, NameOf(variable) + " is in this table twice");
    if (states(variable).empty())
      Fail(declarations_[variable].at, "the variable " + NameOf(variable) + " has no states");
    size *= static_cast<double>(states(variable).size());
  }
  if (size > kMostTableEntries)
    Fail(at, fmt::format("a table has at most {} entries", kMostTableEntries), ErrorCode::kLimit);
  const auto entries = static_cast<std::size_t>(size);
  network_.tables.push_back({std::move(scope), std::vector<double>(entries)});
  table_at_ = at;
  row_places_.assign(entries / states(child).size(), kNone);
  return row_places_.size();
}

void BayesianNetwork::SetRow(std::size_t at, std::size_t row, std::span<const double> entries) {
  if (std::exchange(row_places_[row], at) != kNone)
    Fail(at, "the probabilities" + DescribeRow(row) + " are given twice");
  DiscreteNetwork::Table& table = network_.tables.back();
  std::ranges::copy(entries, &table.entries[row * entries.size()]);

  const double sum = std::accumulate(entries.begin(), entries.end(), 0.0);
  if (std::abs(sum - 1) <= kSumTolerance) return;
  const std::string cause = fmt::format("the probabilities of {}{} sum to {:.6g}",
                                        NameOf(table.scope.back()), DescribeRow(row), sum);
  if (sum != 0) Fail(at, cause);
  if (!std::exchange(has_warned_, true))
    Log(LogLevel::kWarn, "{}: {}, which rules out those states of its parents",
        ToString(source_->PlaceOf(at)), cause);
}

void BayesianNetwork::EndTable() {
  for (std::size_t row = 0; row < row_places_.size(); ++row) {
    if (!HasRow(row))
      Fail(table_at_, NameOf(network_.tables.back().scope.back()) + " has no probabilities" +
                          DescribeRow(row));
  }
}

DiscreteNetwork BayesianNetwork::Finish() && {
  if (declarations_.empty()) Fail(0, "the file declares no variable");
  enum class State : std::uint8_t { kNew, kOpen, kDone };
  std::vector<State> states(declarations_.size());
  std::vector<std::pair<std::size_t, std::size_t>> path;
  const auto enter = [&](std::size_t variable) {
    if (states[variable] == State::kDone) return;
    const Declaration& declaration = declarations_[variable];
    if (declaration.table == kNone)
      Fail(declaration.at, NameOf(variable) + " has no table of probabilities");
    if (std::exchange(states[variable], State::kOpen) == State::kOpen)
      Fail(declaration.at,
           NameOf(variable) + " is its own ancestor, and a Bayesian network has no cycle");
    path.emplace_back(variable, 0);
  };
  for (std::size_t start = 0; start < states.size(); ++start) {
    for (enter(start); !path.empty();) {
      const auto [variable, parent] = path.back();
      const std::vector<std::size_t>& scope = network_.tables[declarations_[variable].table].scope;
      if (++path.back().second < scope.size()) {
        enter(scope[parent]);
      } else {
        states[variable] = State::kDone;
        path.pop_back();
      }
    }
  }
  return std::move(network_);
}

std::string BayesianNetwork::NameOf(std::size_t variable) const {
  return Quoted(network_.variables[variable].name);
}

std::string BayesianNetwork::DescribeRow(std::size_t row) const {
  const std::vector<std::size_t>& scope = network_.tables.back().scope;
  std::vector<std::string> names(scope.size() - 1);
  for (std::size_t axis = names.size(); axis-- > 0;) {
    const std::vector<std::string>& states = network_.variables[scope[axis]].states;
    names[axis] = Printable(states[row % states.size()]);
    row /= states.size();
  }
  return names.empty() ? "" : fmt::format(" for ({})", fmt::join(names, ", "));
}

}  // namespace mvdb
