#include "import/network/discrete_network.h"

#include <fmt/format.h>

#include <map>

#include "base/file.h"
#include "base/log.h"
#include "base/running/work.h"
#include "base/text/text.h"
#include "engine/output/csv_writer.h"

namespace mvdb {
namespace {

constexpr std::string_view kOptions = R"((delimiter = ",", decimal = ".", trim = false))";

constexpr std::string_view kVariables =
    R"(// A discrete network as MarkoViews. Ask for its marginals with  Q(v, s) :- Value(v, s).

// An observed variable has only the observed state.
table State(variable: {0}, state: {0}) from "states.csv" {1}.
uncertain Value(variable, state) [1] :- State(variable, state).

// Each variable has exactly one state.
view TwoStates(v, s, t) [0] :- Value(v, s), Value(v, t), s < t.
view NoState(v) [0] :- State(v, _), not Value(v, _).

// An entry of a table weighs the worlds that have its states. Entries of 1 are left out.
)";

class ModelWriter {
 public:
  ModelWriter(const DiscreteNetwork& network, std::filesystem::path folder)
      : network_(&network),
        folder_(std::move(folder)),
        type_(network.is_numbered ? "int" : "text") {}

  void Write() {
    CreateFolder(folder_, ErrorCode::kUsage);
    WriteStates();
    std::map<std::size_t, std::vector<std::size_t>> by_arity;
    for (std::size_t table = 0; table < network_->tables.size(); ++table)
      by_arity[FreeAxes(network_->tables[table]).size()].push_back(table);
    std::string model = fmt::format(kVariables, type_, kOptions);
    for (const auto& [arity, tables] : by_arity) model += WriteEntries(arity, tables);
    File::Create(folder_ / "model.mv", ErrorCode::kUsage).Write(model);
    Log(LogLevel::kInfo, "wrote {}: {} and {}", (folder_ / "model.mv").string(),
        Counted(network_->variables.size(), "variable"), Counted(network_->tables.size(), "table"));
  }

 private:
  void WriteStates() const {
    CsvFile file(folder_ / "states.csv", std::vector<Value>{"number", "variable", "state"});
    for (const DiscreteNetwork::Variable& variable : network_->variables) {
      for (std::size_t state = 0; state < variable.states.size(); ++state) {
        if (variable.observed.value_or(state) == state)
          file.Add(std::vector<Value>{static_cast<std::int64_t>(state), variable.name,
                                      variable.states[state]});
      }
    }
    file.Finish();
  }

  /// The places in a table's scope of the variables that are not fixed.
  std::vector<std::size_t> FreeAxes(const DiscreteNetwork::Table& table) const {
    std::vector<std::size_t> axes;
    for (std::size_t axis = 0; axis < table.scope.size(); ++axis) {
      const DiscreteNetwork::Variable& variable = network_->variables[table.scope[axis]];
      if (!variable.observed && variable.states.size() > 1) axes.push_back(axis);
    }
    return axes;
  }

  /// Returns the statements that read them.
  std::string WriteEntries(std::size_t arity, const std::vector<std::size_t>& tables) const {
    std::vector<Value> header{"number"};
    std::string columns;
    std::string arguments;
    std::string states;
    std::string atoms;
    for (std::size_t i = 1; i <= arity; ++i) {
      header.insert(header.end(), {fmt::format("v{}", i), fmt::format("s{}", i)});
      columns += fmt::format("v{0}: {1}, s{0}: {1}, ", i, type_);
      arguments += fmt::format("v{0}, s{0}, ", i);
      states += fmt::format(", s{}", i);
      atoms += fmt::format(", Value(v{0}, s{0})", i);
    }
    header.emplace_back("weight");
    CsvFile file(folder_ / fmt::format("entries{}.csv", arity), header);
    for (const std::size_t table : tables) WriteTable(table, file);
    file.Finish();
    return fmt::format(
        "table Entry{0}(number: int, {1}weight: float)\n    from \"entries{0}.csv\" {2}.\nview "
        "Weight{0}(number{3}) [w] :-\n    Entry{0}(number, {4}w){5}.\n\n",
        arity, columns, kOptions, states, arguments, atoms);
  }

  void WriteTable(std::size_t number, CsvFile& file) const {
    const DiscreteNetwork::Table& table = network_->tables[number];
    const std::vector<std::size_t> axes = FreeAxes(table);
    const auto variable_at = [&](std::size_t axis) -> const auto& {
      return network_->variables[table.scope[axis]];
    };
    std::vector<std::size_t> states(table.scope.size());
    std::vector<Value> row;
    for (const double entry : table.entries) {
      Tick(16);
      bool is_written = entry != 1;
      for (std::size_t axis = 0; axis < states.size(); ++axis)
        is_written =
            is_written && variable_at(axis).observed.value_or(states[axis]) == states[axis];
      if (is_written) {
        row.assign(1, static_cast<std::int64_t>(number));
        for (const std::size_t axis : axes)
          row.insert(row.end(), {variable_at(axis).name, variable_at(axis).states[states[axis]]});
        row.emplace_back(entry);
        file.Add(row);
      }
      for (std::size_t axis = states.size();
           axis-- > 0 && ++states[axis] == variable_at(axis).states.size();)
        states[axis] = 0;
    }
  }

  const DiscreteNetwork* network_;
  std::filesystem::path folder_;
  std::string_view type_;
};

}  // namespace

void WriteModel(const DiscreteNetwork& network, const std::filesystem::path& folder) {
  ModelWriter(network, folder).Write();
}

}  // namespace mvdb
