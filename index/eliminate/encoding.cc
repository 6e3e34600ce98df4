#include "index/eliminate/encoding.h"

#include <algorithm>
#include <array>
#include <boost/unordered/unordered_flat_map.hpp>

#include "base/datum.h"
#include "base/running/work.h"
#include "config/tuning.h"
#include "index/eliminate/exclusion.h"

namespace mvdb {
namespace {

class Encoder {
 public:
  Encoder(const Circuit& circuit, Encoding& encoding)
      : circuit_(&circuit),
        encoding_(&encoding),
        graph_(&encoding.graph),
        outputs_(circuit.gates.gate_count(), kNoVertex) {}

  void AddVariables(const Exclusions& exclusions, VariableSource& source) {
    std::vector<ValueTest>& tests = encoding_->tests;
    const auto add_vertex = [&](std::span<const std::uint32_t> members, bool needs_one) {
      const std::uint32_t first = needs_one ? 0 : 1;
      const Vertex vertex = graph_->AddVertex(first + static_cast<std::uint32_t>(members.size()));
      const std::span<Scaled> entries = graph_->AddPotential(std::array{vertex}, Scaled::One());
      Scaled none = Scaled::One();
      for (std::uint32_t i = 0; i < members.size(); ++i) {
        const Mass prior = source.Prior(circuit_->variables[members[i]]);
        none = none * prior.no;
        entries[first + i] = prior.yes / prior.no;
        tests[members[i]] = {vertex, first + i};
      }
      for (Scaled& entry : entries) entry = entry * none;
    };
    for (const Exclusions::Set& set : exclusions.sets) {
      if (set.is_vertex) add_vertex(set.variables, set.needs_one);
    }
    for (std::uint32_t variable = 0; variable < tests.size(); ++variable) {
      if (tests[variable].vertex == kNoVertex) add_vertex({&variable, 1}, false);
    }
    for (const Exclusions::Set& set : exclusions.sets) {
      if (set.is_vertex) continue;
      Counter& counter = encoding_->counters.emplace_back(Counter{
          .kind = Counter::Kind::kAtMostOne, .if_clear = set.needs_one ? Scaled() : Scaled::One()});
      for (const std::uint32_t member : set.variables) counter.tests.push_back(tests[member]);
    }
  }

  /// Only a gate that is watched, or that another reads, needs a vertex.
  void AddInnerGates(std::span<const Formula> watched) {
    for (const Formula formula : watched) {
      if (formula.is_gate()) outputs_[formula.index()] = 0;
    }
    for (const Formula input : circuit_->gates.inputs()) {
      if (input.is_gate()) outputs_[input.index()] = 0;
    }
    for (std::uint32_t gate = 1; gate < outputs_.size(); ++gate) {
      if (outputs_[gate] == kNoVertex) continue;
      const bool is_possible = Read(circuit_->gates.Inputs(gate));
      outputs_[gate] = graph_->AddVertex(2);
      if (!is_possible) {
        graph_->AddPotential(std::array{outputs_[gate]})[0] = Scaled::One();
      } else if (FitsPotential(1)) {
        Define(outputs_[gate]);
      } else {
        AddCounter({.output = {outputs_[gate]}});
      }
    }
  }

  /// A root multiplies the entries in which a conjunction holds. A first pass counts the roots over
  /// each scope, which decides whether they share a potential.
  void AddRoots(std::span<const Scaled> odds, const std::vector<bool>& is_implied) {
    std::vector<std::uint32_t> scope_of(circuit_->roots.size(), kNone);
    for (std::size_t root = 0; root < scope_of.size(); ++root) {
      if (!is_implied[root] && ReadRoot(root)) ++uses_[scope_of[root] = NumberScope()];
    }
    std::vector<std::uint32_t> potentials(uses_.size(), kNone);
    for (std::size_t root = 0; root < scope_of.size(); ++root) {
      if (scope_of[root] == kNone) continue;
      ReadRoot(root);
      Scaled weight;
      if (circuit_->soft[root])
        weight = circuit_->roots[root].negated() ? Scaled::One() / odds[root] : odds[root];
      std::uint32_t& potential = potentials[scope_of[root]];
      if (potential == kNone && !FitsPotential(uses_[scope_of[root]])) {
        AddCounter({.if_set = weight});
        continue;
      }
      if (potential == kNone) {
        potential = static_cast<std::uint32_t>(graph_->scopes.size());
        graph_->AddPotential(scope_, Scaled::One());
      }
      const std::span<Scaled> entries = graph_->EntriesAt(potential);
      ForEachCell([&](std::size_t cell) { entries[cell] = entries[cell] * weight; });
    }
  }

  ValueTest TestOf(Formula formula) const {
    return (formula.is_gate() ? ValueTest{outputs_[formula.index()]}
                              : encoding_->tests[formula.index()])
        .NegatedIf(formula.negated());
  }

 private:
  static constexpr std::uint32_t kNone = ~std::uint32_t{0};

  /// Reads the conjunction that a soft root is about, or that a hard one forbids.
  bool ReadRoot(std::size_t root) {
    const Formula formula = circuit_->roots[root];
    const Formula weighed = circuit_->soft[root] ? formula.Positive() : !formula;
    if (weighed == Formula::False()) return false;
    return weighed.is_gate() && outputs_[weighed.index()] == kNoVertex
               ? Read(circuit_->gates.Inputs(weighed.index()))
               : Read({&weighed, 1});
  }

  /// Sets `tests_`, by vertex, and `scope_`. False if the conjunction asks two values of one
  /// vertex.
  bool Read(std::span<const Formula> conjuncts) {
    Tick(2 * conjuncts.size());
    tests_.clear();
    for (const Formula conjunct : conjuncts) tests_.push_back(TestOf(conjunct));
    std::ranges::sort(tests_, {}, [](ValueTest test) {
      return std::tuple(test.vertex, test.negated, test.value);
    });
    scope_.clear();
    std::size_t kept = 0;
    for (const ValueTest test : tests_) {
      if (test.value == ValueTest::kNever) {
        if (!test.negated) return false;
      } else if (scope_.empty() || scope_.back() != test.vertex) {
        scope_.push_back(test.vertex);
        tests_[kept++] = test;
      } else if (tests_[kept - 1].negated) {
        tests_[kept++] = test;
      } else if (!test.Holds(tests_[kept - 1].value)) {
        return false;
      }
    }
    tests_.resize(kept);
    return true;
  }

  bool FitsPotential(std::uint32_t roots) const {
    const double entries = graph_->EntriesOf(scope_);
    const double most = tuning.gate_entries * (scope_.size() == 2 ? tuning.gate_entries : 1);
    return scope_.size() <= 1 || entries <= most ||
           (roots > 1 && entries <= 2 * tuning.gate_entries * roots);
  }

  std::uint32_t NumberScope() {
    std::uint64_t hash = 0;
    for (const Vertex vertex : scope_) hash = HashDatum(hash + 1, vertex);
    for (;; ++hash) {
      const auto [entry, is_new] =
          scope_numbers_.try_emplace(hash, static_cast<std::uint32_t>(uses_.size()));
      if (is_new) {
        uses_.push_back(0);
        scopes_.AddScope(scope_);
      }
      if (is_new || std::ranges::equal(scopes_.scopes[entry->second], scope_)) return entry->second;
    }
  }

  /// Visits the indexes, in a potential over `scope_`, of the entries that pass `tests_`.
  template <typename Visit>
  void ForEachCell(Visit visit) {
    cells_.assign(1, 0);
    auto test = tests_.begin();
    for (const Vertex vertex : scope_) {
      const std::uint32_t size = graph_->sizes[vertex];
      if (!test->negated) {
        for (std::size_t& cell : cells_) cell = (cell * size) + test->value;
        ++test;
        continue;
      }
      longer_cells_.clear();
      for (std::uint32_t value = 0; value < size; ++value) {
        bool is_excluded = false;
        for (; test != tests_.end() && test->vertex == vertex && test->value == value; ++test)
          is_excluded = true;
        for (std::size_t i = 0; !is_excluded && i < cells_.size(); ++i)
          longer_cells_.push_back((cells_[i] * size) + value);
      }
      cells_.swap(longer_cells_);
    }
    Tick(cells_.size());
    std::ranges::for_each(cells_, visit);
  }

  void Define(Vertex output) {
    scope_.push_back(output);
    const std::span<Scaled> entries = graph_->AddPotential(scope_);
    scope_.pop_back();
    for (std::size_t i = 0; i < entries.size(); i += 2) entries[i] = Scaled::One();
    ForEachCell([&](std::size_t cell) { std::swap(entries[2 * cell], entries[(2 * cell) + 1]); });
  }

  /// Several tests of one vertex become one of a new vertex.
  void AddCounter(Counter counter) {
    const std::vector<ValueTest> all = tests_;
    for (auto begin = all.begin(), end = begin; begin != all.end(); begin = end) {
      end = std::find_if(begin, all.end(),
                         [&](ValueTest test) { return test.vertex != begin->vertex; });
      counter.tests.push_back(end - begin == 1 ? *begin : ValueTest{graph_->AddVertex(2)});
      if (end - begin == 1) continue;
      tests_.assign(begin, end);
      scope_.assign(1, begin->vertex);
      Define(counter.tests.back().vertex);
    }
    encoding_->counters.push_back(std::move(counter));
  }

  const Circuit* circuit_;
  Encoding* encoding_;
  FactorGraph* graph_;
  /// By gate.
  std::vector<Vertex> outputs_;
  // The conjunction that was read last.
  std::vector<ValueTest> tests_;
  std::vector<Vertex> scope_;
  std::vector<std::size_t> cells_;
  std::vector<std::size_t> longer_cells_;
  // The distinct scopes of roots.
  Hypergraph scopes_;
  std::vector<std::uint32_t> uses_;
  boost::unordered_flat_map<std::uint64_t, std::uint32_t> scope_numbers_;
};

}  // namespace

void Encode(const Circuit& circuit, std::size_t watched, std::span<const Scaled> odds,
            VariableSource& variables, bool allow_loose_vertices, Encoding& encoding) {
  encoding.tests.resize(circuit.variables.size());
  std::vector<bool> free;
  for (const ValueTest test : encoding.tests) free.push_back(test.vertex == kNoVertex);
  Exclusions exclusions = FindExclusions(circuit, free, allow_loose_vertices);
  encoding.has_loose_vertex = exclusions.has_loose_vertex;
  Encoder encoder(circuit, encoding);
  encoder.AddVariables(exclusions, variables);
  const std::span<const Formula> formulas = std::span(circuit.roots).last(watched);
  std::fill_n(exclusions.is_implied.rbegin(), watched, true);
  encoder.AddInnerGates(formulas);
  encoder.AddRoots(odds, exclusions.is_implied);
  for (const Formula formula : formulas) encoding.tests.push_back(encoder.TestOf(formula));
}

}  // namespace mvdb
