#include "index/obdd/reduction.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "config/tuning.h"

namespace mvdb {
namespace {

/// Rows of mass over the nodes of a level, pushed down the levels together.
class Rows {
 public:
  /// One row, as the partition's worlds reach the level.
  Rows(IndexReader& index, Address level) : cursor_(index, level), width_(cursor_.width()) {
    for (std::uint32_t place = 0; place < width_; ++place)
      masses_.push_back(cursor_.ReachabilityAt(place));
  }

  /// A row for each node.
  void Restart() {
    masses_.assign(std::size_t{width_} * width_, Scaled());
    for (std::size_t place = 0; place < width_; ++place)
      masses_[place * (width_ + 1)] = Scaled::One();
  }

  void Descend(Address level) {
    while (cursor_.address() < level) Step(1, false);
  }
  /// Row `r` becomes `2r` where the tuple is absent and `2r + 1` where it is present. After the
  /// last level that matters, each row is its sum.
  void Split(bool is_last) { Step(2, is_last); }

  std::size_t count() const { return masses_.size() / width_; }
  std::uint32_t width() const { return width_; }
  VariableId variable() const { return cursor_.variable(); }
  std::vector<Scaled>& masses() { return masses_; }
  std::span<Scaled> operator[](std::size_t row) {
    return std::span(masses_).subspan(row * width_, width_);
  }

 private:
  void Step(std::size_t ways, bool is_last) {
    const LevelCursor level = cursor_;
    if (!is_last) cursor_.Advance();
    const std::uint32_t width = is_last ? 1 : cursor_.width();
    const std::size_t rows = count();
    next_.assign(rows * ways * width, Scaled());
    Tick(masses_.size());
    for (std::uint32_t place = 0; place < width_; ++place) {
      const BddNode bdd_node = level.BddNodeAt(place);
      for (const bool high : {false, true}) {
        const std::uint32_t child = high ? bdd_node.branches.high : bdd_node.branches.low;
        if (child == Branches::kFalse) continue;
        if (!is_last && child >= width) ThrowCorrupt("a node's child lies past its level");
        const std::size_t offset = (high ? (ways - 1) * width : 0) + (is_last ? 0 : child);
        for (std::size_t row = 0; row < rows; ++row)
          next_[(row * ways * width) + offset] +=
              masses_[(row * width_) + place] * (high ? bdd_node.high : bdd_node.low);
      }
    }
    masses_.swap(next_);
    width_ = width;
  }

  LevelCursor cursor_;
  std::uint32_t width_;
  std::vector<Scaled> masses_;
  std::vector<Scaled> next_;
};

/// Row 0 has none of the tuples so far, and row `i` has only the `i`th.
bool AddIfExclusive(IndexReader& index, std::span<const Address> levels, TreePlanner& planner) {
  Rows rows(index, levels[0]);
  std::vector<VariableId> variables;
  for (const Address level : levels) {
    rows.Descend(level);
    variables.push_back(rows.variable());
    rows.Split(level == levels.back());
    const std::vector<Scaled> latest(rows[1].begin(), rows[1].end());
    for (std::size_t row = 1; row < variables.size(); ++row) {
      if (!std::ranges::all_of(rows[(2 * row) + 1], &Scaled::is_zero)) return false;
      std::ranges::copy(rows[2 * row], rows[row].begin());
    }
    std::ranges::copy(latest, rows[variables.size()].begin());
    rows.masses().resize((variables.size() + 1) * rows.width());
  }
  const Vertex vertex = planner.graph().AddVertex(static_cast<std::uint32_t>(rows.count()));
  std::ranges::copy(rows.masses(), planner.graph().AddPotential({&vertex, 1}).begin());
  for (std::uint32_t i = 0; i < variables.size(); ++i) planner.Bind(variables[i], {vertex, i + 1});
  return true;
}

/// Where a chain is cut between two levels, and how many states it has there.
struct Cut {
  Address level = 0;
  double width = 0;
};

/// With no cuts, one potential.
void AddChain(IndexReader& index, std::span<const Address> levels, std::span<const Cut> cuts,
              TreePlanner& planner) {
  FactorGraph& graph = planner.graph();
  Rows rows(index, levels[0]);
  std::vector<Vertex> scope;
  for (std::size_t i = 0; i < levels.size(); ++i) {
    rows.Descend(levels[i]);
    planner.Bind(rows.variable(), {scope.emplace_back(graph.AddVertex(2))});
    rows.Split(i + 1 == levels.size());
    if (i >= cuts.size()) continue;
    rows.Descend(cuts[i].level);
    scope.push_back(graph.AddVertex(rows.width()));
    std::ranges::copy(rows.masses(), graph.AddPotential(scope).begin());
    scope.erase(scope.begin(), scope.end() - 1);
    rows.Restart();
  }
  std::ranges::copy(rows.masses(), graph.AddPotential(scope).begin());
}

}  // namespace

bool ReduceLevels(IndexReader& index, std::span<const Address> levels, TreePlanner& planner) {
  LevelCursor cursor(index, levels[0]);
  std::vector<Cut> cuts;
  // In multiplications, for the two forms.
  double potential_cost = cursor.width();
  double chain_cost = cursor.width();
  double chain_entries = 0;
  double most_states = 0;
  for (std::size_t i = 1; i < levels.size(); ++i) {
    const double states = cuts.empty() ? 1 : cuts.back().width;
    Cut& cut = cuts.emplace_back(Cut{0, kInfinity});
    double nodes = 0;
    while (cursor.address() < levels[i]) {
      Tick();
      cursor.Advance();
      nodes += cursor.width();
      if (cursor.width() < cut.width) cut = {cursor.address(), static_cast<double>(cursor.width())};
    }
    potential_cost += nodes * std::exp2(std::min<std::size_t>(i, 100));
    chain_cost += nodes * ((2 * states) + cut.width);
    chain_entries += 2 * states * cut.width;
    most_states = std::max(most_states, cut.width);
  }
  const auto count = static_cast<double>(levels.size());
  if (count <= tuning.exclusive_tuples && AddIfExclusive(index, levels, planner)) return true;
  const bool is_potential = count <= std::max(3.0, 1 + (2 * std::log2(most_states))) &&
                            std::exp2(count) <= AffordableEntries(tuning.reduction_entries);
  if ((is_potential ? potential_cost : chain_cost) > 128 * tuning.reduction_entries ||
      (!is_potential && chain_entries > AffordableEntries(tuning.reduction_entries) +
                                            (tuning.steps_per_vertex * count)))
    return false;
  AddChain(index, levels, is_potential ? std::span<const Cut>() : cuts, planner);
  return true;
}

}  // namespace mvdb
