#include "import/problog/modes.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/log.h"
#include "base/running/work.h"

namespace mvdb {
namespace {

using Term = PrologTerm;

bool IsBound(const Term& term, const Variables& bound) {
  return std::ranges::includes(bound, VariablesOf(term));
}

class InputFinder {
 public:
  explicit InputFinder(ProblogProgram& program) : program_(&program) {}

  void Run() {
    for (bool has_grown = true; std::exchange(has_grown, false);) {
      for (const Clause& clause : program_->clauses) has_grown = FindInputs(clause) || has_grown;
    }
    std::vector<Clause> wanted;
    for (Clause& clause : program_->clauses) {
      if (clause.defines_head() && !InputsOf(clause.head).empty() &&
          (!clause.body.empty() || !VariablesOf(clause.head).empty()))
        clause.body.insert(clause.body.begin(), {Wanted(clause.head)});
      AddCalls(clause, wanted);
      WarnOfOrder(clause);
    }
    const std::size_t first_wanted = program_->clauses.size();
    for (Clause& clause : wanted) program_->Add(std::move(clause));
    BreakNegatedCycles(first_wanted);
  }

 private:
  /// The goals in an order in which each has its inputs, and the variables that each binds first.
  struct Schedule {
    std::vector<std::pair<const Goal*, Variables>> steps;
    Variables bound;
  };

  const std::set<std::size_t>& InputsOf(const Term& atom) { return inputs_[atom.Signature()]; }

  Term Wanted(const Term& atom) {
    Term wanted{.at = atom.at,
                .name = fmt::format("{}_wanted#{}", atom.name, atom.arguments.size())};
    for (const std::size_t column : InputsOf(atom))
      wanted.arguments.push_back(atom.arguments[column]);
    program_->predicates.try_emplace(wanted.Signature());
    return wanted;
  }

  /// The variables that must have values before a goal.
  Variables NeedsOf(const Goal& goal, const Variables& bound) {
    const std::vector<Term>& x = goal.term.arguments;
    Variables needs;
    if (!goal.is_test) {
      for (const std::size_t column : InputsOf(goal.term)) AddVariables(x[column], needs);
      for (const std::string& name : goal.negated ? VariablesOf(goal.term) : Variables()) {
        if (name.find(kInNegation) == std::string::npos) needs.insert(name);
      }
    } else if (goal.term.name == "=") {
      AddVariables(x[IsBound(x[0], bound) ? 0 : 1], needs);
    } else {
      for (std::size_t i = goal.term.name == "is" ? 1 : 0; i < 2; ++i) AddVariables(x[i], needs);
    }
    return needs;
  }

  Schedule ScheduleOf(const Clause& clause, Variables bound) {
    Schedule schedule{{}, std::move(bound)};
    std::vector<const Goal*> waiting;
    for (const Goal& goal : clause.body) waiting.push_back(&goal);
    const auto is_ready = [&](const Goal* goal) {
      Tick(16);
      return std::ranges::includes(schedule.bound, NeedsOf(*goal, schedule.bound));
    };
    for (auto next = waiting.begin();
         (next = std::ranges::find_if(waiting, is_ready)) != waiting.end(); waiting.erase(next)) {
      Variables& own = schedule.steps.emplace_back(*next, Variables()).second;
      for (const std::string& name : (*next)->negated ? Variables() : VariablesOf((*next)->term)) {
        if (schedule.bound.insert(name).second) own.insert(name);
      }
    }
    return schedule;
  }

  /// Makes one more column an input, if the clause needs that: the first that a goal waits for.
  bool FindInputs(const Clause& clause) {
    if (!clause.defines_head()) return false;
    Variables given;
    for (const std::size_t column : InputsOf(clause.head))
      AddVariables(clause.head.arguments[column], given);
    const Variables bound = ScheduleOf(clause, given).bound;
    std::vector<Variables> needs;
    for (const Goal& goal : clause.body) needs.push_back(NeedsOf(goal, bound));
    needs.push_back(VariablesOf(clause.head));
    for (const Variables& names : needs) {
      for (std::size_t column = 0; column < clause.head.arguments.size(); ++column) {
        const Term& argument = clause.head.arguments[column];
        if (argument.is_variable() && names.contains(argument.name) &&
            !bound.contains(argument.name))
          return inputs_[clause.head.Signature()].insert(column).second;
      }
    }
    return false;
  }

  void RequireBound(const Variables& names, const Variables& bound, const Term& place) const {
    for (const std::string& name : names) {
      if (bound.contains(name)) continue;
      program_->Refuse(place.at,
                       fmt::format("{} needs a value for {} here, and nothing gives it one; "
                                   "answers with unbound variables are not supported",
                                   place.Signature(), name.substr(0, name.find('#'))));
    }
  }

  void AddCalls(const Clause& clause, std::vector<Clause>& wanted) {
    const Schedule schedule = ScheduleOf(clause, {});
    for (const Goal& goal : clause.body)
      RequireBound(NeedsOf(goal, schedule.bound), schedule.bound, goal.term);
    if (clause.probability)
      RequireBound(VariablesOf(*clause.probability), schedule.bound, clause.head);
    for (std::size_t step = 0; step < schedule.steps.size(); ++step) {
      const Goal& call = *schedule.steps[step].first;
      if (call.is_test || InputsOf(call.term).empty()) continue;
      const Term head = Wanted(call.term);
      wanted.push_back({Clause::Kind::kRule, head, {}, Before(schedule, step, VariablesOf(head))});
    }
  }

  /// What leads up to a call: the goals that bind its inputs, and those that guard them.
  std::vector<Goal> Before(const Schedule& schedule, std::size_t step, Variables needed) {
    std::vector<bool> binds(step);
    for (std::size_t i = step; i-- > 0;) {
      binds[i] = std::ranges::any_of(
          schedule.steps[i].second, [&](const std::string& name) { return needed.contains(name); });
      if (binds[i]) AddVariables(schedule.steps[i].first->term, needed);
    }
    std::vector<Goal> body;
    for (std::size_t i = 0; i < step; ++i) {
      const Goal& goal = *schedule.steps[i].first;
      const bool is_guard = !needed.empty() && std::ranges::includes(needed, NeedsOf(goal, needed));
      if (!binds[i] && !is_guard) continue;
      body.emplace_back(goal).is_possible = true;
      if (!goal.negated) AddVariables(goal.term, needed);
    }
    return body;
  }

  /// Prolog runs goals from left to right, and a model has no such order. The two differ where a
  /// goal tests a variable that only a later goal binds.
  void WarnOfOrder(const Clause& clause) {
    Variables bound;
    for (const Goal& goal : clause.body) {
      for (const std::string& name : NeedsOf(goal, bound)) {
        if (bound.contains(name) || (goal.is_test && goal.term.name == "=") ||
            !warned_.insert(goal.term.at).second)
          continue;
        Log(LogLevel::kWarn,
            "{}: this goal needs {}, which only a later goal binds. mvdb runs it after that goal. "
            "ProbLog runs it first, and may give another answer; put the goals in the order you "
            "mean",
            ToString(program_->source.PlaceOf(goal.term.at)), name.substr(0, name.find('#')));
      }
      if (!goal.negated && !(goal.is_test && goal.term.name == "=" &&
                             !std::ranges::includes(bound, NeedsOf(goal, bound))))
        AddVariables(goal.term, bound);
    }
  }

  /// What is wanted of a predicate may depend on a rule that negates it. Wanting too much does no
  /// harm, so such clauses read copies of the rules that lack the negations.
  void BreakNegatedCycles(std::size_t first_wanted) {
    const std::map<std::string, std::size_t> components = ComponentsOf(*program_);
    std::set<std::size_t> wanting;
    for (const Clause& clause : std::span(program_->clauses).subspan(first_wanted))
      wanting.insert(components.at(clause.head.Signature()));
    std::set<std::size_t> broken;
    program_->ForEachCall([&](const Term& head, const Goal& goal) {
      const std::size_t own = components.at(head.Signature());
      if (goal.negated && wanting.contains(own) && own == components.at(goal.term.Signature()))
        broken.insert(own);
    });
    const auto is_broken = [&](const Term& atom) {
      return broken.contains(components.at(atom.Signature()));
    };
    const auto rename = [&](Term& atom) {
      if (program_->predicates.at(atom.Signature()).front() < first_wanted)
        atom.name += "_possible#";
    };
    const auto relax = [&](std::vector<Goal>& body) {
      std::erase_if(body, [&](const Goal& goal) { return goal.negated && is_broken(goal.term); });
      for (Goal& goal : body) {
        goal.is_possible = true;
        if (!goal.is_test && is_broken(goal.term)) rename(goal.term);
      }
    };
    std::vector<Clause> copies;
    for (std::size_t place = 0; place < program_->clauses.size(); ++place) {
      Clause& clause = program_->clauses[place];
      if (!clause.defines_head() || !is_broken(clause.head)) continue;
      if (place < first_wanted)
        rename(copies.emplace_back(Clause{Clause::Kind::kRule, clause.head, {}, clause.body}).head);
      relax(place < first_wanted ? copies.back().body : clause.body);
    }
    for (Clause& copy : copies) program_->Add(std::move(copy));
  }

  ProblogProgram* program_;
  /// By signature.
  std::map<std::string, std::set<std::size_t>> inputs_;
  /// The places of goals.
  std::set<std::size_t> warned_;
};

}  // namespace

void SupplyInputs(ProblogProgram& program) {
  InputFinder(program).Run();
}

}  // namespace mvdb
