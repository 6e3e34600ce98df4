#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/text.h"
#include "import/mln/mln_program.h"
#include "import/mln/mln_tokens.h"

namespace mvdb {
namespace {

using Token = MlnTokens::Token;
using Kind = MlnFormula::Kind;

constexpr int kDeepest = 100;
constexpr std::int64_t kLargestRange = 10'000'000;

bool IsVariable(const Token& token) {
  return token.kind == Token::Kind::kName && token.text[0] >= 'a' && token.text[0] <= 'z';
}

MlnFormula Negated(MlnFormula formula) {
  formula.negated = !formula.negated;
  return formula;
}

/// Reads a predicate's name and its arguments, and adds the constants among them to their domains.
MlnPredicate& ParseAtom(MlnTokens& tokens, MlnProgram& program, bool has_variables,
                        std::vector<MlnTerm>& terms) {
  const std::size_t at = tokens.current().at;
  const std::string name = tokens.ExpectName("a predicate");
  MlnPredicate* predicate = program.Find(name);
  if (predicate == nullptr)
    tokens.Fail(
        at, program.Undeclared(name) + " (built-in predicates and functions are not supported)");
  tokens.Expect("(");
  do {
    const Token term = tokens.ExpectTerm();
    terms.push_back({term.text, has_variables && IsVariable(term)});
  } while (tokens.TakeIf(","));
  if (tokens.Is("!")) tokens.Refuse("exactly-one marks outside a declaration");
  tokens.Expect(")");
  if (terms.size() != predicate->types.size())
    tokens.Fail(at, fmt::format("{} has {}, not {}", name,
                                Counted(predicate->types.size(), "argument"), terms.size()));
  for (std::size_t i = 0; i < terms.size(); ++i) {
    if (!terms[i].is_variable) program.domains[predicate->types[i]].insert(terms[i].name);
  }
  return *predicate;
}

/// From tightest to loosest: ! ^ v => <=>. A quantifier reaches as far right as it can.
class ProgramParser {
 public:
  explicit ProgramParser(MlnProgram& program) : program_(&program), tokens_(program.source) {}

  void Run() {
    while (!tokens_.AtEnd()) {
      const bool is_new_name = tokens_.current().kind == Token::Kind::kName &&
                               program_->Find(tokens_.current().text) == nullptr;
      if (is_new_name && tokens_.next().text == "=" && StartsDomain()) {
        ParseDomain();
      } else if (tokens_.Is("*") || (is_new_name && tokens_.next().text == "(")) {
        ParseDeclaration();
      } else {
        if (is_new_name && !IsQuantifier() && tokens_.next().kind == Token::Kind::kName)
          tokens_.Refuse("functions");
        ParseRule();
      }
      tokens_.ExpectLineEnd();
    }
  }

 private:
  bool StartsDomain() const {
    return Trim(std::string_view(program_->source.text).substr(tokens_.next().end))
        .starts_with('{');
  }

  bool IsQuantifier() const {
    const std::string word = AsciiLower(tokens_.current().text);
    return (word == "exist" || word == "forall") && IsVariable(tokens_.next());
  }

  void ParseDomain() {
    std::set<std::string>& domain = program_->domains[tokens_.Take().text];
    tokens_.Expect("=");
    tokens_.Expect("{");
    std::string last;
    do {
      const bool is_range = tokens_.TakeIf("...");
      if (is_range) tokens_.Expect(",");
      const Token constant = tokens_.ExpectTerm();
      if (is_range) {
        const auto low = ParseNumber<std::int32_t>(last);
        const auto high = ParseNumber<std::int32_t>(constant.text);
        if (!low || !high || *high < *low || std::int64_t{*high} - *low > kLargestRange)
          tokens_.Fail(constant.at, "a range runs upwards over at most 10,000,000 integers");
        for (std::int32_t number = *low; number < *high; ++number)
          domain.insert(std::to_string(number));
      }
      domain.insert(last = constant.text);
    } while (tokens_.TakeIf(","));
    tokens_.Expect("}");
  }

  void ParseDeclaration() {
    MlnPredicate predicate{.closed = tokens_.TakeIf("*")};
    const std::size_t at = tokens_.current().at;
    predicate.name = tokens_.ExpectName("a predicate");
    if (program_->Find(predicate.name) != nullptr)
      tokens_.Fail(at, predicate.name + " is declared twice");
    tokens_.Expect("(");
    do {
      predicate.types.push_back(tokens_.ExpectName("a type"));
      program_->domains.try_emplace(predicate.types.back());
      if (tokens_.current().kind == Token::Kind::kName)
        tokens_.Take();  // Tuffy may name the argument.
      if (tokens_.TakeIf("!")) predicate.exclusive.push_back(predicate.types.size() - 1);
    } while (tokens_.TakeIf(","));
    tokens_.Expect(")");
    if (!tokens_.AtEnd() && !tokens_.current().starts_line)
      tokens_.Fail(at, program_->Undeclared(predicate.name));
    program_->predicates.push_back(std::move(predicate));
  }

  void ParseRule() {
    rule_ = {tokens_.current().at};
    equalities_.clear();
    tokens_.TakeIf("@");  // Tuffy's mark for a weight that learning leaves alone.
    if (tokens_.current().kind == Token::Kind::kNumber) {
      rule_.weight = ParseNumber<double>(tokens_.Take().text);
      if (!rule_.weight || std::abs(*rule_.weight) > 700)
        tokens_.Fail(rule_.at,
                     "weights beyond 700 are not supported; end a hard formula with a point");
    }
    rule_.formula = ParseIff(0);
    const bool is_hard = tokens_.TakeIf(".");
    tokens_.ExpectLineEnd();
    if (is_hard == rule_.weight.has_value()) {
      tokens_.Fail(rule_.at, is_hard ? "a formula has a weight or a final point, not both"
                                     : "formulas without a weight are not supported; give one, or "
                                       "end a hard formula with a point");
    }
    TypeEqualities();
    rule_.text = program_->source.text.substr(rule_.at, tokens_.taken_end() - rule_.at);
    program_->rules.push_back(std::move(rule_));
  }

  /// A variable that is in no atom takes the type of one that it is compared with.
  void TypeEqualities() {
    for (std::size_t round = 0; round < equalities_.size(); ++round) {
      for (const auto& [one, other] : equalities_) {
        if (!one.is_variable || !rule_.types.contains(one.name)) continue;
        const std::string type = rule_.types[one.name];
        other.is_variable ? void(rule_.types.try_emplace(other.name, type))
                          : void(program_->domains[type].insert(other.name));
      }
    }
    for (const auto& [one, other] : equalities_) {
      if (one.is_variable && !rule_.types.contains(one.name))
        tokens_.Fail(rule_.at, "no predicate gives a type to " + Quoted(one.name));
    }
  }

  MlnFormula ParseIff(int depth) {
    MlnFormula left = ParseImplication(depth);
    return tokens_.TakeIf("<=>")
               ? MlnFormula{.kind = Kind::kIff, .parts = {std::move(left), ParseIff(depth + 1)}}
               : left;
  }

  MlnFormula ParseImplication(int depth) {
    MlnFormula left = ParseList(Kind::kOr, depth);
    if (!tokens_.TakeIf("=>")) return left;
    MlnFormula right = ParseList(Kind::kOr, depth);
    if (tokens_.Is("=>"))
      tokens_.Fail(tokens_.current().at, "a chain of => can be read two ways; add parentheses");
    return {.kind = Kind::kOr, .parts = {Negated(std::move(left)), std::move(right)}};
  }

  /// Tuffy joins the premises of an implication with commas.
  MlnFormula ParseList(Kind kind, int depth) {
    MlnFormula list{kind};
    do {
      list.parts.push_back(kind == Kind::kOr ? ParseList(Kind::kAnd, depth) : ParseUnary(depth));
    } while (kind == Kind::kOr ? tokens_.TakeIf("v") : tokens_.TakeIf("^") || tokens_.TakeIf(","));
    return list.parts.size() == 1 ? std::move(list.parts[0]) : std::move(list);
  }

  MlnFormula ParseUnary(int depth) {
    if (depth > kDeepest) tokens_.Refuse("formulas more than 100 deep");
    if (tokens_.TakeIf("!")) return Negated(ParseUnary(depth + 1));
    if (IsQuantifier()) return ParseQuantified(depth + 1);
    if (tokens_.TakeIf("(")) {
      MlnFormula inner = ParseIff(depth + 1);
      tokens_.Expect(")");
      return inner;
    }
    if (tokens_.next().text != "(") return ParseEquality();
    const std::size_t at = tokens_.current().at;
    MlnFormula atom;
    const MlnPredicate& predicate = ParseAtom(tokens_, *program_, true, atom.terms);
    if (tokens_.Is("=")) tokens_.Refuse("functions");
    atom.predicate = predicate.name;
    for (std::size_t i = 0; i < atom.terms.size(); ++i) {
      if (!Resolve(atom.terms[i]).is_variable) continue;
      const std::string& type =
          rule_.types.try_emplace(atom.terms[i].name, predicate.types[i]).first->second;
      if (type != predicate.types[i])
        tokens_.Fail(at, fmt::format("{} is a {} here, but a {} before", Quoted(atom.terms[i].name),
                                     predicate.types[i], type));
    }
    return atom;
  }

  MlnFormula ParseEquality() {
    MlnFormula equality{Kind::kEqual};
    const auto add_side = [&] {
      const Token side = tokens_.ExpectTerm();
      Resolve(equality.terms.emplace_back(MlnTerm{side.text, IsVariable(side)}));
    };
    add_side();
    equality.negated = tokens_.TakeIf("!=");
    if (!equality.negated) tokens_.Expect("=");
    add_side();
    equalities_.emplace_back(equality.terms[0], equality.terms[1]);
    equalities_.emplace_back(equality.terms[1], equality.terms[0]);
    return equality;
  }

  MlnFormula ParseQuantified(int depth) {
    const bool is_universal = AsciiLower(tokens_.Take().text) == "forall";
    MlnFormula exists{Kind::kExists, is_universal};
    const std::map<std::string, std::string> outer = renamed_;
    do {
      const std::string name = tokens_.ExpectName("a variable");
      exists.terms.push_back({renamed_[name] = fmt::format("{}#{}", name, ++quantified_), true});
    } while (tokens_.TakeIf(","));
    MlnFormula body = ParseIff(depth);
    exists.parts.push_back(is_universal ? Negated(std::move(body)) : std::move(body));
    renamed_ = outer;
    return exists;
  }

  MlnTerm& Resolve(MlnTerm& term) const {
    if (const auto found = renamed_.find(term.name); term.is_variable && found != renamed_.end())
      term.name = found->second;
    return term;
  }

  MlnProgram* program_;
  MlnTokens tokens_;
  MlnRule rule_;
  std::vector<std::pair<MlnTerm, MlnTerm>> equalities_;
  std::map<std::string, std::string> renamed_;
  int quantified_ = 0;
};

}  // namespace

MlnProgram ParseMln(SourceText source) {
  MlnProgram program{std::move(source)};
  ProgramParser(program).Run();
  return program;
}

void ReadMlnEvidence(const SourceText& evidence, MlnProgram& program) {
  for (MlnTokens tokens(evidence); !tokens.AtEnd(); tokens.ExpectLineEnd()) {
    const std::size_t at = tokens.current().at;
    if (tokens.current().kind == Token::Kind::kNumber) tokens.Refuse("weights on evidence");
    if (tokens.next().text == "=") tokens.Refuse("functions");
    const bool is_true = !tokens.TakeIf("!");
    std::vector<MlnTerm> terms;
    MlnPredicate& predicate = ParseAtom(tokens, program, false, terms);
    std::vector<std::string> tuple(terms.size());
    std::ranges::transform(terms, tuple.begin(), &MlnTerm::name);
    if (predicate.known.try_emplace(std::move(tuple), is_true).first->second != is_true)
      tokens.Fail(at, "this atom is given as both true and false");
  }
}

}  // namespace mvdb
