// The baseline for networks: a plain dense junction tree under a min-fill order.
// Usage: bench_junction_tree COPY.uai NETWORK [EVIDENCE]
// Prints its seconds and then each variable's marginal, and writes the network out for toulbar2.

#include <fmt/format.h>
#include <fmt/os.h>

#include <algorithm>
#include <chrono>
#include <numeric>
#include <set>
#include <utility>

#include "import/bif/bif_parser.h"
#include "import/network/network_file.h"
#include "import/uai/uai_parser.h"

namespace mvdb {
namespace {

using Scope = std::vector<std::size_t>;
using Table = DiscreteNetwork::Table;

class JunctionTreeBaseline {
 public:
  explicit JunctionTreeBaseline(const DiscreteNetwork& network) {
    for (const auto& variable : network.variables) sizes_.push_back(variable.states.size());
    for (const Table& table : network.tables) tables_.push_back(Observed(table, network));
    Triangulate();
  }

  std::vector<std::vector<double>> Marginals() {
    for (Clique& clique : cliques_) clique.table.entries.assign(EntriesOf(clique.table.scope), 1);
    for (const Table& table : tables_) {
      if (!table.scope.empty()) Multiply(cliques_[homes_[FirstOf(table.scope)]].table, table);
    }
    for (const std::size_t number : order_) {
      Clique& clique = cliques_[number];
      if (clique.message.scope.empty()) continue;
      clique.message = Project(clique.table, clique.message.scope);
      Multiply(ParentOf(clique), clique.message);
    }
    for (auto number = order_.rbegin(); number != order_.rend(); ++number) {
      Clique& clique = cliques_[*number];
      if (clique.message.scope.empty()) continue;
      Table down = Project(ParentOf(clique), clique.message.scope);
      std::ranges::transform(down.entries, clique.message.entries, down.entries.begin(),
                             [](double a, double b) { return b > 0 ? a / b : 0; });
      Multiply(clique.table, down);
    }
    std::vector<std::vector<double>> marginals;
    for (std::size_t variable = 0; variable < sizes_.size(); ++variable)
      marginals.push_back(Project(cliques_[homes_[variable]].table, {variable}).entries);
    return marginals;
  }

 private:
  struct Clique {
    Table table;
    Table message;
  };

  std::size_t EntriesOf(const Scope& scope) const {
    std::size_t entries = 1;
    for (const std::size_t variable : scope) entries *= sizes_[variable];
    return entries;
  }

  std::size_t FirstOf(const Scope& scope) const {
    return std::ranges::min(scope, {}, [&](std::size_t variable) { return places_[variable]; });
  }
  Table& ParentOf(const Clique& clique) {
    return cliques_[homes_[FirstOf(clique.message.scope)]].table;
  }

  /// Calls `visit(i, j)` for each entry `i` of a table over `scope`, where `j` is its place in a
  /// table over `part`.
  template <typename Visit>
  void Walk(const Scope& scope, const Scope& part, Visit visit) const {
    std::vector<std::size_t> strides(scope.size());
    std::size_t stride = 1;
    for (auto variable = part.rbegin(); variable != part.rend(); stride *= sizes_[*variable++])
      strides[static_cast<std::size_t>(std::ranges::find(scope, *variable) - scope.begin())] =
          stride;
    std::vector<std::size_t> digits(scope.size());
    for (std::size_t i = 0, j = 0, count = EntriesOf(scope); i < count; ++i) {
      visit(i, j);
      for (std::size_t axis = scope.size(); axis-- > 0;) {
        j += strides[axis];
        if (++digits[axis] < sizes_[scope[axis]]) break;
        j -= strides[axis] * std::exchange(digits[axis], 0);
      }
    }
  }

  void Multiply(Table& table, const Table& by) const {
    Walk(table.scope, by.scope,
         [&](std::size_t i, std::size_t j) { table.entries[i] *= by.entries[j]; });
  }

  /// Normalised.
  Table Project(const Table& table, const Scope& scope) const {
    Table sums{scope, std::vector<double>(EntriesOf(scope))};
    Walk(table.scope, scope,
         [&](std::size_t i, std::size_t j) { sums.entries[j] += table.entries[i]; });
    const double total = std::reduce(sums.entries.begin(), sums.entries.end());
    for (double& entry : sums.entries) entry /= total;
    return sums;
  }

  /// The table without its observed variables.
  Table Observed(Table table, const DiscreteNetwork& network) const {
    for (const std::size_t variable : Scope(table.scope)) {
      const std::optional<std::size_t> state = network.variables[variable].observed;
      if (!state) continue;
      std::vector<double> kept;
      Walk(table.scope, {variable}, [&](std::size_t i, std::size_t j) {
        if (j == *state) kept.push_back(table.entries[i]);
      });
      table.entries = std::move(kept);
      std::erase(table.scope, variable);
    }
    return table;
  }

  std::pair<std::size_t, double> CostOf(std::size_t variable) const {
    std::pair<std::size_t, double> cost{0, 1};
    for (const std::size_t a : neighbours_[variable]) {
      cost.second *= static_cast<double>(sizes_[a]);
      for (const std::size_t b : neighbours_[variable])
        cost.first += a < b && !neighbours_[a].contains(b) ? 1 : 0;
    }
    return cost;
  }

  void Connect(const Scope& scope) {
    for (const std::size_t a : scope) {
      neighbours_[a].insert(scope.begin(), scope.end());
      neighbours_[a].erase(a);
    }
  }

  void Triangulate() {
    neighbours_.resize(sizes_.size());
    homes_ = places_ = Scope(sizes_.size());
    for (const Table& table : tables_) Connect(table.scope);
    std::vector<std::pair<std::size_t, double>> costs(sizes_.size());
    std::set<std::pair<std::pair<std::size_t, double>, std::size_t>> queue;
    for (std::size_t variable = 0; variable < sizes_.size(); ++variable)
      queue.emplace(costs[variable] = CostOf(variable), variable);
    for (std::size_t place = 0; !queue.empty(); ++place) {
      const std::size_t variable = queue.extract(queue.begin()).value().second;
      places_[variable] = place;
      const Scope separator(neighbours_[variable].begin(), neighbours_[variable].end());
      AddClique(variable, separator);
      Connect(separator);
      std::set<std::size_t> changed(separator.begin(), separator.end());
      for (const std::size_t other : separator) {
        neighbours_[other].erase(variable);
        if (costs[variable].first > 0)
          changed.insert(neighbours_[other].begin(), neighbours_[other].end());
      }
      for (const std::size_t other : changed) {
        queue.erase({costs[other], other});
        queue.emplace(costs[other] = CostOf(other), other);
      }
    }
  }

  /// A clique that is an earlier one's separator joins that one.
  void AddClique(std::size_t variable, const Scope& separator) {
    Scope scope = separator;
    scope.insert(std::ranges::lower_bound(scope, variable), variable);
    auto home = std::ranges::find_if(
        cliques_, [&](const Clique& clique) { return clique.message.scope == scope; });
    if (home == cliques_.end()) home = cliques_.insert(home, Clique{{scope}});
    home->message.scope = separator;
    homes_[variable] = static_cast<std::size_t>(home - cliques_.begin());
    std::erase(order_, homes_[variable]);
    order_.push_back(homes_[variable]);
  }

  std::vector<std::size_t> sizes_;
  std::vector<Table> tables_;
  std::vector<std::set<std::size_t>> neighbours_;
  std::vector<Clique> cliques_;
  /// The cliques, children first.
  std::vector<std::size_t> order_;
  /// By variable: its place in the order of elimination, and its clique.
  std::vector<std::size_t> places_;
  std::vector<std::size_t> homes_;
};

/// An observation becomes a table.
void WriteUai(DiscreteNetwork network, const char* path) {
  auto file = fmt::output_file(path);
  file.print("MARKOV\n{}\n", network.variables.size());
  for (std::size_t i = 0; i < network.variables.size(); ++i) {
    const DiscreteNetwork::Variable& variable = network.variables[i];
    file.print("{} ", variable.states.size());
    if (variable.observed)
      network.tables.emplace_back(Table{{i}, std::vector<double>(variable.states.size())})
          .entries[*variable.observed] = 1;
  }
  file.print("\n{}\n", network.tables.size());
  for (const Table& table : network.tables)
    file.print("{} {}\n", table.scope.size(), fmt::join(table.scope, " "));
  for (const Table& table : network.tables)
    file.print("{}\n{}\n", table.entries.size(), fmt::join(table.entries, " "));
}

}  // namespace
}  // namespace mvdb

int main(int count, char** arguments) try {
  using namespace mvdb;
  if (count < 3) return 2;
  const SourceText text = ReadNetworkFile(arguments[2]);
  DiscreteNetwork network =
      std::string_view(arguments[2]).ends_with(".uai") ? ParseUai(text) : ParseBif(text);
  if (count > 3) ReadUaiEvidence(ReadNetworkFile(arguments[3]), network);
  WriteUai(network, arguments[1]);
  const auto start = std::chrono::steady_clock::now();
  const auto marginals = JunctionTreeBaseline(network).Marginals();
  fmt::print("{}\n",
             std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  for (std::size_t i = 0; i < marginals.size(); ++i) {
    if (!network.variables[i].observed) fmt::print("{}\n", fmt::join(marginals[i], " "));
  }
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
