#include "import/problog/problog_writer.h"

#include <fmt/ranges.h>

#include <utility>

#include "base/running/work.h"
#include "base/text/text.h"
#include "import/names.h"
#include "import/problog/problog_types.h"

namespace mvdb {
namespace {

using Term = PrologTerm;
using Sorts = ProblogTypes::Sorts;
using Words = std::vector<std::string>;

struct Predicate {
  std::string name;
  bool is_uncertain = false;
  /// Whether its clauses are distinct facts with probabilities, which need no coins.
  bool is_tuples = false;
};
using Predicates = std::map<std::string, Predicate>;

/// Writes one clause.
class ClauseWriter {
 public:
  ClauseWriter(const ProblogProgram& program, std::size_t place, const Predicates& predicates,
               ProblogTypes& types)
      : program_(&program),
        clause_(&program.clauses[place]),
        place_(place),
        predicates_(&predicates),
        types_(&types) {
    if (clause_->kind != Clause::Kind::kGiven && clause_->kind != Clause::Kind::kDenied)
      Count(clause_->head);
    if (clause_->probability) Count(*clause_->probability);
    for (const Goal& goal : clause_->body) Count(goal.term);
  }

  /// `head` replaces that of evidence.
  std::string Write(const std::string& head = {}) {
    Words body;
    for (const Goal& goal : clause_->body) {
      // A choice is made wherever its body could hold.
      if (goal.negated && goal.is_possible && predicates_->at(goal.term.Signature()).is_uncertain)
        continue;
      body.push_back(goal.is_test ? Test(goal.term) : Literal(goal));
    }
    if (clause_->kind == Clause::Kind::kQuery) body.push_back("atom = " + Label());
    if (clause_->kind == Clause::Kind::kGiven) return "given " + body[0] + ".\n";
    return fmt::format("{}{}{}.\n", head.empty() ? Head() : head, body.empty() ? "" : " :- ",
                       fmt::join(body, ", "));
  }

 private:
  void Count(const Term& term) {
    if (term.is_variable()) ++uses_[term.name];
    for (const Term& argument : term.arguments) Count(argument);
  }

  std::string Spell(const std::string& variable) {
    std::string& spelling = spellings_[variable];
    const std::string name = variable.substr(0, variable.find('#'));
    if (spelling.empty()) spelling = UnusedName(name == "_" ? "any" : AsciiLower(name), taken_);
    return spelling;
  }

  /// A constant or a variable where values have this type.
  std::string Operand(const Term& term, Type type) {
    if (term.is_variable()) return Spell(term.name);
    if (type == Type::kText) return ToLiteral(term.name);
    return type == Type::kFloat && std::holds_alternative<std::int64_t>(term.number)
               ? term.name + ".0"
               : term.name;
  }

  Words Arguments(const Term& atom, bool may_be_wildcards) {
    Words arguments;
    for (const Term& argument : atom.arguments) {
      const Type type = types_->OfColumn(atom.Signature(), arguments.size()).type();
      arguments.push_back(may_be_wildcards && argument.is_variable() && uses_[argument.name] == 1
                              ? "_"
                              : Operand(argument, type));
    }
    return arguments;
  }

  /// In a cause, every variable has a name, so that each of its values has a coin.
  std::string Literal(const Goal& goal) {
    const Predicate& predicate = predicates_->at(goal.term.Signature());
    return fmt::format(
        "{}{}{}({})", goal.negated ? "not " : "",
        goal.is_possible && predicate.is_uncertain ? "possible " : "", predicate.name,
        fmt::join(Arguments(goal.term, goal.negated || clause_->kind != Clause::Kind::kCause),
                  ", "));
  }

  ProblogTypes::Expression Number(const Term& term) {
    return types_->Translate(place_, term, [&](const std::string& name) { return Spell(name); });
  }

  /// What `is` gives. ProbLog rounds it to 15 decimals, so that 0.1 + 0.2 is 0.3.
  ProblogTypes::Expression Result(const Term& term) {
    ProblogTypes::Expression value = Number(term);
    if (value.sorts.floats && term.kind == Term::Kind::kStructure)
      value.text = "round_even(" + value.text + ", 15)";
    return value;
  }

  std::string Test(const Term& test) {
    const std::vector<Term>& x = test.arguments;
    if (test.name == "between") {
      const std::string low = Number(x[0]).text;
      const std::string high = Number(x[1]).text;
      if (!x[2].is_variable() || types_->Of(place_, x[2]).type() == Type::kInt)
        return fmt::format("{} <= {} <= {}", low, Number(x[2]).text, high);
      const std::string step = UnusedName("i", taken_);
      return fmt::format("{0} <= {1} <= {2}, {3} = {4}({1})", low, step, high, Spell(x[2].name),
                         Name(types_->Of(place_, x[2]).type()));
    }
    if (test.name == "is" && x[0].is_variable()) {
      const ProblogTypes::Expression value = Result(x[1]);
      const Type type = types_->Of(place_, x[0]).type();
      return Spell(x[0].name) + " = " +
             (value.sorts.type() == type ? value.text
                                         : fmt::format("{}({})", Name(type), value.text));
    }
    const std::string name = test.name.substr(test.name[0] == '@' ? 1 : 0);
    const std::string sign =
        name == "is" || name == "=:=" || name == "=="
            ? "="
            : (name == "=\\=" || name == "\\=" ? "!=" : (name == "=<" ? "<=" : name));
    if (!ComparesSymbols(test)) {
      const std::string left = Number(x[0]).text;
      return fmt::format("{} {} {}", left, sign, (name == "is" ? Result(x[1]) : Number(x[1])).text);
    }
    const Type type = std::max(types_->Of(place_, x[0]).type(), types_->Of(place_, x[1]).type());
    const auto has_numbers = [&](const Term& term) {
      const Sorts sorts = types_->Of(place_, term);
      return sorts.ints || sorts.floats;
    };
    if (test.name[0] == '@' && type == Type::kText && std::ranges::any_of(x, has_numbers))
      program_->Refuse(test.at, test.name + " is not supported where numbers and symbols mix");
    const std::string left = Operand(x[0], type);
    return fmt::format("{} {} {}", left, sign, Operand(x[1], type));
  }

  /// The text of the atom that is asked about.
  std::string Label() {
    const Term& atom = clause_->head;
    Words pieces;
    std::string text = (clause_->body.back().negated ? "\\+" : "") + atom.name;
    for (const Term& argument : atom.arguments) {
      text += &argument == atom.arguments.data() ? "(" : ",";
      if (!argument.is_variable()) {
        text += argument.name;
        continue;
      }
      pieces.push_back(ToLiteral(std::exchange(text, {})));
      const Sorts sorts = types_->Of(place_, argument);
      // Where ints and floats mix, the whole ones are taken to have been ints.
      const bool is_mixed = sorts == Sorts{.ints = true, .floats = true};
      pieces.push_back(is_mixed ? fmt::format(R"(trim(replace(concat({}, " "), ".0 ", "")))",
                                              Spell(argument.name))
                                : Spell(argument.name));
    }
    pieces.push_back(ToLiteral(text + (atom.arguments.empty() ? "" : ")")));
    return pieces.size() == 1 ? pieces[0] : fmt::format("concat({})", fmt::join(pieces, ", "));
  }

  std::string Head() {
    if (clause_->kind == Clause::Kind::kQuery) return "Q(atom)";
    const Predicate& predicate = predicates_->at(clause_->head.Signature());
    Words arguments = Arguments(clause_->head, false);
    if (!clause_->probability)
      return fmt::format("{}({})", predicate.name, fmt::join(arguments, ", "));
    const std::string probability = Number(*clause_->probability).text;
    if (clause_->kind == Clause::Kind::kCause)
      return fmt::format("{} {}({}) [p = {}]", predicate.is_tuples ? "uncertain" : "maybe",
                         predicate.name, fmt::join(arguments, ", "), probability);
    const std::string alternative = arguments.back();
    arguments.pop_back();
    return fmt::format("choice {}({}{}| {}) [p = {}]", predicate.name, fmt::join(arguments, ", "),
                       arguments.empty() ? "" : " ", alternative, probability);
  }

  const ProblogProgram* program_;
  const Clause* clause_;
  std::size_t place_;
  const Predicates* predicates_;
  ProblogTypes* types_;
  std::map<std::string, int> uses_;
  std::map<std::string, std::string> spellings_;
  std::set<std::string> taken_{"atom"};
};

Predicates NamePredicates(const ProblogProgram& program, std::set<std::string>& taken) {
  Predicates predicates;
  for (const auto& [signature, places] : program.predicates) {
    std::string name = signature.substr(0, std::min(signature.rfind('/'), signature.find('#')));
    std::erase(name, '\'');
    if (taken.contains(name)) name += "_" + signature.substr(signature.rfind('/') + 1);
    std::set<std::string> facts;
    const bool is_tuples = std::ranges::all_of(places, [&](std::size_t place) {
      const Clause& clause = program.clauses[place];
      return clause.kind == Clause::Kind::kCause && clause.body.empty() &&
             facts.insert(Print(clause.head)).second;
    });
    predicates.emplace(signature, Predicate{UnusedName(name, taken), false, is_tuples});
  }
  for (bool has_grown = true; std::exchange(has_grown, false);) {
    for (const Clause& clause : program.clauses) {
      Tick(16);
      const auto is_uncertain = [&](const Goal& goal) {
        return !goal.is_test && !goal.is_possible &&
               predicates.at(goal.term.Signature()).is_uncertain;
      };
      if (clause.defines_head() &&
          (clause.probability || std::ranges::any_of(clause.body, is_uncertain)))
        has_grown =
            !std::exchange(predicates.at(clause.head.Signature()).is_uncertain, true) || has_grown;
    }
  }
  return predicates;
}

/// A rule that gives a predicate without clauses its types.
std::string EmptyRule(const std::string& signature, const std::string& name, ProblogTypes& types) {
  constexpr std::array kValues{"0", "0.0", "\"\""};
  Words values;
  while (values.size() < std::stoul(signature.substr(signature.rfind('/') + 1)))
    values.emplace_back(
        kValues.at(static_cast<std::size_t>(types.OfColumn(signature, values.size()).type())));
  return fmt::format("\n{}({}) :- 0 = 1.  // It never holds.\n", name, fmt::join(values, ", "));
}

}  // namespace

ProblogTranslation WriteProblog(const ProblogProgram& program) {
  std::set<std::string> taken{"Q"};
  const Predicates predicates = NamePredicates(program, taken);
  ProblogTypes types(program);
  ProblogTranslation translation;
  std::set<std::string> written;
  std::string answers;
  std::string last;
  for (std::size_t place = 0; place < program.clauses.size(); ++place) {
    const Clause& clause = program.clauses[place];
    ClauseWriter writer(program, place, predicates, types);
    Tick(256);
    if (clause.kind == Clause::Kind::kQuery) {
      answers += writer.Write();
    } else if (clause.kind == Clause::Kind::kGiven) {
      translation.query += writer.Write();
    } else if (clause.kind == Clause::Kind::kDenied) {
      const std::string breach =
          UnusedName("Against_" + predicates.at(clause.head.Signature()).name, taken) + "()";
      translation.query += writer.Write(breach) + "given not " + breach + ".\n";
    } else if (const std::string text = writer.Write();
               clause.probability || written.insert(text).second) {
      translation.model +=
          (std::exchange(last, clause.head.Signature()) == clause.head.Signature() ||
                   translation.model.empty()
               ? ""
               : "\n") +
          text;
    }
  }
  for (const auto& [signature, places] : program.predicates) {
    if (places.empty())
      translation.model += EmptyRule(signature, predicates.at(signature).name, types);
  }
  translation.query +=
      answers.empty() ? "Q(atom) :- atom = \"\", 0 = 1.  // The program asks nothing.\n" : answers;
  return translation;
}

}  // namespace mvdb
