#include "index/infer/exact/sparse_potentials.h"

#include <bit>
#include <boost/unordered/unordered_flat_map.hpp>
#include <map>
#include <numeric>
#include <utility>

#include "base/containers.h"
#include "base/datum.h"
#include "base/running/work.h"

namespace mvdb {
namespace {

using Word = std::uint64_t;
using Key = std::pair<Word, Word>;
using Node = std::uint32_t;

static_assert(kMostSparseWidth == 8 * sizeof(Key));
/// Joining two potentials tries each pair of rows, of which few agree and many coincide.
constexpr std::size_t kMostPairsPerRow = 256;

/// A circuit as gates of two inputs. Nodes are the variables and then those gates, and a literal is
/// twice a node, plus 1 if it is negated.
struct Pairs {
  /// With `are_apart`, the circuit's roots stay apart. Otherwise the one root is their conjunction.
  explicit Pairs(const Circuit& circuit, bool are_apart = false)
      : variables(circuit.variables.size()), inputs(variables) {
    std::vector<std::uint32_t> literals(circuit.gates.gate_count());
    const auto conjoin = [&](std::span<const Formula> formulas) {
      std::optional<std::uint32_t> all;
      for (const Formula formula : formulas) {
        Tick();
        const std::uint32_t own =
            (formula.is_gate() ? literals[formula.index()] : 2 * formula.index()) ^
            (formula.negated() ? 1 : 0);
        if (all) inputs.push_back({*all, own});
        all = all ? static_cast<std::uint32_t>(2 * (inputs.size() - 1)) : own;
      }
      return all.value_or(0);
    };
    for (std::uint32_t gate = 1; gate < literals.size(); ++gate)
      literals[gate] = conjoin(circuit.gates.Inputs(gate));
    if (!are_apart) roots.push_back(conjoin(circuit.roots));
    for (std::size_t i = 0; are_apart && i < circuit.roots.size(); ++i)
      roots.push_back(conjoin({&circuit.roots[i], 1}));
    last_reads.resize(inputs.size());
    for (auto node = static_cast<Node>(variables); node < inputs.size(); ++node) {
      for (const std::uint32_t input : inputs[node]) last_reads[input / 2] = node;
    }
    for (const std::uint32_t root : roots) last_reads[root / 2] = static_cast<Node>(inputs.size());
  }

  /// The place before which the fewest nodes are live, among those with every variable behind them.
  Node NarrowestCut() const {
    std::vector<bool> is_read(variables);
    std::size_t live = 0;
    std::pair<std::size_t, Node> best{0, variables};
    for (auto gate = static_cast<Node>(variables); gate < inputs.size(); ++gate) {
      bool has_new = false;
      ++live;
      for (const std::uint32_t input : inputs[gate]) {
        if (input / 2 < variables && !is_read[input / 2]) {
          is_read[input / 2] = has_new = true;
          ++live;
        }
        live -= last_reads[input / 2] == gate ? 1 : 0;
      }
      if (has_new || live < best.first) best = {live, gate + 1};
    }
    return best.second;
  }

  std::size_t variables;
  std::vector<std::array<std::uint32_t, 2>> inputs;
  std::vector<Node> last_reads;
  std::vector<std::uint32_t> roots;
};

/// Bit i of a key is the value of node i.
struct Potential {
  std::vector<Node> nodes;
  std::vector<Key> keys{{}};
  std::vector<Scaled> masses{Scaled::One()};

  bool Holds(std::size_t row, std::size_t node) const {
    return (((node < 64 ? keys[row].first : keys[row].second) >> (node % 64)) & 1) != 0;
  }
};

/// The product of two potentials with some gates on it, which is worked out only when it meets
/// another.
struct Piece {
  Potential one;
  Potential other;
  std::vector<Node> gates;
};

/// Swaps the rows and columns of a square of bits.
void Transpose(std::span<Word, 64> words) {
  Word mask = 0xffff'ffff;
  for (unsigned step = 32; step != 0; step /= 2, mask ^= mask << step) {
    for (unsigned row = 0; row < 64; row = (row + step + 1) & ~step) {
      const Word swapped = ((words[row] >> step) ^ words[row + step]) & mask;
      words[row] ^= swapped << step;
      words[row + step] ^= swapped;
    }
  }
}

class SparseEliminator {
 public:
  SparseEliminator(Pairs pairs, std::span<const Mass> masses, SparseLimits limits)
      : pairs_(std::move(pairs)),
        masses_(masses),
        limits_(limits),
        sets_(pairs_.inputs.size()),
        copies_(pairs_.variables),
        values_(pairs_.inputs.size()) {}

  std::optional<std::vector<Mass>> Run(bool stops_at_cut) {
    const auto end = stops_at_cut ? pairs_.NarrowestCut() : static_cast<Node>(pairs_.inputs.size());
    for (auto gate = static_cast<Node>(pairs_.variables); gate < end; ++gate) {
      Piece* piece = &pieces_[gate];
      for (const std::uint32_t input : pairs_.inputs[gate]) {
        if (input / 2 >= pairs_.variables &&
            (piece = Join(sets_.Find(gate), sets_.Find(input / 2), gate)) == nullptr)
          return std::nullopt;
      }
      for (const std::uint32_t input : pairs_.inputs[gate]) {
        if (input / 2 < pairs_.variables && !Bring(input / 2, *piece, gate)) return std::nullopt;
      }
      piece->gates.push_back(gate);
    }
    while (pieces_.size() > 1) {
      if (Join(pieces_.begin()->first, pieces_.rbegin()->first, end) == nullptr)
        return std::nullopt;
    }
    const std::optional<Potential> last =
        pieces_.empty() ? Potential() : WorkOut(pieces_.begin()->second, end);
    return last ? std::optional(MassesOfRoots(*last, end)) : std::nullopt;
  }

 private:
  /// The gates from `first_gate` on read nothing but the potential's nodes and each other.
  std::vector<Mass> MassesOfRoots(const Potential& potential, Node first_gate) {
    std::vector<Mass> masses(pairs_.roots.size());
    for (std::size_t first = 0; first < potential.keys.size(); first += 64) {
      const std::size_t count = std::min<std::size_t>(64, potential.keys.size() - first);
      const Word lanes = ~Word{0} >> (64 - count);
      const Scaled total =
          std::accumulate(&potential.masses[first], &potential.masses[first] + count, Scaled());
      Tick((pairs_.inputs.size() - first_gate + masses.size()) / 4);
      Load(potential, first, count);
      for (Node gate = first_gate; gate < pairs_.inputs.size(); ++gate)
        values_[gate] = ValueOf(pairs_.inputs[gate][0]) & ValueOf(pairs_.inputs[gate][1]);
      for (std::size_t i = 0; i < masses.size(); ++i) {
        const Word holds = ValueOf(pairs_.roots[i]) & lanes;
        if (holds == 0 || holds == lanes) (holds == 0 ? masses[i].no : masses[i].yes) += total;
        for (std::size_t row = 0; holds != 0 && holds != lanes && row < count; ++row)
          ((holds >> row) % 2 != 0 ? masses[i].yes : masses[i].no) += potential.masses[first + row];
      }
    }
    for (std::size_t i = 0; i < masses.size(); ++i) {
      const std::uint32_t root = pairs_.roots[i];
      if (root / 2 < pairs_.variables)
        masses[i] = root % 2 != 0 ? !masses_[root / 2] : masses_[root / 2];
      masses[i] = masses[i].Normalized();
    }
    return masses;
  }

  // These three fail if a potential is too large.

  Piece* Join(Node one, Node other, Node now) {
    Piece& kept = pieces_.at(std::min(one, other));
    if (one == other) return &kept;
    const Piece dropped = std::move(pieces_.extract(std::max(one, other)).mapped());
    sets_.Unite(one, other);
    if (dropped.gates.empty()) return &kept;
    std::optional<Potential> potential = WorkOut(dropped, now);
    return potential && Multiply(kept, std::move(*potential), now) ? &kept : nullptr;
  }

  /// Each piece that reads a variable has a copy of it, so that reading it joins no pieces. The
  /// first copy has its mass.
  bool Bring(Node variable, Piece& piece, Node now) {
    if (std::ranges::count(piece.one.nodes, variable) +
            std::ranges::count(piece.other.nodes, variable) >
        0)
      return true;
    const Mass mass =
        copies_[variable]++ == 0 ? masses_[variable] : Mass{Scaled::One(), Scaled::One()};
    return Multiply(piece, {{variable}, {{0, 0}, {1, 0}}, {mass.no, mass.yes}}, now);
  }

  bool Multiply(Piece& piece, Potential potential, Node now) {
    std::optional<Potential> own = WorkOut(piece, now);
    if (!own) return false;
    for (const Node node : potential.nodes) {
      if (std::ranges::count(own->nodes, node) > 0) --copies_[node];
    }
    if (own->keys.size() < potential.keys.size()) std::swap(*own, potential);
    piece = {std::move(*own), std::move(potential)};
    return true;
  }

  /// The potential of the nodes that are read from `now` on, or that have copies elsewhere.
  std::optional<Potential> WorkOut(const Piece& piece, Node now) {
    Potential potential{{}, {}, {}};
    for (const std::vector<Node>* nodes : {&piece.one.nodes, &piece.other.nodes, &piece.gates}) {
      for (const Node node : *nodes) {
        const bool is_variable = node < pairs_.variables;
        if ((pairs_.last_reads[node] >= now || (is_variable && copies_[node] > 1)) &&
            !(is_variable && std::ranges::count(potential.nodes, node) > 0))
          potential.nodes.push_back(node);
      }
    }
    if (potential.nodes.size() > kMostSparseWidth ||
        piece.one.keys.size() * piece.other.keys.size() > kMostPairsPerRow * limits_.rows)
      return std::nullopt;
    std::vector<bool> is_shared;
    for (const Node node : piece.other.nodes)
      is_shared.push_back(std::ranges::count(piece.one.nodes, node) > 0);

    Recycle(rows_);
    for (std::size_t first = 0; first < piece.one.keys.size(); first += 64) {
      const std::size_t count = std::min<std::size_t>(64, piece.one.keys.size() - first);
      Load(piece.one, first, count);
      for (std::size_t row = 0; row < piece.other.keys.size(); ++row) {
        Word agreeing = ~Word{0} >> (64 - count);
        for (std::size_t i = 0; i < piece.other.nodes.size(); ++i) {
          const Word value = piece.other.Holds(row, i) ? ~Word{0} : 0;
          is_shared[i] ? agreeing &= ~(values_[piece.other.nodes[i]] ^ value)
                       : values_[piece.other.nodes[i]] = value;
        }
        Tick((2 * count) + (piece.gates.size() / 4));
        if (agreeing == 0) continue;
        for (const Node gate : piece.gates)
          values_[gate] = ValueOf(pairs_.inputs[gate][0]) & ValueOf(pairs_.inputs[gate][1]);
        Store(agreeing, &piece.one.masses[first], piece.other.masses[row], potential);
        if (potential.keys.size() > limits_.rows || limits_.steps.is_spent()) return std::nullopt;
      }
    }
    return potential;
  }

  Word ValueOf(std::uint32_t literal) const {
    return values_[literal / 2] ^ (Word{0} - (literal % 2));
  }

  /// Gives each node of a potential its values in up to 64 rows.
  void Load(const Potential& potential, std::size_t first, std::size_t count) {
    for (std::size_t row = 0; row < count; ++row)
      std::tie(square_[row], square_[64 + row]) = potential.keys[first + row];
    TransposeFor(potential);
    for (std::size_t i = 0; i < potential.nodes.size(); ++i)
      values_[potential.nodes[i]] = square_[i];
  }

  void Store(Word lanes, const Scaled* masses, Scaled factor, Potential& potential) {
    square_ = {};
    for (std::size_t i = 0; i < potential.nodes.size(); ++i)
      square_[i] = values_[potential.nodes[i]];
    TransposeFor(potential);
    for (; lanes != 0; lanes &= lanes - 1) {
      const auto row = static_cast<std::size_t>(std::countr_zero(lanes));
      const auto [entry, is_new] =
          rows_.try_emplace({square_[row], square_[64 + row]}, potential.keys.size());
      if (is_new) {
        potential.keys.push_back(entry->first);
        potential.masses.emplace_back();
      }
      potential.masses[entry->second] += masses[row] * factor;
    }
  }

  void TransposeFor(const Potential& potential) {
    Transpose(std::span(square_).first<64>());
    if (potential.nodes.size() > 64) Transpose(std::span(square_).last<64>());
  }

  struct KeyHash {
    std::size_t operator()(Key key) const {
      return HashDatum(HashDatum(0, static_cast<Datum>(key.first)), static_cast<Datum>(key.second));
    }
  };

  Pairs pairs_;
  std::span<const Mass> masses_;
  SparseLimits limits_;
  DisjointSets sets_;
  /// By their first gates.
  std::map<Node, Piece> pieces_;
  /// By variable, the pieces that have it.
  std::vector<std::uint32_t> copies_;
  /// By node, for 64 rows.
  std::vector<Word> values_;
  std::array<Word, 128> square_{};
  boost::unordered_flat_map<Key, std::size_t, KeyHash> rows_;
};

}  // namespace

std::optional<Mass> EliminateSparsely(const Circuit& circuit, std::span<const Mass> masses,
                                      SparseLimits limits) {
  const auto all = SparseEliminator(Pairs(circuit), masses, limits).Run(false);
  return all ? std::optional(all->front()) : std::nullopt;
}

std::optional<std::vector<Mass>> EliminateEachSparsely(const Circuit& circuit,
                                                       std::span<const Mass> masses,
                                                       SparseLimits limits) {
  return SparseEliminator(Pairs(circuit, true), masses, limits).Run(true);
}

std::size_t SparseWidth(const Circuit& circuit) {
  const Pairs pairs(circuit);
  DisjointSets sets(pairs.inputs.size());
  std::vector<std::size_t> live(pairs.inputs.size());
  std::size_t widest = 0;
  for (auto gate = static_cast<Node>(pairs.variables); gate < pairs.inputs.size(); ++gate) {
    std::size_t count = 1;
    for (const std::uint32_t input : pairs.inputs[gate]) {
      if (input / 2 < pairs.variables) continue;
      const Node set = sets.Find(input / 2);
      if (count > 1 && live[set] > 0) widest = std::max({widest, count, live[set]});
      count += std::exchange(live[set], 0);
      count -= pairs.last_reads[input / 2] == gate && count > 1 ? 1 : 0;
      sets.Unite(set, gate);
    }
    live[sets.Find(gate)] = count;
  }
  return widest;
}

}  // namespace mvdb
