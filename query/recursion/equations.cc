#include "query/recursion/equations.h"

#include <deque>

#include "base/graphs/components.h"
#include "base/running/work.h"
#include "query/recursion/cycle.h"
#include "query/recursion/drawn_worlds.h"

namespace mvdb {
namespace {

/// Reads equations out of gates, and solves them a component at a time.
class Equations {
 public:
  Equations(std::span<const Formula> formulas, VariableId first_unknown, std::uint32_t first_gate,
            Lineage& lineage)
      : first_unknown_(Index(first_unknown)),
        first_gate_(first_gate),
        lineage_(&lineage),
        gates_(lineage),
        sides_(formulas.begin(), formulas.end()) {
    TakeGates();
    for (std::size_t unknown = 0; unknown < sides_.size(); ++unknown) {
      if (IsNegation(unknown)) {
        unknowns_.items.push_back(sides_[unknown].index() - first_unknown_);
        unknowns_.Close();
        factors_.push_back(Formula::False());
      } else {
        AddTerms(sides_[unknown], true);
      }
      terms_of_.push_back(static_cast<std::uint32_t>(factors_.size()));
    }
  }

  const std::vector<Formula>& values() const { return values_; }

  /// Returns an unknown that depends on its own negation, if there is one.
  std::optional<std::size_t> Solve(const EvalContext& context) {
    values_.assign(sides_.size(), Formula::False());
    is_solved_.resize(sides_.size());
    SettleCertain();
    const auto reads = Lists<std::uint32_t>::Gather(sides_.size(), [&](auto add) {
      for (std::uint32_t unknown = 0; unknown < sides_.size(); ++unknown) {
        for (std::uint32_t term = FirstTerm(unknown);
             !is_solved_[unknown] && term < terms_of_[unknown]; ++term) {
          for (const std::uint32_t read : unknowns_[term]) add(unknown, read);
        }
      }
    });
    const Lists<std::uint32_t> components = StrongComponents(reads);
    for (std::size_t i = 0; i < components.size(); ++i) {
      const auto negation = std::ranges::find_if(
          components[i], [&](std::uint32_t unknown) { return IsNegation(unknown); });
      if (negation != components[i].end()) {
        const std::uint32_t negated = unknowns_[FirstTerm(*negation)][0];
        if (!is_solved_[negated]) return negated;
        values_[*negation] = !values_[negated];
      } else if (!is_solved_[components[i][0]]) {
        components[i].size() == 1
            ? SolveAlone(components[i][0])
            : (context.worlds != nullptr ? SolveInWorlds(components[i], *context.worlds)
                                         : SolveTogether(components[i], context));
      }
      for (const std::uint32_t unknown : components[i]) is_solved_[unknown] = true;
    }
    return std::nullopt;
  }

 private:
  static constexpr std::uint32_t kNone = ~std::uint32_t{0};

  struct Gate {
    /// Its copy, if no unknown lies under it.
    std::optional<Formula> copy;
    std::uint32_t readers = 0;
    /// The unknown that stands for it, where it is a disjunction.
    std::uint32_t unknown = kNone;
  };

  std::uint32_t FirstTerm(std::uint32_t unknown) const {
    return unknown == 0 ? 0 : terms_of_[unknown - 1];
  }
  /// Whether it stands for the negation of another. Its one term only says which.
  bool IsNegation(std::size_t unknown) const {
    const Formula side = sides_[unknown];
    return !side.is_gate() && side.negated() && side.index() >= first_unknown_;
  }

  bool IsTaken(Formula formula) const {
    return formula.is_gate() && formula.index() >= first_gate_;
  }

  /// Nothing if it depends on an unknown.
  std::optional<Formula> Known(Formula formula) const {
    if (!IsTaken(formula))
      return !formula.is_gate() && formula.index() >= first_unknown_ ? std::nullopt
                                                                     : std::optional(formula);
    const std::optional<Formula> copy = taken_[formula.index() - first_gate_].copy;
    return copy ? std::optional(copy->NegatedIf(formula.negated())) : std::nullopt;
  }

  void TakeGates() {
    for (std::uint32_t gate = first_gate_; gate < lineage_->gate_count(); ++gate) {
      std::ranges::copy(lineage_->Inputs(gate), std::back_inserter(inputs_.items));
      inputs_.Close();
    }
    lineage_->Truncate(first_gate_);
    taken_.resize(inputs_.size());
    for (const std::vector<Formula>* readers : {&inputs_.items, &sides_}) {
      for (const Formula read : *readers) {
        if (IsTaken(read)) ++taken_[read.index() - first_gate_].readers;
      }
    }
    for (std::size_t gate = 0; gate < taken_.size(); ++gate) {
      scratch_.clear();
      for (const Formula input : inputs_[gate]) {
        if (const std::optional<Formula> known = Known(input)) scratch_.push_back(*known);
      }
      if (scratch_.size() == inputs_[gate].size()) taken_[gate].copy = gates_.And(scratch_);
    }
  }

  /// Gates nest no deeper than a rule's atoms are many.
  void AddTerms(Formula formula, bool is_own) {
    const bool is_disjunction = IsTaken(formula) && formula.negated() && !Known(formula);
    if (is_disjunction) {
      const Gate& gate = taken_[formula.index() - first_gate_];
      if (gate.readers == 1 || (is_own && gate.unknown == terms_of_.size())) {
        for (const Formula input : inputs_[formula.index() - first_gate_]) AddTerms(!input, false);
        return;
      }
    }
    scratch_.clear();
    AddConjunct(formula);
    factors_.push_back(gates_.And(scratch_));
    unknowns_.Close();
  }

  void AddConjunct(Formula formula) {
    Tick();
    if (const std::optional<Formula> known = Known(formula)) {
      scratch_.push_back(*known);
    } else if (!formula.is_gate() && formula.negated()) {
      unknowns_.items.push_back(static_cast<std::uint32_t>(sides_.size()));
      sides_.push_back(formula);
    } else if (!formula.is_gate()) {
      unknowns_.items.push_back(formula.index() - first_unknown_);
    } else if (!formula.negated()) {
      for (const Formula input : inputs_[formula.index() - first_gate_]) AddConjunct(input);
    } else {
      std::uint32_t& unknown = taken_[formula.index() - first_gate_].unknown;
      if (unknown == kNone) {
        unknown = static_cast<std::uint32_t>(sides_.size());
        sides_.push_back(formula);
      }
      unknowns_.items.push_back(unknown);
    }
  }

  /// What holds in every world cuts the cycles that it lies on.
  void SettleCertain() {
    const auto readers = Lists<std::uint32_t>::Gather(sides_.size(), [&](auto add) {
      for (std::uint32_t term = 0; term < factors_.size(); ++term) {
        if (factors_[term] != Formula::True()) continue;
        for (const std::uint32_t read : unknowns_[term]) add(read, term);
      }
    });
    std::vector<std::size_t> lacking(factors_.size());
    std::vector<std::uint32_t> met;
    for (std::uint32_t term = 0; term < factors_.size(); ++term) {
      lacking[term] = unknowns_[term].size();
      if (lacking[term] == 0 && factors_[term] == Formula::True()) met.push_back(term);
    }
    for (std::size_t i = 0; i < met.size(); ++i) {
      const auto unknown =
          static_cast<std::size_t>(std::ranges::upper_bound(terms_of_, met[i]) - terms_of_.begin());
      if (is_solved_[unknown]) continue;
      is_solved_[unknown] = true;
      values_[unknown] = Formula::True();
      for (const std::uint32_t term : readers[unknown]) {
        if (--lacking[term] == 0) met.push_back(term);
      }
    }
  }

  /// A term's factor together with its solved unknowns.
  Formula SolvedPart(std::uint32_t term) {
    scratch_.assign(1, factors_[term]);
    for (const std::uint32_t read : unknowns_[term]) {
      if (is_solved_[read]) scratch_.push_back(values_[read]);
    }
    return gates_.And(scratch_);
  }

  /// A term that needs the unknown itself adds nothing.
  void SolveAlone(std::uint32_t unknown) {
    ways_.clear();
    for (std::uint32_t term = FirstTerm(unknown); term < terms_of_[unknown]; ++term) {
      if (std::ranges::count(unknowns_[term], unknown) == 0) ways_.push_back(SolvedPart(term));
    }
    values_[unknown] = gates_.Or(ways_);
  }

  /// The places among `members` of a term's unknowns that are not solved yet.
  Cycle::Product OpenPart(std::uint32_t term, std::span<const std::uint32_t> members) const {
    Cycle::Product open;
    for (const std::uint32_t read : unknowns_[term]) {
      if (!is_solved_[read])
        open.push_back(
            static_cast<std::uint32_t>(std::ranges::lower_bound(members, read) - members.begin()));
    }
    return open;
  }

  /// An unknown that gains worlds passes them on to the terms that read it.
  void SolveInWorlds(std::span<const std::uint32_t> members, DrawnWorlds& worlds) {
    struct Term {
      std::uint32_t owner;
      WorldSet factor;
      Cycle::Product open;
    };
    std::vector<Term> terms;
    for (std::uint32_t index = 0; index < members.size(); ++index) {
      for (std::uint32_t term = FirstTerm(members[index]); term < terms_of_[members[index]]; ++term)
        terms.push_back({index, worlds.Where(SolvedPart(term)), OpenPart(term, members)});
    }
    const auto readers = Lists<std::uint32_t>::Gather(members.size(), [&](auto add) {
      for (std::uint32_t term = 0; term < terms.size(); ++term) {
        for (const std::uint32_t read : terms[term].open) add(read, term);
      }
    });
    std::vector<WorldSet> values(members.size());
    std::vector<bool> is_queued(members.size());
    std::deque<std::uint32_t> queue;
    const auto apply = [&](const Term& term) {
      Tick(8);
      WorldSet gained = term.factor & ~values[term.owner];
      for (const std::uint32_t read : term.open) gained &= values[read];
      if (gained.none()) return;
      values[term.owner] |= gained;
      if (!is_queued[term.owner]) queue.push_back(term.owner);
      is_queued[term.owner] = true;
    };
    std::ranges::for_each(terms, apply);
    for (; !queue.empty(); queue.pop_front()) {
      is_queued[queue.front()] = false;
      for (const std::uint32_t term : readers[queue.front()]) apply(terms[term]);
    }
    for (std::size_t index = 0; index < members.size(); ++index)
      values_[members[index]] = worlds.FormulaFor(values[index]);
  }

  void SolveTogether(std::span<const std::uint32_t> members, const EvalContext& context) {
    Cycle cycle(members.size(), gates_, *context.budget, context.lineage_limit);
    for (std::uint32_t index = 0; index < members.size(); ++index) {
      for (std::uint32_t term = FirstTerm(members[index]); term < terms_of_[members[index]]; ++term)
        cycle.Add(index, SolvedPart(term), OpenPart(term, members));
    }
    const std::vector<Formula> solution = cycle.Solve();
    for (std::size_t index = 0; index < members.size(); ++index)
      values_[members[index]] = solution[index];
  }

  std::uint32_t first_unknown_;
  std::uint32_t first_gate_;
  Lineage* lineage_;
  SharingGates gates_;
  // The gates that were taken out of the lineage.
  Lists<Formula> inputs_;
  std::vector<Gate> taken_;

  // By unknown: its formula, and where its terms end.
  std::vector<Formula> sides_;
  std::vector<std::uint32_t> terms_of_;
  std::vector<Formula> values_;
  std::vector<bool> is_solved_;
  // A term holds where its factor and all its unknowns do.
  std::vector<Formula> factors_;
  Lists<std::uint32_t> unknowns_;
  std::vector<Formula> scratch_;
  std::vector<Formula> ways_;
};

}  // namespace

std::optional<std::size_t> SolveEquations(std::span<Formula> formulas, VariableId first_unknown,
                                          std::uint32_t first_gate, Lineage& lineage,
                                          const EvalContext& context) {
  constexpr std::size_t kBytesPerItem = 96;
  Reservation memory(*context.budget);
  memory.Cover(kBytesPerItem * (formulas.size() + lineage.gate_count() - first_gate));
  Equations equations(formulas, first_unknown, first_gate, lineage);
  const std::optional<std::size_t> paradox = equations.Solve(context);
  std::copy_n(equations.values().begin(), formulas.size(), formulas.begin());
  return paradox;
}

}  // namespace mvdb
