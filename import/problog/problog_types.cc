#include "import/problog/problog_types.h"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "base/text/text.h"

namespace mvdb {
namespace {

using Term = PrologTerm;
using Sorts = ProblogTypes::Sorts;

constexpr Sorts kInts{.ints = true};
constexpr Sorts kFloats{.floats = true};

struct Function {
  std::string_view signature;
  /// With {0} and {1} for the arguments.
  std::string_view pattern;
  /// 'i' or 'f', or 's' for the same as its arguments.
  char result;
  int tightness = 2;
};

constexpr auto kFunctions =
    std::to_array<Function>({{"+/2", "{0} + {1}", 's', 0},
                             {"-/2", "{0} - {1}", 's', 0},
                             {"*/2", "{0} * {1}", 's', 1},
                             {"//2", "{0} / {1}", 'f', 1},
                             {"-/1", "-({0})", 's'},
                             {"+/1", "({0})", 's'},
                             {"///2", "div({0}, {1})", 'i'},
                             {"div/2", "div({0}, {1})", 'i'},
                             {"mod/2", "mod({0}, {1})", 'i'},
                             {"rem/2", "mod({0}, {1})", 'i'},
                             {"**/2", "pow({0}, {1})", 'f'},
                             {"^/2", "pow({0}, {1})", 'f'},
                             {"exp/2", "pow({0}, {1})", 'f'},
                             {"min/2", "least({0}, {1})", 's'},
                             {"max/2", "greatest({0}, {1})", 's'},
                             {"abs/1", "abs({0})", 's'},
                             {"exp/1", "exp({0})", 'f'},
                             {"log/1", "log({0})", 'f'},
                             {"log10/1", "log10({0})", 'f'},
                             {"sqrt/1", "sqrt({0})", 'f'},
                             {"floor/1", "floor({0})", 'i'},
                             {"ceiling/1", "ceil({0})", 'i'},
                             {"round/1", "round(round_even({0}, 0))", 'i'},
                             {"truncate/1", "(floor(greatest({0}, 0)) + ceil(least({0}, 0)))", 'i'},
                             {"integer/1", "(floor(greatest({0}, 0)) + ceil(least({0}, 0)))", 'i'},
                             {"float/1", "float({0})", 'f'},
                             {"pi/0", "3.141592653589793", 'f'},
                             {"e/0", "exp(1)", 'f'},
                             {"inf/0", "inf", 'f'}});

}  // namespace

ProblogTypes::ProblogTypes(const ProblogProgram& program) : program_(&program) {
  std::vector<std::pair<std::size_t, const Term*>> assignments;
  for (std::size_t place = 0; place < program.clauses.size(); ++place) {
    const auto meet_columns = [&](const Term& atom) {
      for (std::size_t i = 0; i < atom.arguments.size(); ++i)
        Meet(ClassOf(fmt::format("{} {}", atom.Signature(), i)), place, atom.arguments[i]);
    };
    meet_columns(program.clauses[place].head);
    for (const Goal& goal : program.clauses[place].body) {
      const std::string& name = goal.term.name;
      const std::vector<Term>& x = goal.term.arguments;
      if (!goal.is_test) {
        meet_columns(goal.term);
      } else if (name == "between") {
        if (x[2].is_variable()) Widen(ClassOf(place, x[2]), kInts);
      } else if (name == "is") {
        if (x[0].is_variable()) assignments.emplace_back(place, &goal.term);
      } else if (ComparesSymbols(goal.term)) {
        if (x[0].is_variable()) Meet(ClassOf(place, x[0]), place, x[1]);
        if (x[1].is_variable()) Meet(ClassOf(place, x[1]), place, x[0]);
      }
    }
  }
  for (bool has_grown = true; std::exchange(has_grown, false);) {
    for (const auto& [place, is] : assignments) {
      const Sorts sorts =
          Translate(place, is->arguments[1], [](const std::string& name) { return name; }).sorts;
      has_grown = Widen(ClassOf(place, is->arguments[0]), sorts) || has_grown;
    }
  }
}

std::uint32_t ProblogTypes::ClassOf(const std::string& key) {
  const auto [entry, is_new] = members_.try_emplace(key);
  if (is_new) {
    entry->second = sets_.Add();
    sorts_.emplace_back();
  }
  return sets_.Find(entry->second);
}

std::uint32_t ProblogTypes::ClassOf(std::size_t clause, const Term& variable) {
  return ClassOf(fmt::format("{}:{}", clause, variable.name));
}

void ProblogTypes::Meet(std::uint32_t set, std::size_t clause, const Term& term) {
  const Sorts sorts = Of(clause, term);
  const Sorts own = sorts_[set];
  if (term.is_variable()) sets_.Unite(set, ClassOf(clause, term));
  Widen(sets_.Find(set), sorts);
  Widen(sets_.Find(set), own);
}

bool ProblogTypes::Widen(std::uint32_t set, Sorts more) {
  const Sorts old = sorts_[set];
  return (sorts_[set] = {old.ints || more.ints, old.floats || more.floats,
                         old.symbols || more.symbols}) != old;
}

Sorts ProblogTypes::OfColumn(const std::string& signature, std::size_t column) {
  const std::uint32_t set = ClassOf(fmt::format("{} {}", signature, column));
  return sorts_[set];
}

Sorts ProblogTypes::Of(std::size_t clause, const Term& term) {
  if (term.kind == Term::Kind::kNumber)
    return std::holds_alternative<double>(term.number) ? kFloats : kInts;
  if (!term.is_variable()) return {.symbols = true};
  const std::uint32_t set = ClassOf(clause, term);
  return sorts_[set];
}

ProblogTypes::Expression ProblogTypes::Translate(
    std::size_t clause, const Term& term,
    const std::function<std::string(const std::string&)>& spell) {
  if (term.kind == Term::Kind::kNumber) return {term.name, Of(clause, term)};
  if (term.is_variable()) {
    Sorts sorts = Of(clause, term);
    if (!std::exchange(sorts.symbols, false)) return {spell(term.name), sorts};
    return {fmt::format("{}({})", Name(sorts.number_type()), spell(term.name)), sorts};
  }
  const std::string signature = term.Signature();
  const auto* function = std::ranges::find(kFunctions, signature, &Function::signature);
  if (function == kFunctions.end())
    program_->Refuse(term.at, Printable(signature) +
                                  " is not one of the arithmetic functions that are supported");
  std::array<Expression, 2> x{};
  bool all_are_ints = true;
  bool all_may_be_ints = true;
  for (std::size_t i = 0; i < term.arguments.size(); ++i) {
    x[i] = Translate(clause, term.arguments[i], spell);
    if (function->tightness < 2 && x[i].tightness < function->tightness + static_cast<int>(i))
      x[i].text = "(" + x[i].text + ")";
    all_are_ints = all_are_ints && !x[i].sorts.floats;
    all_may_be_ints = all_may_be_ints && x[i].sorts.ints;
  }
  const std::string text = fmt::format(fmt::runtime(function->pattern), x[0].text, x[1].text);
  if (signature == "round/1" && all_are_ints) return x[0];
  const Sorts same{all_may_be_ints, !all_are_ints};
  if (signature == "**/2" || signature == "^/2") {
    // A power of ints is an int unless the exponent is negative.
    const Term& exponent = term.arguments[1];
    if (exponent.kind != Term::Kind::kNumber) return {text, {all_may_be_ints, true}};
    if (all_are_ints && std::get<std::int64_t>(exponent.number) >= 0)
      return {"round(" + text + ")", kInts};
  }
  if ((term.name == "//" || term.name == "div") && !all_are_ints)
    return {fmt::format("float(floor(({}) / ({})))", x[0].text, x[1].text), same};
  if ((term.name == "mod" || term.name == "rem") && !all_are_ints)
    return {fmt::format("(({0}) - ({1}) * floor(({0}) / ({1})))", x[0].text, x[1].text), same};
  return {text, function->result == 's' ? same : (function->result == 'i' ? kInts : kFloats),
          function->tightness};
}

}  // namespace mvdb
