#include "import/bif/bif_parser.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <span>

#include "base/log.h"
#include "base/text/text.h"
#include "import/network/word_cursor.h"

namespace mvdb {
namespace {

/// Files round their probabilities, some to two digits.
constexpr double kSumTolerance = 0.02 + 1e-9;

class BifParser {
 public:
  explicit BifParser(const SourceText& source) : source_(&source), words_(source, "{}()[];|") {}

  DiscreteNetwork Parse() {
    while (!words_.AtEnd()) {
      if (words_.TakeIf("network")) {
        while (!words_.TakeIf("{")) words_.TakeName("the network's name and '{'");
        while (!words_.TakeIf("}")) SkipProperty("'property' or '}'");
      } else if (words_.TakeIf("variable")) {
        ParseVariable();
      } else if (words_.TakeIf("probability")) {
        ParseProbability();
      } else if (!words_.TakeIf(";")) {
        words_.FailExpecting("'network', 'variable' or 'probability'");
      }
    }
    if (network_.variables.empty()) words_.Fail(0, "the file declares no variable");
    CheckGraph();
    return std::move(network_);
  }

 private:
  static constexpr std::size_t kNone = ~std::size_t{0};
  struct Declaration {
    std::size_t at = 0;
    std::map<std::string, std::size_t> states;
    std::size_t table = kNone;
  };

  void SkipProperty(std::string_view expected) {
    if (!words_.Is("property")) words_.FailExpecting(expected);
    words_.SkipPast(';');
  }

  void ParseVariable() {
    Declaration declaration{words_.at()};
    DiscreteNetwork::Variable variable{words_.TakeName("a variable's name")};
    if (!numbers_.emplace(variable.name, numbers_.size()).second)
      words_.Fail(declaration.at, "the variable " + Quoted(variable.name) + " is declared twice");
    words_.Expect("{");
    while (!words_.TakeIf("}"))
      variable.states.empty() && words_.TakeIf("type") ? ParseStates(variable, declaration)
                                                       : SkipProperty("'type', 'property' or '}'");
    if (variable.states.empty())
      words_.Fail(declaration.at, "the variable " + Quoted(variable.name) + " has no states");
    network_.variables.push_back(std::move(variable));
    declarations_.push_back(std::move(declaration));
  }

  void ParseStates(DiscreteNetwork::Variable& variable, Declaration& declaration) {
    if (!words_.TakeIf("discrete"))
      words_.FailExpecting("'discrete', the only type that can be imported");
    words_.Expect("[");
    const std::size_t count_at = words_.at();
    const std::size_t count = words_.TakeCount("the number of states");
    if (count > kMostStates)
      words_.Fail(count_at, "a variable has at most " + Counted(kMostStates, "state"),
                  ErrorCode::kLimit);
    words_.Expect("]");
    words_.Expect("{");
    while (!words_.TakeIf("}")) {
      const std::size_t at = words_.at();
      const std::string& state = variable.states.emplace_back(words_.TakeName("a state or '}'"));
      if (!declaration.states.emplace(state, declaration.states.size()).second)
        words_.Fail(at, "the state " + Quoted(state) + " is listed twice");
    }
    words_.TakeIf(";");
    if (count != variable.states.size())
      words_.Fail(count_at,
                  fmt::format("{} is said to have {}, and lists {}", Quoted(variable.name),
                              Counted(count, "state"), variable.states.size()));
  }

  std::size_t TakeVariable(std::span<const std::size_t> earlier) {
    const std::size_t at = words_.at();
    const std::string name = words_.TakeName("a variable");
    const auto found = numbers_.find(name);
    if (found == numbers_.end()) {
      std::vector<std::string> names;
      for (const auto& [known, number] : numbers_) names.push_back(known);
      words_.Fail(at, "unknown variable " + Quoted(name) + DidYouMean(name, names),
                  ErrorCode::kUnknownName);
    }
    if (std::ranges::count(earlier, found->second) > 0)
      words_.Fail(at, Quoted(name) + " is in this table twice");
    return found->second;
  }

  std::size_t StatesOf(std::size_t variable) const {
    return network_.variables[variable].states.size();
  }

  /// The table's scope is the parents and then the child, so that a row is contiguous.
  void ParseProbability() {
    words_.Expect("(");
    const std::size_t at = words_.at();
    std::vector<std::size_t> scope{TakeVariable({})};
    for (words_.TakeIf("|"); !words_.TakeIf(")");) scope.push_back(TakeVariable(scope));
    std::rotate(scope.begin(), scope.begin() + 1, scope.end());
    const std::string child = Quoted(network_.variables[scope.back()].name);
    if (std::exchange(declarations_[scope.back()].table, network_.tables.size()) != kNone)
      words_.Fail(at, child + " has two tables");
    double size = 1;
    for (const std::size_t variable : scope) size *= static_cast<double>(StatesOf(variable));
    if (size > kMostTableEntries)
      words_.Fail(at, fmt::format("a table has at most {} entries", kMostTableEntries),
                  ErrorCode::kLimit);
    DiscreteNetwork::Table& table = network_.tables.emplace_back(
        DiscreteNetwork::Table{scope, std::vector<double>(static_cast<std::size_t>(size))});
    const std::size_t states = StatesOf(scope.back());
    std::vector<std::size_t> row_places(table.entries.size() / states, kNone);
    ParseRows(table, row_places);
    for (std::size_t row = 0; row < row_places.size(); ++row) {
      if (row_places[row] == kNone)
        words_.Fail(at, child + " has no probabilities" + DescribeRow(table, row));
      const auto first = table.entries.begin() + static_cast<std::ptrdiff_t>(row * states);
      const double sum = std::accumulate(first, first + static_cast<std::ptrdiff_t>(states), 0.0);
      if (std::abs(sum - 1) <= kSumTolerance) continue;
      const std::string cause = fmt::format("the probabilities of {}{} sum to {:.6g}", child,
                                            DescribeRow(table, row), sum);
      if (sum != 0) words_.Fail(row_places[row], cause);
      if (!std::exchange(has_warned_, true))
        Log(LogLevel::kWarn, "{}: {}, which rules out those states of its parents",
            ToString(source_->PlaceOf(row_places[row])), cause);
    }
  }

  /// Notes in `row_places` where each row stands.
  void ParseRows(DiscreteNetwork::Table& table, std::vector<std::size_t>& row_places) {
    const std::size_t states = StatesOf(table.scope.back());
    const std::size_t rows = row_places.size();
    const auto set_row = [&](std::size_t row, std::size_t at, auto entry) {
      if (std::exchange(row_places[row], at) != kNone)
        words_.Fail(at, "the probabilities" + DescribeRow(table, row) + " are given twice");
      for (std::size_t state = 0; state < states; ++state)
        table.entries[(row * states) + state] = entry(state);
    };
    std::vector<double> fallback;
    std::size_t fallback_at = 0;
    for (words_.Expect("{"); !words_.TakeIf("}");) {
      const std::size_t at = words_.at();
      if (words_.TakeIf("(")) {
        const std::size_t row = TakeRow(table);
        const std::vector<double> entries = TakeEntries(states);
        set_row(row, at, [&](std::size_t state) { return entries[state]; });
      } else if (words_.TakeIf("table")) {
        // Here the child varies slowest.
        const std::vector<double> entries = TakeEntries(states * rows);
        for (std::size_t row = 0; row < rows; ++row)
          set_row(row, at, [&](std::size_t state) { return entries[(state * rows) + row]; });
      } else if (words_.TakeIf("default")) {
        fallback = TakeEntries(states);
        fallback_at = at;
      } else {
        SkipProperty("'table', 'default', '(' or '}'");
      }
    }
    for (std::size_t row = 0; row < rows && !fallback.empty(); ++row) {
      if (row_places[row] == kNone)
        set_row(row, fallback_at, [&](std::size_t state) { return fallback[state]; });
    }
  }

  std::size_t TakeRow(const DiscreteNetwork::Table& table) {
    std::size_t row = 0;
    for (const std::size_t parent : std::span(table.scope).first(table.scope.size() - 1)) {
      const DiscreteNetwork::Variable& variable = network_.variables[parent];
      const std::size_t at = words_.at();
      const std::string state = words_.TakeName("a state of each parent");
      const auto found = declarations_[parent].states.find(state);
      if (found == declarations_[parent].states.end())
        words_.Fail(at,
                    Quoted(variable.name) + " has no state " + Quoted(state) +
                        DidYouMean(state, variable.states),
                    ErrorCode::kUnknownName);
      row = (row * variable.states.size()) + found->second;
    }
    words_.Expect(")");
    return row;
  }

  std::vector<double> TakeEntries(std::size_t count) {
    const std::size_t at = words_.at();
    std::vector<double> entries;
    while (!words_.TakeIf(";")) entries.push_back(words_.TakeWeight("';' or a probability"));
    if (entries.size() != count)
      words_.Fail(at, fmt::format("expected {} probabilities, found {}", count, entries.size()));
    return entries;
  }

  std::string DescribeRow(const DiscreteNetwork::Table& table, std::size_t row) const {
    std::vector<std::string> states(table.scope.size() - 1);
    for (std::size_t axis = states.size(); axis-- > 0; row /= StatesOf(table.scope[axis]))
      states[axis] = Printable(
          network_.variables[table.scope[axis]].states[row % StatesOf(table.scope[axis])]);
    return states.empty() ? "" : fmt::format(" for ({})", fmt::join(states, ", "));
  }

  /// Every variable has a table, and none is its own ancestor.
  void CheckGraph() const {
    enum class State : std::uint8_t { kNew, kOpen, kDone };
    std::vector<State> states(declarations_.size());
    std::vector<std::pair<std::size_t, std::size_t>> path;
    const auto enter = [&](std::size_t variable) {
      if (states[variable] == State::kDone) return;
      const auto fail = [&](const char* cause) {
        words_.Fail(declarations_[variable].at, Quoted(network_.variables[variable].name) + cause);
      };
      if (declarations_[variable].table == kNone) fail(" has no 'probability' block");
      if (std::exchange(states[variable], State::kOpen) == State::kOpen)
        fail(" is its own ancestor, and a Bayesian network has no cycle");
      path.emplace_back(variable, 0);
    };
    for (std::size_t start = 0; start < states.size(); ++start) {
      for (enter(start); !path.empty();) {
        const auto [variable, parent] = path.back();
        const std::vector<std::size_t>& scope =
            network_.tables[declarations_[variable].table].scope;
        if (++path.back().second < scope.size()) {
          enter(scope[parent]);
        } else {
          states[variable] = State::kDone;
          path.pop_back();
        }
      }
    }
  }

  const SourceText* source_;
  WordCursor words_;
  DiscreteNetwork network_;
  std::map<std::string, std::size_t> numbers_;
  std::vector<Declaration> declarations_;
  bool has_warned_ = false;
};

}  // namespace

DiscreteNetwork ParseBif(const SourceText& source) {
  return BifParser(source).Parse();
}

}  // namespace mvdb
