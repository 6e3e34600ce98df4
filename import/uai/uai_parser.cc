#include "import/uai/uai_parser.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text/text.h"
#include "import/network/network_file.h"
#include "import/network/word_cursor.h"
#include "import/uai/entry_order.h"

namespace mvdb {
namespace {

std::size_t TakeVariable(WordCursor& words, const DiscreteNetwork& network) {
  const std::size_t at = words.at();
  const std::size_t variable = words.TakeCount("a variable's number");
  if (variable >= network.variables.size())
    words.Fail(at, fmt::format("there is no variable {}; the network has {}, numbered from 0",
                               variable, network.variables.size()));
  return variable;
}

void ReadVariable(WordCursor& words, DiscreteNetwork& network) {
  const std::size_t at = words.at();
  DiscreteNetwork::Variable variable{std::to_string(network.variables.size())};
  const std::size_t states = words.TakeCount("the number of states of variable " + variable.name);
  if (states == 0) words.Fail(at, "variable " + variable.name + " has no state");
  if (states > kMostStates)
    words.Fail(at, "a variable has at most " + Counted(kMostStates, "state"), ErrorCode::kLimit);
  while (variable.states.size() < states)
    variable.states.push_back(std::to_string(variable.states.size()));
  network.variables.push_back(std::move(variable));
}

void ReadScope(WordCursor& words, DiscreteNetwork& network) {
  std::vector<std::size_t>& scope = network.tables.emplace_back().scope;
  for (std::size_t left = words.TakeCount(
           fmt::format("the number of variables of table {}", network.tables.size() - 1));
       left > 0; --left) {
    const std::size_t at = words.at();
    const std::size_t variable = TakeVariable(words, network);
    if (std::ranges::count(scope, variable) > 0)
      words.Fail(at, fmt::format("variable {} is in this table twice", variable));
    scope.push_back(variable);
  }
}

void ReadEntries(WordCursor& words, DiscreteNetwork& network, std::size_t number,
                 UaiLayout& layout) {
  DiscreteNetwork::Table& table = network.tables[number];
  double wanted = 1;
  for (const std::size_t variable : table.scope)
    wanted *= static_cast<double>(network.variables[variable].states.size());
  const std::size_t at = words.at();
  const std::size_t count =
      words.TakeCount(fmt::format("the number of entries of table {}", number));
  layout.after_count.push_back(words.gap());
  if (static_cast<double>(count) != wanted)
    words.Fail(at, fmt::format("table {} is said to have {} entries, and its variables make {}",
                               number, count, wanted));
  if (wanted > kMostTableEntries)
    words.Fail(at, fmt::format("a table has at most {} entries", kMostTableEntries),
               ErrorCode::kLimit);
  const std::string what = fmt::format("an entry of table {}", number);
  while (table.entries.size() < count) table.entries.push_back(words.TakeWeight(what));
}

/// Files of 2010 and later years begin with a number of samples, and give each a line. The numbers
/// alone cannot tell those from one sample, but the lines can.
void RequireOneSample(const SourceText& source) {
  std::vector<std::vector<std::size_t>> lines;
  for (WordCursor words(source, "", true); !words.AtEnd();) {
    if (lines.empty() || words.gap().find('\n') != std::string_view::npos) lines.emplace_back();
    lines.back().push_back(words.TakeCount("a whole number"));
  }
  const auto is_sample = [](const auto& line) {
    return line.size() % 2 == 1 && line[0] == line.size() / 2;
  };
  if (lines.size() > 2 && lines[0] == std::vector{lines.size() - 1} &&
      std::all_of(lines.begin() + 1, lines.end(), is_sample))
    throw source.ErrorAt(
        0, ErrorCode::kData,
        fmt::format("this file holds {} samples of evidence, and a model takes one. "
                    "Save the line of one sample as a file of its own",
                    lines.size() - 1));
}

}  // namespace

DiscreteNetwork ParseUai(const SourceText& source, std::string_view order) {
  RequireFormat(source, "uai");
  WordCursor words(source, "", true);
  UaiLayout layout{source.name, words.Is("bayes")};
  if (!words.TakeIf("markov") && !words.TakeIf("bayes")) words.FailExpecting("MARKOV or BAYES");
  DiscreteNetwork network{.is_numbered = true};
  for (std::size_t left = words.TakeCount("the number of variables"); left > 0; --left)
    ReadVariable(words, network);
  for (std::size_t left = words.TakeCount("the number of tables"); left > 0; --left) {
    ReadScope(words, network);
    layout.after_scope.push_back(words.gap());
  }
  for (std::size_t table = 0; table < network.tables.size(); ++table)
    ReadEntries(words, network, table, layout);
  if (!words.AtEnd()) words.FailExpecting("the end of the file after the last table");
  StandardiseEntries(layout, order, network);
  return network;
}

void ReadUaiEvidence(const SourceText& source, DiscreteNetwork& network) {
  RequireOneSample(source);
  std::size_t numbers = 0;
  for (WordCursor all(source, "", true); !all.AtEnd(); ++numbers) all.TakeCount("a whole number");
  if (numbers == 0) return;
  WordCursor words(source, "", true);
  std::size_t count = words.TakeCount("the number of observed variables");
  if (numbers % 2 == 0 && count == 1) count = words.TakeCount("the number of observed variables");
  if ((numbers - 1) / 2 != count)
    words.Fail(0, fmt::format("the file counts {}, but has {} in all; it must hold one sample, as "
                              "a count and that many pairs of a variable and a state",
                              Counted(count, "observed variable"), Counted(numbers, "number")));
  for (; count > 0; --count) {
    DiscreteNetwork::Variable& variable = network.variables[TakeVariable(words, network)];
    const std::size_t at = words.at();
    const std::size_t state = words.TakeCount("a state");
    if (state >= variable.states.size())
      words.Fail(at, fmt::format("variable {} has no state {}; it has {}, numbered from 0",
                                 variable.name, state, variable.states.size()));
    if (variable.observed.value_or(state) != state)
      words.Fail(at, "variable " + variable.name + " is observed in two states");
    variable.observed = state;
  }
  if (!words.AtEnd()) words.FailExpecting("the end of the file after the last pair");
}

}  // namespace mvdb
