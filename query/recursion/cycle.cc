#include "query/recursion/cycle.h"

#include <fmt/format.h>

#include <set>

#include "base/graphs/min_fill.h"
#include "base/running/work.h"
#include "base/text/text.h"
#include "config/tuning.h"
#include "mvdb/error.h"

namespace mvdb {

void Cycle::Add(std::uint32_t unknown, Formula factor, Product product) {
  Tick(16);
  std::ranges::sort(product);
  product.erase(std::unique(product.begin(), product.end()), product.end());
  if (factor == Formula::False() || std::ranges::binary_search(product, unknown)) return;
  const auto [term, is_new] = equations_[unknown].try_emplace(product, Formula::False());
  term->second = gates_->Or(term->second, gates_->Shared(factor));
  if (!is_new) return;
  for (const std::uint32_t read : product) readers_[read].emplace_back(unknown, product);
  constexpr std::size_t kBytesPerTerm = 160;
  memory_.Cover(kBytesPerTerm * ++terms_);
}

/// The width of a bag counts far more than once, since its links go in pairs.
VertexOrder Cycle::FindOrder() const {
  constexpr unsigned kVertexSize = 8;
  // Bags of three are too cheap to be worth another attempt.
  constexpr double kCheapBag = kVertexSize * kVertexSize * kVertexSize;
  Hypergraph graph;
  graph.sizes.assign(equations_.size(), kVertexSize);
  for (std::uint32_t unknown = 0; unknown < equations_.size(); ++unknown) {
    for (const auto& [product, factor] : equations_[unknown]) {
      graph.scopes.items.push_back(unknown);
      graph.AddScope(product);
    }
  }
  Random random(0);
  std::optional<CostedOrder> best;
  const StepBudget steps(3e6);
  for (unsigned attempt = 0; attempt < 64; ++attempt) {
    const double cap =
        best ? best->entries : std::pow(kVertexSize, 2 + std::sqrt(tuning.terms_per_atom));
    std::optional<CostedOrder> order =
        MinFill(graph, {.weighted = false, .noise = attempt == 0 ? 0 : 0.5, .cap = cap}, random);
    if (order) best = std::move(order);
    if (!best || best->entries <= kCheapBag * static_cast<double>(equations_.size()) ||
        steps.is_spent())
      break;
  }
  if (best) return std::move(best->order);
  VertexOrder order(equations_.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Vertex unknown) {
    return equations_[unknown].size() * readers_[unknown].size();
  });
  return order;
}

/// False if it would make too many terms.
bool Cycle::Eliminate(std::uint32_t unknown) {
  auto& readers = readers_[unknown];
  std::erase_if(readers, [&](const auto& reader) {
    return is_eliminated_[reader.first] || !equations_[reader.first].contains(reader.second);
  });
  const auto terms = static_cast<double>(readers.size() * equations_[unknown].size());
  if (limit_ != nullptr && limit_->is_strict && terms > tuning.drawn_terms_per_atom)
    limit_->is_passed = true;
  if (terms > tuning.terms_per_atom) return false;
  if (!HasRoom(0)) return false;
  is_eliminated_[unknown] = true;
  for (auto& [reader, product] : std::exchange(readers, {})) {
    const Formula factor = equations_[reader].extract(product).mapped();
    product.erase(std::ranges::find(product, unknown));
    for (const auto& [own_product, own_factor] : equations_[unknown]) {
      if (std::ranges::count(own_product, reader) > 0) continue;
      Product joined = product;
      joined.insert(joined.end(), own_product.begin(), own_product.end());
      Add(reader, gates_->And(factor, own_factor), std::move(joined));
    }
  }
  return true;
}

Formula Cycle::ValueOf(std::uint32_t unknown, std::span<const Formula> values) {
  std::vector<Formula> ways;
  std::vector<Formula> needs;
  for (const auto& [product, factor] : equations_[unknown]) {
    needs.assign(1, factor);
    for (const std::uint32_t read : product) needs.push_back(values[read]);
    ways.push_back(gates_->And(needs));
  }
  return gates_->Or(ways);
}

/// In any world, each round that changes something makes one more unknown hold.
void Cycle::Unroll(std::span<const std::uint32_t> core, std::vector<Formula>& values) {
  std::size_t terms = 0;
  for (const std::uint32_t unknown : core) terms += 1 + equations_[unknown].size();
  if (!HasRoom(static_cast<double>(terms) * static_cast<double>(core.size()))) return;
  for (std::size_t round = 0; round < core.size(); ++round) {
    for (const std::uint32_t unknown : core) values[unknown] = ValueOf(unknown, values);
  }
}

/// Where the query cannot be run in drawn worlds instead, a lack of room is an error.
bool Cycle::HasRoom(double more_gates) {
  const Budget::Limit& limit = budget_->nodes();
  const bool fits =
      more_gates + gates_->gate_count() - first_gate_ <= static_cast<double>(limit.amount);
  if (limit_ != nullptr) {
    limit_->is_passed = limit_->is_passed || !fits || more_gates > tuning.unrolled_gates;
    return !limit_->is_passed;
  }
  if (fits) return true;
  throw Error(
      ErrorCode::kLimit,
      fmt::format("{} depend on each other in cycles that are far from a tree, and their "
                  "lineage needs more than {}{}. A query with --approximate draws worlds instead",
                  Counted(equations_.size(), "uncertain row"),
                  Counted(static_cast<std::uint64_t>(limit.amount), "gate"),
                  RaiseHint(limit.setting)));
}

/// The terms, if the equations are linear, too wide for tables over all the values of their gates,
/// and yet narrow enough for the values that can occur.
std::vector<LinearTerm> Cycle::LinksIfWide(const VertexOrder& order) {
  std::vector<Vertex> indexes(order.size());
  for (Vertex index = 0; index < order.size(); ++index) indexes[order[index]] = index;
  std::vector<LinearTerm> links;
  std::vector<std::set<Vertex>> later(order.size());
  bool goes_both_ways = true;
  for (Vertex to = 0; to < equations_.size(); ++to) {
    for (const auto& [product, factor] : equations_[to]) {
      if (product.size() > 1) return {};
      const Vertex from = links
                              .emplace_back(LinearTerm{
                                  to, product.empty() ? LinearTerm::kSource : product[0], factor})
                              .from;
      if (from == LinearTerm::kSource) continue;
      later[std::min(indexes[to], indexes[from])].insert(std::max(indexes[to], indexes[from]));
      const auto back = equations_[from].find({to});
      goes_both_ways = goes_both_ways && back != equations_[from].end() && back->second == factor;
    }
  }

  constexpr double kGatesPerTriple = 8;
  // Eleven vertices can be joined in 678,570 ways.
  constexpr std::size_t kWidestConnections = 10;
  double gates = 0;
  double entries = 0;
  for (const std::set<Vertex>& boundary : later) {
    if (boundary.size() > kWidestConnections) return {};
    const std::size_t at_cut = boundary.size() * (boundary.size() + 1) / (goes_both_ways ? 2 : 1);
    if (at_cut > tuning.gates_at_a_cut) entries += std::exp2(at_cut);
    gates += kGatesPerTriple * std::pow(boundary.size() + 1, 3);
    if (!boundary.empty())
      later[*boundary.begin()].insert(std::next(boundary.begin()), boundary.end());
  }
  // A handful of cuts with three more gates can still be afforded.
  const bool is_wide = entries > 8 * std::exp2(tuning.gates_at_a_cut + 3);
  return is_wide && gates <= static_cast<double>(budget_->nodes().amount)
             ? links
             : std::vector<LinearTerm>();
}

std::vector<Formula> Cycle::Solve() {
  const VertexOrder order = FindOrder();
  if (const std::vector<LinearTerm> links = LinksIfWide(order); !links.empty())
    return SolveByConnections(links, order, *gates_);
  is_eliminated_.resize(equations_.size());
  std::vector<std::uint32_t> eliminated;
  std::vector<std::uint32_t> core;
  for (const Vertex unknown : order) (Eliminate(unknown) ? eliminated : core).push_back(unknown);
  std::vector<Formula> values(equations_.size(), Formula::False());
  Unroll(core, values);
  for (auto unknown = eliminated.rbegin(); unknown != eliminated.rend(); ++unknown)
    values[*unknown] = ValueOf(*unknown, values);
  return values;
}

}  // namespace mvdb
