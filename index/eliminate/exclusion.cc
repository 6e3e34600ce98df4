#include "index/eliminate/exclusion.h"

#include <algorithm>

#include "base/running/work.h"
#include "config/tuning.h"

namespace mvdb {
namespace {

class ExclusionFinder {
 public:
  ExclusionFinder(const Circuit& circuit, const std::vector<bool>& free)
      : circuit_(&circuit), free_(&free) {}

  Exclusions Find(bool allow_loose_vertices) {
    found_.is_implied.resize(circuit_->roots.size());
    vertex_of_.resize(free_->size(), kNone);
    for (std::uint32_t root = 0; root < circuit_->roots.size(); ++root) {
      if (circuit_->KindOf(root) != FactorKind::kFormula) AddChoice(root);
    }
    if (!ListConflicts()) return std::move(found_);
    for (std::uint32_t root = 0; root < circuit_->roots.size(); ++root) TryClause(root);
    const std::size_t first_loose = found_.sets.size();
    Cover();
    KeepLooseSets(first_loose, allow_loose_vertices);
    for (std::uint32_t root = 0; root < circuit_->roots.size(); ++root) {
      const std::span<const Formula> pair = Forbidden(root, false);
      if (pair.size() == 2 && is_covered_[EdgeOf(pair[0].index(), pair[1].index())])
        found_.is_implied[root] = true;
    }
    return std::move(found_);
  }

 private:
  static constexpr std::uint32_t kNone = ~std::uint32_t{0};

  /// The inputs of a hard root that forbids some free variables all to hold, or all to fail.
  std::span<const Formula> Forbidden(std::uint32_t root, bool negated) const {
    const Formula formula = circuit_->roots[root];
    if (circuit_->soft[root] || !formula.is_gate() || !formula.negated()) return {};
    const std::span<const Formula> inputs = circuit_->gates.Inputs(formula.index());
    const auto fits = [&](Formula input) {
      return !input.is_gate() && input.negated() == negated && (*free_)[input.index()];
    };
    return std::ranges::all_of(inputs, fits) ? inputs : std::span<const Formula>();
  }

  /// A very large one is cheaper as a counter.
  void AddChoice(std::uint32_t root) {
    Exclusions::Set& set = found_.sets.emplace_back();
    for (const Formula member : circuit_->gates.Inputs(circuit_->roots[root].index()))
      set.variables.push_back(member.index());
    set.needs_one = circuit_->KindOf(root) == FactorKind::kExactlyOne;
    set.is_vertex = static_cast<double>(set.variables.size()) <= tuning.exclusive_tuples &&
                    std::ranges::all_of(set.variables, [&](std::uint32_t member) {
                      return (*free_)[member] && vertex_of_[member] == kNone;
                    });
    for (const std::uint32_t member : set.variables)
      vertex_of_[member] = set.is_vertex ? root : vertex_of_[member];
    found_.is_implied[root] = true;
  }

  bool ListConflicts() {
    std::vector<std::pair<std::uint32_t, std::uint32_t>> pairs;
    for (std::uint32_t root = 0; root < circuit_->roots.size(); ++root) {
      Tick();
      if (const std::span<const Formula> pair = Forbidden(root, false); pair.size() == 2)
        pairs.emplace_back(pair[0].index(), pair[1].index());
    }
    if (pairs.empty()) return false;
    auto all = Lists<std::uint32_t>::Gather(free_->size(), [&](auto add) {
      for (const auto& [a, b] : pairs) {
        add(a, b);
        add(b, a);
      }
    });
    for (std::size_t variable = 0; variable < all.size(); ++variable) {
      const std::span own =
          std::span(all.items).subspan(all.BeginOf(variable), all[variable].size());
      Tick(own.size());
      std::ranges::sort(own);
      std::ranges::unique_copy(own, std::back_inserter(rivals_.items));
      rivals_.Close();
    }
    is_covered_.resize(rivals_.items.size());
    return true;
  }

  /// The index of `b` among all the rivals, as one of `a`; kNone if it is not.
  std::uint32_t EdgeOf(std::uint32_t a, std::uint32_t b) const {
    Tick();
    const auto found = std::ranges::lower_bound(rivals_[a], b);
    return found == rivals_[a].end() || *found != b
               ? kNone
               : rivals_.BeginOf(a) + static_cast<std::uint32_t>(found - rivals_[a].begin());
  }

  void MarkCovered(std::span<const std::uint32_t> clique, std::vector<bool>& covered) const {
    for (const std::uint32_t a : clique) {
      for (const std::uint32_t b : clique) {
        if (a != b) covered[EdgeOf(a, b)] = true;
      }
    }
  }

  /// A clause over rivals says that exactly one of them holds.
  void TryClause(std::uint32_t root) {
    std::vector<std::uint32_t> members;
    for (const Formula input : Forbidden(root, true)) {
      if (std::ranges::any_of(
              members, [&](std::uint32_t other) { return EdgeOf(other, input.index()) == kNone; }))
        return;
      members.push_back(input.index());
    }
    if (members.size() < 2) return;
    const bool is_vertex = std::ranges::all_of(
        members, [&](std::uint32_t member) { return vertex_of_[member] == kNone; });
    for (const std::uint32_t member : members)
      vertex_of_[member] = is_vertex ? root : vertex_of_[member];
    MarkCovered(members, is_covered_);
    found_.is_implied[root] = true;
    found_.sets.push_back({std::move(members), true, is_vertex});
  }

  /// Grows a clique from each conflict that is in none yet. It takes one value of a vertex at most.
  void Cover() {
    // Enough for conflicts that are cliques, or rows and columns of them. A dense graph that has no
    // large clique would take cubic time, and gain nothing.
    const StepBudget steps(24 * static_cast<double>(rivals_.items.size()));
    std::vector<bool> is_seen = is_covered_;
    for (std::uint32_t first = 0; first < rivals_.size(); ++first) {
      for (std::uint32_t edge = rivals_.BeginOf(first); edge < rivals_.ends[first]; ++edge) {
        if (steps.is_spent()) return;
        if (is_seen[edge]) continue;
        std::vector<std::uint32_t> clique{first, rivals_.items[edge]};
        const std::span<const std::uint32_t> fewer =
            std::min(rivals_[clique[0]], rivals_[clique[1]],
                     [](auto a, auto b) { return a.size() < b.size(); });
        for (const std::uint32_t candidate : fewer) {
          const auto is_rival = [&](std::uint32_t member) {
            return (vertex_of_[member] == kNone || vertex_of_[member] != vertex_of_[candidate]) &&
                   EdgeOf(member, candidate) != kNone;
          };
          if (std::ranges::all_of(clique, is_rival)) clique.push_back(candidate);
        }
        MarkCovered(clique, is_seen);
        if (clique.size() > 2) found_.sets.push_back({std::move(clique)});
      }
    }
  }

  /// A set that overlaps no other is a vertex. Three rivals are otherwise as cheap in pairs.
  void KeepLooseSets(std::size_t first, bool allow_vertices) {
    std::vector<std::uint32_t> memberships(free_->size());
    for (const Exclusions::Set& set : found_.sets) {
      for (const std::uint32_t member : set.variables) ++memberships[member];
    }
    for (Exclusions::Set& set : std::span(found_.sets).subspan(first)) {
      set.is_vertex =
          allow_vertices && std::ranges::all_of(set.variables, [&](std::uint32_t member) {
            return memberships[member] == 1;
          });
      found_.has_loose_vertex = found_.has_loose_vertex || set.is_vertex;
      set.is_vertex || set.variables.size() > 3 ? MarkCovered(set.variables, is_covered_)
                                                : set.variables.clear();
    }
    std::erase_if(found_.sets, [](const Exclusions::Set& set) { return set.variables.empty(); });
  }

  const Circuit* circuit_;
  const std::vector<bool>* free_;
  /// By variable, ascending.
  Lists<std::uint32_t> rivals_;
  std::vector<bool> is_covered_;
  /// By variable: the clause of its vertex, if it has one.
  std::vector<std::uint32_t> vertex_of_;
  Exclusions found_;
};

}  // namespace

Exclusions FindExclusions(const Circuit& circuit, const std::vector<bool>& free,
                          bool allow_loose_vertices) {
  return ExclusionFinder(circuit, free).Find(allow_loose_vertices);
}

}  // namespace mvdb
