#include "import/problog/problog_program.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/graphs/components.h"
#include "base/running/work.h"
#include "base/text/text.h"
#include "base/text/unicode.h"

namespace mvdb {
namespace {

using Term = PrologTerm;
using Body = std::vector<Goal>;

constexpr std::size_t kMostAlternatives = 4096;

/// Each comparison, and the one that is its negation.
constexpr auto kComparisons =
    std::to_array<std::pair<std::string_view, std::string_view>>({{"=", "\\="},
                                                                  {"\\=", "=="},
                                                                  {"==", "\\="},
                                                                  {"\\==", "=="},
                                                                  {"=:=", "=\\="},
                                                                  {"=\\=", "=:="},
                                                                  {"<", ">="},
                                                                  {">=", "<"},
                                                                  {">", "=<"},
                                                                  {"=<", ">"},
                                                                  {"@<", "@>="},
                                                                  {"@>=", "@<"},
                                                                  {"@>", "@=<"},
                                                                  {"@=<", "@>"},
                                                                  {"is", "=\\="}});

Term Structure(std::string name, std::size_t at, std::vector<Term> arguments) {
  return {.at = at, .name = std::move(name), .arguments = std::move(arguments)};
}

Term Over(std::string name, std::size_t at, const Variables& variables) {
  Term atom = Structure(std::move(name), at, {});
  for (const std::string& variable : variables)
    atom.arguments.push_back({Term::Kind::kVariable, at, variable});
  return atom;
}

/// Those that a body gives values to, or needs them for.
Variables OuterVariables(const Body& body) {
  Variables variables;
  for (const Goal& goal : body) {
    if (!goal.negated) AddVariables(goal.term, variables);
  }
  return variables;
}

class Normaliser {
 public:
  explicit Normaliser(ProblogProgram& program) : program_(&program) {}

  void Run() {
    const std::vector<Term> clauses = ReadProlog(program_->source);
    for (const Term& clause : clauses) {
      for (const auto& [probability, head] : HeadsOf(clause)) {
        ++heads_[head->Signature()];
        names_.insert(head->name);
      }
    }
    for (const Term& clause : clauses) AddClause(clause);
  }

 private:
  using Head = std::pair<const Term*, const Term*>;

  static bool HasBody(const Term& clause) { return clause.Is(":-", 2) || clause.Is("<-", 2); }

  /// Each with its probability, if it has one.
  std::vector<Head> HeadsOf(const Term& clause) const {
    const Term& all = HasBody(clause) ? clause.arguments[0] : clause;
    std::vector<Head> heads;
    const bool is_disjunction = all.name == ";" && !all.arguments.empty();
    for (const Term& part : is_disjunction ? std::span(all.arguments) : std::span(&all, 1)) {
      const Term& head =
          *heads
               .emplace_back(part.Is("::", 2) ? Head(part.arguments.data(), &part.arguments[1])
                                              : Head(nullptr, &part))
               .second;
      if (head.Is("\\+", 1) || head.Is("not", 1)) Refuse(head, "negated heads are not supported");
      if (head.Is("~", 2)) Refuse(head, "continuous distributions (~) are not supported");
      if (head.kind != Term::Kind::kStructure ||
          (!IsAsciiLetter(head.name[0]) && head.name[0] != '\'' && IsAscii(head.name)))
        Refuse(head, "expected an atom as the head of a clause, found " + Quoted(head.name));
      if (is_disjunction && heads.back().first == nullptr)
        Refuse(head, "each head of an annotated disjunction needs a probability");
    }
    return heads;
  }

  void AddClause(const Term& clause) {
    Tick(64);
    const std::vector<Head> heads = HeadsOf(clause);
    const auto [probability, head] = heads[0];
    Variables bound;
    for (const Head& each : heads) AddVariables(*each.second, bound);
    const bool is_evidence = head->Is("evidence", 1) || head->Is("evidence", 2);
    if (head->Is("query", 1) || is_evidence) bound.clear();
    const std::vector<Body> bodies =
        Expand(HasBody(clause) ? clause.arguments[1] : Structure("true", 0, {}), {{}}, bound);
    if (head->Is("query", 1) || is_evidence) {
      if (probability != nullptr)
        Refuse(*head, "a probability on " + head->name + " is not supported");
      for (const Body& body : bodies)
        is_evidence ? AddEvidence(*head, body) : AddQuery(head->arguments[0], body);
      return;
    }
    for (const auto& [own_probability, own_head] : heads) {
      RequireFlat(*own_head);
      program_->predicates.try_emplace(own_head->Signature());
      if (own_probability != nullptr && own_probability->name == "t")
        Refuse(*own_probability,
               "probabilities to learn, t(_), are not supported; write a param in the model");
    }
    if (probability == nullptr) {
      for (const Body& body : bodies) program_->Add({Clause::Kind::kRule, *head, {}, body});
      return;
    }
    // ProbLog has a coin for each grounding of a clause's variables, however many ways its body
    // holds.
    std::map<Variables, std::vector<Body>> by_variables;
    for (const Body& body : bodies) {
      Variables variables = OuterVariables(body);
      variables.insert(bound.begin(), bound.end());
      by_variables[variables].push_back(body);
    }
    for (const auto& [variables, alike] : by_variables) {
      const bool needs_helper = alike.size() > 1 || (heads.size() > 1 && alike[0].size() > 1);
      const Body body =
          needs_helper ? Body{Helper(head->name + "_body", head->at, variables, alike)} : alike[0];
      heads.size() == 1 ? program_->Add({Clause::Kind::kCause, *head, *probability, body})
                        : AddChoice(heads, variables, body);
    }
  }

  void AddChoice(const std::vector<Head>& heads, const Variables& variables, const Body& body) {
    const Term& first = *heads[0].second;
    std::set<std::string> options;
    const auto is_alternative = [&](const Head& head) {
      return head.second->Is(first.name, 1) &&
             options.insert(head.second->arguments[0].name).second;
    };
    if (variables.empty() && body.empty() && heads_[first.Signature()] == heads.size() &&
        std::ranges::all_of(heads, is_alternative)) {
      for (const auto& [probability, head] : heads)
        program_->Add({Clause::Kind::kChoice, *head, *probability});
      return;
    }
    options.clear();
    const std::string name = NewName(first.name + "_choice");
    Body candidates = body;
    for (Goal& goal : candidates) goal.is_possible = true;
    std::vector<Clause> effects;
    for (const auto& [probability, head] : heads) {
      std::string option = Print(*head);
      while (!options.insert(option).second) option += '\'';
      Term chosen = Over(name, head->at, variables);
      chosen.arguments.push_back(Structure(option, head->at, {}));
      program_->Add({Clause::Kind::kChoice, chosen, *probability, candidates});
      effects.emplace_back(Clause{Clause::Kind::kRule, *head, {}, body}).body.push_back({chosen});
    }
    for (Clause& effect : effects) program_->Add(std::move(effect));
  }

  void AddQuery(const Term& asked, Body body) {
    const bool negated = asked.Is("\\+", 1) || asked.Is("not", 1);
    const Term& atom = RequireAtom(negated ? asked.arguments[0] : asked);
    for (Goal& goal : body) goal.is_possible = true;
    if (negated && !std::ranges::includes(OuterVariables(body), VariablesOf(atom)))
      body.push_back({.term = atom, .is_possible = true});
    body.push_back({.term = atom, .negated = negated});
    program_->Add({Clause::Kind::kQuery, atom, {}, std::move(body)});
  }

  /// Evidence with variables holds of each grounding, so no grounding may go against it.
  void AddEvidence(const Term& evidence, Body body) {
    const Term& stated = evidence.arguments[0];
    bool holds = !stated.Is("\\+", 1) && !stated.Is("not", 1);
    const Term& atom = RequireAtom(holds ? stated : stated.arguments[0]);
    if (evidence.arguments.size() == 2) {
      const Term& value = evidence.arguments[1];
      if (value.Is("none", 0)) return;
      if (!value.Is("true", 0) && !value.Is("false", 0))
        Refuse(value, "evidence that is not written true or false is not supported");
      holds = holds == value.Is("true", 0);
    }
    if (body.empty() && VariablesOf(atom).empty())
      return program_->Add({Clause::Kind::kGiven, atom, {}, {{.term = atom, .negated = !holds}}});
    for (Goal& goal : body) goal.is_possible = true;
    if (holds && !std::ranges::includes(OuterVariables(body), VariablesOf(atom)))
      body.push_back({.term = atom, .is_possible = true});
    body.push_back({.term = atom, .negated = holds});
    program_->Add({Clause::Kind::kDenied, atom, {}, std::move(body)});
  }

  /// Each of `bodies`, continued in each way that `goal` can hold. The caller may bind `outer`.
  std::vector<Body> Expand(const Term& goal, std::vector<Body> bodies, const Variables& outer) {
    if (goal.name == "," && !goal.arguments.empty()) {
      for (const Term& part : goal.arguments) bodies = Expand(part, std::move(bodies), outer);
    } else if (goal.name == ";" && !goal.arguments.empty()) {
      std::vector<Body> all;
      for (const Term& part : goal.arguments) {
        std::ranges::move(Expand(part, bodies, outer), std::back_inserter(all));
        if (all.size() > kMostAlternatives)
          Refuse(goal,
                 "bodies with more than 4,096 alternatives are not supported; split the clause");
      }
      return all;
    } else if (goal.Is("fail", 0) || goal.Is("false", 0)) {
      return {};
    } else if (!goal.Is("true", 0)) {
      for (Body& body : bodies)
        body.push_back(goal.Is("\\+", 1) || goal.Is("not", 1)
                           ? Negation(goal.arguments[0], body, outer)
                           : Literal(goal, body));
    }
    return bodies;
  }

  /// a + b = sum, solved for the one that has no value yet.
  static Goal Addition(const Term& a, const Term& b, const Term& sum, const Body& before) {
    const Variables known = OuterVariables(before);
    const auto is_open = [&](const Term& term) {
      return !std::ranges::includes(known, VariablesOf(term));
    };
    const auto is = [&](const Term& result, const char* sign, const Term& x, const Term& y) {
      return Goal{Structure("is", a.at, {result, Structure(sign, a.at, {x, y})}), true};
    };
    if (is_open(sum) || is_open(a) == is_open(b)) return is(sum, "+", a, b);
    return is_open(a) ? is(a, "-", sum, b) : is(b, "-", sum, a);
  }

  Goal Literal(const Term& goal, const Body& before) const {
    const Term one{Term::Kind::kNumber, goal.at, "1", std::int64_t{1}};
    const std::vector<Term>& x = goal.arguments;
    if (heads_.contains(goal.Signature())) return {RequireAtom(goal)};
    if (goal.Is("succ", 2)) return Addition(x[0], one, x[1], before);
    if (goal.Is("plus", 3)) return Addition(x[0], x[1], x[2], before);
    if (goal.Is("between", 3)) return {goal, true};
    if (x.size() != 2 ||
        std::ranges::count(kComparisons, goal.name,
                           &std::pair<std::string_view, std::string_view>::first) == 0)
      return {RequireAtom(goal)};
    Goal test{goal, true};
    if (goal.name == "\\==") test.term.name.pop_back();
    if (ComparesSymbols(test.term)) RequireFlat(goal);
    return test;
  }

  /// A variable that has no value yet is the negation's own, whatever binds it later.
  Goal Negation(Term goal, const Body& before, const Variables& outer) {
    Variables known = OuterVariables(before);
    known.insert(outer.begin(), outer.end());
    Variables shared;
    std::ranges::set_intersection(VariablesOf(goal), known, std::inserter(shared, shared.end()));
    Rename(goal, shared, fmt::format("{}{}", kInNegation, ++negations_));
    std::vector<Body> bodies = Expand(goal, {{}}, shared);
    if (bodies.size() == 1 && bodies[0].size() == 1 && !bodies[0][0].negated) {
      Goal& only = bodies[0][0];
      const auto* opposite = std::ranges::find(
          kComparisons, only.term.name, &std::pair<std::string_view, std::string_view>::first);
      if (only.is_test && opposite != kComparisons.end()) {
        only.term.name = opposite->second;
        return only;
      }
      if (!only.is_test) return {.term = only.term, .negated = true};
    }
    return {.term = Helper("any", goal.at, shared, bodies).term, .negated = true};
  }

  static void Rename(Term& term, const Variables& kept, const std::string& suffix) {
    if (term.is_variable() && !kept.contains(term.name)) term.name += suffix;
    for (Term& argument : term.arguments) Rename(argument, kept, suffix);
  }

  Goal Helper(const std::string& wish, std::size_t at, const Variables& variables,
              const std::vector<Body>& bodies) {
    const Term head = Over(NewName(wish), at, variables);
    program_->predicates.try_emplace(head.Signature());
    for (const Body& body : bodies) program_->Add({Clause::Kind::kRule, head, {}, body});
    return {head};
  }

  std::string NewName(const std::string& wish) {
    std::string name = wish;
    for (std::size_t& number = numbers_[wish]; !names_.insert(name).second;)
      name = wish + std::to_string(++number + 1);
    return name;
  }

  const Term& RequireAtom(const Term& goal) const {
    if (goal.is_variable()) Refuse(goal, "a variable as a goal is not supported");
    if (goal.Is("->", 2) || goal.Is("*->", 2)) Refuse(goal, "if-then-else (->) is not supported");
    if (goal.Is("!", 0)) Refuse(goal, "the cut (!) is not supported");
    if (!heads_.contains(goal.Signature())) {
      Refuse(
          goal,
          fmt::format(
              "{} has no clause, and is not one of the built-in predicates that are supported{}",
              Printable(goal.Signature()), DidYouMean(goal.name, {names_.begin(), names_.end()})));
    }
    RequireFlat(goal);
    return goal;
  }

  void RequireFlat(const Term& atom) const {
    for (const Term& argument : atom.arguments) {
      if (!argument.arguments.empty())
        Refuse(argument, "compound terms, such as this " + Printable(argument.Signature()) +
                             ", are not supported");
    }
  }

  [[noreturn]] void Refuse(const Term& term, const std::string& cause) const {
    program_->Refuse(term.at, cause);
  }

  ProblogProgram* program_;
  /// By signature, how many heads have it.
  std::map<std::string, std::size_t> heads_;
  std::set<std::string> names_;
  std::map<std::string, std::size_t> numbers_;
  std::size_t negations_ = 0;
};

}  // namespace

void AddVariables(const PrologTerm& term, Variables& variables) {
  if (term.is_variable()) variables.insert(term.name);
  for (const PrologTerm& argument : term.arguments) AddVariables(argument, variables);
}

ProblogProgram ParseProblog(SourceText source) {
  ProblogProgram program{std::move(source)};
  Normaliser(program).Run();
  return program;
}

std::map<std::string, std::size_t> ComponentsOf(const ProblogProgram& program) {
  std::map<std::string, std::uint32_t> numbers;
  for (const auto& [signature, places] : program.predicates)
    numbers.emplace(signature, numbers.size());
  const Lists<std::uint32_t> components =
      StrongComponents(Lists<std::uint32_t>::Gather(numbers.size(), [&](auto add) {
        program.ForEachCall([&](const Term& head, const Goal& goal) {
          add(numbers.at(head.Signature()), numbers.at(goal.term.Signature()));
        });
      }));
  std::vector<std::size_t> by_number(numbers.size());
  for (std::size_t i = 0; i < components.size(); ++i) {
    for (const std::uint32_t member : components[i]) by_number[member] = i;
  }
  std::map<std::string, std::size_t> by_signature;
  for (const auto& [signature, number] : numbers) by_signature[signature] = by_number[number];
  return by_signature;
}

}  // namespace mvdb
