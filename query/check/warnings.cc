#include "query/check/warnings.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "query/check/printer.h"

namespace mvdb {
namespace {

using syntax::Term;

/// `Suciu` and `IBM`, but not `X` or `Y2`.
bool IsCapitalisedWord(const std::string& name) {
  std::size_t second = 0;
  NextCodePoint(name, second);
  const std::string initial = name.substr(0, second);
  return ToLower(initial) != initial && second < name.size() &&
         (IsAsciiLetter(name[second]) || !IsAscii(name.substr(second, 1)));
}

void NoteUnquotedNames(const syntax::Statement& statement, Program& program) {
  std::map<std::string_view, int> uses;
  ForEachTerm(statement, [&](const Term& term) {
    if (term.kind == Term::Kind::kVariable && IsCapitalisedWord(term.name)) ++uses[term.name];
  });
  for (const syntax::Atom& atom : statement.atoms) {
    for (const Term& term : atom.call.arguments) {
      if (term.kind != Term::Kind::kVariable || !uses.contains(term.name) || uses[term.name] > 1)
        continue;
      program.surprises.emplace_back(
          term.at, fmt::format("{0} is a variable that is used once, so it matches anything; write "
                               "\"{0}\" for the text, or _ for any value",
                               term.name));
    }
  }
}

/// SQL's words are ordinary variables here, and `x = null` only gives x another name.
void NoteSqlConstants(const syntax::Statement& statement, const ExpressionChecker& expressions,
                      Program& program) {
  std::set<std::string> noted;
  ForEachTerm(statement, [&](const Term& term) {
    const std::string word = AsciiLower(term.name);
    if (term.kind != Term::Kind::kVariable ||
        (word != "null" && word != "true" && word != "false") || expressions.WasLiteral(term) ||
        !noted.insert(term.name).second)
      return;
    program.surprises.emplace_back(
        term.at, term.name + " is a variable here, so it matches anything; " +
                     (word == "null"
                          ? "no comparison holds for a missing value, so write x is null"
                          : "it is a literal only beside a bool, and an int column holds 1 or 0"));
  });
}

void NoteReversedPairs(const syntax::Statement& statement, const RelationLookup& lookup,
                       Program& program) {
  for (const syntax::Atom& atom : statement.atoms) {
    const std::vector<Term>& pair = atom.call.arguments;
    if (atom.call.cluster != ClusterUse::kNone || pair.size() != 2 ||
        std::ranges::count(pair, Term::Kind::kLiteral, &Term::kind) != 2 ||
        pair[0].value.index() != pair[1].value.index() || !(pair[1].value < pair[0].value) ||
        !lookup(atom.call).schema->is_clustering())
      continue;
    Term ordered = atom.call;
    std::ranges::reverse(ordered.arguments);
    program.surprises.emplace_back(
        atom.call.at,
        fmt::format("{} never holds, since a clustering keeps the smaller record first; write {}",
                    Print(atom.call), Print(ordered)));
  }
}

/// The slots that an expression reads, through definitions too.
SlotSet SourcesOf(const Expr& expr, const Body& body) {
  SlotSet slots = SlotsOf(expr);
  for (auto definition = body.definitions.rbegin(); definition != body.definitions.rend();
       ++definition) {
    if (slots[definition->slot]) slots |= SlotsOf(definition->value);
  }
  return slots;
}

void NoteCountedCandidates(const syntax::Statement& statement, const Rule& rule, Program& program) {
  SlotSet compared;
  for (const Condition& condition : rule.having)
    compared |= SlotsOf(condition.left) | SlotsOf(condition.right);
  SlotSet in_uncertain;
  SlotSet in_certain;
  for (const Atom& atom : rule.body.atoms) {
    for (const Slot slot : atom.arguments) {
      if (slot != kNoSlot) (atom.uncertain ? in_uncertain : in_certain).set(slot);
    }
  }
  std::size_t group_slot = rule.keys.size() + rule.dependents.size();
  for (const Expr& aggregate : rule.aggregates) {
    const SlotSet read = SourcesOf(aggregate.arguments[0], rule.body) & in_uncertain & ~in_certain;
    if (group_slot >= compared.size() || !compared[group_slot++] || read.none()) continue;
    const auto atom = std::ranges::find_if(statement.atoms, [&](const syntax::Atom& written) {
      return std::ranges::any_of(written.call.arguments, [&](const Term& term) {
        const auto slot = std::ranges::find(rule.slot_names, term.name) - rule.slot_names.begin();
        return term.kind == Term::Kind::kVariable && read[static_cast<std::size_t>(slot)];
      });
    });
    program.surprises.emplace_back(
        aggregate.at,
        fmt::format("the view {0} aggregates over every candidate of {1}, not over those that hold "
                    "in a world; for \"at least three hold\", write three {1} atoms with a < b < c "
                    "between them or count them in a derived relation, or add 'possible {3}{2}' if "
                    "candidates are meant",
                    statement.name, atom->call.name, Print(atom->call),
                    atom->call.cluster == ClusterUse::kNone ? "" : "cluster "));
  }
}

void NoteSums(const syntax::Statement& statement, const RelationLookup& lookup, Program& program) {
  ForEachTerm(statement, [&](const Term& call) {
    if (call.kind != Term::Kind::kCall || (call.name != "sum" && call.name != "avg")) return;
    std::set<std::string_view> summed;
    const auto note = [&](const Term& term) {
      if (term.kind == Term::Kind::kVariable) summed.insert(term.name);
    };
    ForEachTerm(call, note);
    for (std::size_t known = 0; std::exchange(known, summed.size()) < summed.size();) {
      for (const syntax::Comparison& c : statement.comparisons) {
        if (c.comparator != Comparator::kEqual) continue;
        if (summed.contains(c.left.name)) ForEachTerm(c.right, note);
        if (summed.contains(c.right.name)) ForEachTerm(c.left, note);
      }
    }
    const auto is_summed = [&](const Term& term) {
      return summed.empty() || summed.contains(term.name);
    };
    for (const syntax::Atom& atom : statement.atoms) {
      if (atom.negated || atom.call.cluster != ClusterUse::kNone ||
          std::ranges::none_of(atom.call.arguments, is_summed))
        continue;
      const NamedRelation relation = lookup(atom.call);
      SummedAtom found{call.at, call.name, relation.number};
      Term named = atom.call;
      for (std::uint32_t column = 0; column < named.arguments.size(); ++column) {
        Term& argument = named.arguments[column];
        argument.kind == Term::Kind::kWildcard
            ? void(argument.name = fmt::format("any{}", column + 1))
            : found.named_columns.push_back(column);
      }
      if (found.named_columns.size() < named.arguments.size()) found.rewritten = Print(named);
      program.summed_atoms.push_back(std::move(found));
    }
  });
}

}  // namespace

void NoteSurprises(const syntax::Statement& statement, const Rule& rule,
                   const ExpressionChecker& expressions, const RelationLookup& lookup,
                   Program& program) {
  if (statement.atoms.empty()) return;
  NoteUnquotedNames(statement, program);
  NoteSqlConstants(statement, expressions, program);
  NoteReversedPairs(statement, lookup, program);
  if (statement.keyword == syntax::Statement::Keyword::kView)
    NoteCountedCandidates(statement, rule, program);
  if (!rule.binding_slots.empty()) NoteSums(statement, lookup, program);
}

std::vector<std::string> WarningsOf(const Program& program, std::span<const Relation> data,
                                    const KeyTest& is_key) {
  constexpr std::size_t kMostWarnings = 20;
  std::vector<std::pair<std::size_t, std::string>> found = program.surprises;
  for (const SummedAtom& atom : program.summed_atoms) {
    const Relation* relation = atom.relation < data.size() ? &data[atom.relation] : nullptr;
    if (!atom.rewritten.empty() &&
        !(relation != nullptr && is_key(*relation, atom.named_columns))) {
      found.emplace_back(
          atom.at, fmt::format("{} runs over the distinct values of the named variables, so rows "
                               "that differ only under _ count once; to count each row, write {}",
                               atom.function, atom.rewritten));
    }
    if (relation != nullptr && relation->merged_rows > 0) {
      found.emplace_back(
          atom.at,
          fmt::format("{} runs over distinct rows, and {} lost {} as repeats; to count each, "
                      "declare a column that tells them apart, such as an id",
                      atom.function, relation->name, Counted(relation->merged_rows, "row")));
    }
  }
  std::ranges::sort(found);
  found.erase(std::unique(found.begin(), found.end()), found.end());
  found.resize(std::min(found.size(), kMostWarnings));
  std::vector<std::string> warnings;
  for (const auto& [at, text] : found)
    warnings.push_back(ToString(program.source.PlaceOf(at)) + ": " + Printable(text));
  return warnings;
}

}  // namespace mvdb
