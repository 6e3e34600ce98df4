#include "import/uai/entry_order.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>

#include "base/log.h"
#include "base/running/budget.h"
#include "base/text/text.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

using Table = DiscreteNetwork::Table;
using Tables = std::vector<Table>;
using Scope = std::vector<std::size_t>;

/// `written` has the table's variables from the one that varies slowest in the file.
Table Reordered(const DiscreteNetwork& network, const Table& table, const Scope& written) {
  const auto size_of = [&](std::size_t variable) {
    return network.variables[variable].states.size();
  };
  std::vector<std::size_t> strides;
  for (const std::size_t variable : table.scope) {
    strides.push_back(1);
    for (auto faster = written.rbegin(); *faster != variable; ++faster)
      strides.back() *= size_of(*faster);
  }
  Table result{table.scope};
  for (std::size_t entry = 0; entry < table.entries.size(); ++entry) {
    Tick(4);
    std::size_t from = 0;
    for (std::size_t axis = strides.size(), rest = entry; axis-- > 0;
         rest /= size_of(table.scope[axis]))
      from += strides[axis] * (rest % size_of(table.scope[axis]));
    result.entries.push_back(table.entries[from]);
  }
  return result;
}

/// pyAgrum notes a Markov table's own order after its number of entries, as in `# {0, 2, 3}`, from
/// the variable that varies fastest.
std::optional<Scope> NotedOrder(std::string_view comment, const Scope& scope) {
  if (!comment.starts_with(" # {")) return std::nullopt;
  Scope noted;
  for (const std::string& item :
       SplitAtCommas(std::string(comment.substr(4, comment.find('}') - 4))))
    noted.insert(noted.begin(), ParseNumber<std::size_t>(item).value_or(~std::size_t{0}));
  return std::ranges::is_permutation(noted, scope) ? std::optional(noted) : std::nullopt;
}

Tables ReadInOrder(const UaiLayout& layout, std::string_view order,
                   const DiscreteNetwork& network) {
  Tables tables;
  for (const Table& table : network.tables) {
    Scope written = table.scope;
    if (order == "pgmpy" && layout.is_bayesian) {
      std::ranges::reverse(written);
    } else if (order == "pyagrum" && layout.is_bayesian) {
      if (!written.empty()) std::reverse(written.begin(), written.end() - 1);
    } else if (order == "pyagrum") {
      const std::optional<Scope> noted = NotedOrder(layout.after_count[tables.size()], table.scope);
      if (!noted)
        throw Error(
            ErrorCode::kData,
            fmt::format(
                "table {} lacks the comment in which pyAgrum gives the order of its entries",
                tables.size()),
            {layout.file});
      written = *noted;
    }
    tables.push_back(Reordered(network, table, written));
  }
  return tables;
}

bool RowsSumToOne(const DiscreteNetwork& network, const Tables& tables) {
  for (const Table& table : tables) {
    const std::size_t states =
        table.scope.empty() ? 1 : network.variables[table.scope.back()].states.size();
    for (std::size_t at = 0; at < table.entries.size(); at += states) {
      const double* row = &table.entries[at];
      if (std::abs(std::accumulate(row, row + states, 0.0) - 1) > kSumTolerance) return false;
    }
  }
  return true;
}

bool HasCommentsOfPyAgrum(const UaiLayout& layout) {
  const std::string_view start = layout.is_bayesian ? "   # " : " # {";
  return std::ranges::all_of(layout.is_bayesian ? layout.after_scope : layout.after_count,
                             [&](std::string_view gap) { return gap.starts_with(start); });
}

}  // namespace

void StandardiseEntries(const UaiLayout& layout, std::string_view order, DiscreteNetwork& network) {
  if (!order.empty()) {
    network.tables = ReadInOrder(layout, order, network);
    return;
  }
  const auto differs = [&](const Tables& tables) {
    return !std::ranges::equal(tables, network.tables, {}, &Table::entries, &Table::entries);
  };
  const auto warn = [&](std::string_view text) {
    Log(LogLevel::kWarn, "{}: {}", layout.file, text);
  };

  if (HasCommentsOfPyAgrum(layout)) {
    Tables tables = ReadInOrder(layout, "pyagrum", network);
    if (differs(tables))
      warn(
          "this file has pyAgrum's comments, so its entries are read in pyAgrum's order. If "
          "another program wrote it, use --order standard");
    network.tables = std::move(tables);
    return;
  }
  if (!layout.is_bayesian) return;

  const bool is_standard = RowsSumToOne(network, network.tables);
  Tables reversed = ReadInOrder(layout, "pgmpy", network);
  if (!RowsSumToOne(network, reversed)) {
    if (!is_standard)
      warn(
          "some rows of this Bayesian network do not sum to 1, so its tables are multiplied as "
          "they stand, like a Markov network's");
  } else if (!is_standard) {
    warn(
        "the rows sum to 1 only in the order that pgmpy writes, so they are read in that order. To "
        "take them as they stand, use --order standard");
    network.tables = std::move(reversed);
  } else if (differs(reversed)) {
    warn("the entries are read in the standard order. If pgmpy wrote this file, use --order pgmpy");
  }
  const auto has_comment = [](std::string_view gap) {
    return gap.find('#') != std::string_view::npos;
  };
  if (std::ranges::any_of(layout.after_scope, has_comment) &&
      differs(ReadInOrder(layout, "pyagrum", network)))
    warn("if pyAgrum wrote this file, its entries are in another order; use --order pyagrum");
}

}  // namespace mvdb
