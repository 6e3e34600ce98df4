#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/text/text.h"
#include "import/mln/mln_program.h"
#include "import/mln/mln_tokens.h"
#include "import/mln/mln_weight.h"

namespace mvdb {
namespace {

using Token = MlnTokens::Token;
using Kind = MlnFormula::Kind;

constexpr int kDeepestFormula = 100;
constexpr std::int64_t kLargestRange = 10'000'000;

/// The range of a weight in a model.
constexpr double kLargestWeight = 1e7;
constexpr unsigned kMostStars = 8;

bool IsVariable(const Token& token, const MlnProgram& program) {
  return token.kind == Token::Kind::kName &&
         (program.has_marked_variables ? token.text[0] == '?'
                                       : token.text[0] >= 'a' && token.text[0] <= 'z');
}

bool HasMarkedVariables(const SourceText& source) {
  for (MlnTokens tokens(source, true); !tokens.AtEnd();) {
    const Token token = tokens.Take();
    if (token.kind == Token::Kind::kName && token.text[0] == '?') return true;
  }
  return false;
}

MlnFormula Negated(MlnFormula formula) {
  formula.negated = !formula.negated;
  return formula;
}

/// A predicate without arguments may leave out its parentheses.
void ParseArguments(MlnTokens& tokens, const std::function<void()>& parse_one) {
  if (tokens.current().starts_line || !tokens.TakeIf("(") || tokens.TakeIf(")")) return;
  do {
    parse_one();
  } while (tokens.TakeIf(","));
  tokens.Expect(")");
}

/// Reads a predicate's name and its arguments, and adds the constants among them to their domains.
/// Without a place for `+` variables, all are constants.
MlnPredicate& ParseAtom(MlnTokens& tokens, MlnProgram& program, std::vector<MlnTerm>& terms,
                        std::vector<std::string>* weight_keys) {
  const std::size_t at = tokens.current().at;
  const std::string name = tokens.ExpectName("a predicate");
  MlnPredicate* predicate = program.Find(name);
  if (predicate == nullptr)
    tokens.Fail(
        at, program.Undeclared(name) + " (built-in predicates and functions are not supported)");
  ParseArguments(tokens, [&] {
    const bool is_key = weight_keys != nullptr && tokens.TakeIf("+");
    const Token term = tokens.ExpectTerm();
    terms.push_back({term.text, is_key || (weight_keys != nullptr && IsVariable(term, program))});
    if (is_key && std::ranges::count(*weight_keys, term.text) == 0)
      weight_keys->push_back(term.text);
    if (tokens.Is("!")) tokens.Refuse("exactly-one marks outside a declaration");
  });
  if (terms.size() != predicate->types.size())
    tokens.Fail(at, fmt::format("{} has {}, not {}", name,
                                Counted(predicate->types.size(), "argument"), terms.size()));
  for (std::size_t i = 0; i < terms.size(); ++i) {
    if (!terms[i].is_variable) program.domains[predicate->types[i]].insert(terms[i].name);
  }
  return *predicate;
}

void ParseDomain(MlnTokens& tokens, MlnProgram& program) {
  std::set<std::string>& domain = program.domains[tokens.Take().text];
  tokens.Expect("=");
  if (tokens.current().kind == Token::Kind::kNumber)
    tokens.Refuse("domains given only by their size");
  tokens.Expect("{");
  if (tokens.TakeIf("}")) return;
  std::string last;
  do {
    const bool is_range = tokens.TakeIf("...");
    if (is_range) tokens.Expect(",");
    const Token constant = tokens.ExpectTerm();
    if (is_range) {
      const auto low = ParseNumber<std::int32_t>(last);
      const auto high = ParseNumber<std::int32_t>(constant.text);
      if (!low || !high || *high < *low || std::int64_t{*high} - *low > kLargestRange)
        tokens.Fail(constant.at, "a range runs upwards over at most 10,000,000 integers");
      for (std::int32_t number = *low; number < *high; ++number)
        domain.insert(std::to_string(number));
    }
    domain.insert(last = constant.text);
  } while (tokens.TakeIf(","));
  tokens.Expect("}");
}

/// From tightest to loosest: ! ^ v => <=>. A quantifier reaches as far right as it can.
class ProgramParser {
 public:
  explicit ProgramParser(MlnProgram& program)
      : program_(&program), tokens_(program.source, program.has_marked_variables) {}

  void Run() {
    for (; !tokens_.AtEnd(); tokens_.ExpectLineEnd()) {
      const bool is_starred = tokens_.Is("*") && program_->Find(tokens_.next().text) == nullptr;
      const bool is_new_name = tokens_.current().kind == Token::Kind::kName &&
                               program_->Find(tokens_.current().text) == nullptr &&
                               !IsQuantifier() && !WeightAhead();
      if (tokens_.Is("#")) {
        ParseDirective();
      } else if (is_new_name && tokens_.next().text == "=" && StartsDomain()) {
        ParseDomain(tokens_, *program_);
      } else if (is_starred || (is_new_name && (tokens_.next().text == "(" || StandsAlone()))) {
        ParseDeclaration();
      } else {
        if (is_new_name && (tokens_.Is("inf") || tokens_.Is("math")))
          FailWeight(tokens_.current().at);
        if (is_new_name && tokens_.next().kind == Token::Kind::kName && !tokens_.next().starts_line)
          tokens_.Refuse("functions");
        ParseRules();
      }
    }
  }

 private:
  std::string_view TextFrom(std::size_t at) const {
    return std::string_view(program_->source.text).substr(at);
  }

  std::optional<MlnWeight> WeightAhead() const {
    return ReadMlnWeight(TextFrom(tokens_.current().at));
  }

  bool StandsAlone() const {
    return tokens_.next().starts_line || tokens_.next().kind == Token::Kind::kEnd;
  }

  bool StartsDomain() const {
    const std::string_view rest = Trim(TextFrom(tokens_.next().end));
    return !rest.empty() && (rest[0] == '{' || IsDigit(rest[0]));
  }

  void ParseDirective() {
    if (tokens_.next().text != "unique" && tokens_.next().text != "fixweight")
      tokens_.FailExpecting("a formula");
    tokens_.Take();
    if (tokens_.Take().text == "fixweight") return void(is_fixed_ = true);
    tokens_.Expect("{");
    do {
      tokens_.TakeIf("+");
      ordered_.push_back(tokens_.ExpectName("a variable"));
    } while (tokens_.TakeIf(","));
    tokens_.Expect("}");
  }

  bool IsQuantifier() const {
    const std::string word = AsciiLower(tokens_.current().text);
    return (word == "exist" || word == "forall") && IsVariable(tokens_.next(), *program_);
  }

  void ParseDeclaration() {
    MlnPredicate predicate{.closed = tokens_.TakeIf("*")};
    const std::size_t at = tokens_.current().at;
    predicate.name = tokens_.ExpectName("a predicate");
    if ((predicate.name == "P" || predicate.name == "R") && tokens_.Is("(") &&
        program_->Find(tokens_.next().text) != nullptr)
      tokens_.Fail(at, "constraints on probabilities, such as P(...) = 0.5, are not supported");
    const std::string_view line = TextFrom(at).substr(0, TextFrom(at).find('\n'));
    if (line.find("domSize(") != std::string_view::npos ||
        (tokens_.Is("(") && tokens_.next().kind == Token::Kind::kNumber))
      FailWeight(at);
    if (program_->Find(predicate.name) != nullptr)
      tokens_.Fail(at, predicate.name + " is declared twice");
    ParseArguments(tokens_, [&] {
      predicate.types.push_back(tokens_.ExpectName("a type"));
      program_->domains.try_emplace(predicate.types.back());
      if (tokens_.current().kind == Token::Kind::kName)
        tokens_.Take();  // Tuffy may name the argument.
      if (tokens_.Is("?")) predicate.needs_one = false;
      if (tokens_.TakeIf("!") || tokens_.TakeIf("?"))
        predicate.exclusive.push_back(predicate.types.size() - 1);
    });
    if (tokens_.Is(":") || tokens_.Is(":-"))
      tokens_.Refuse("Datalog rules and predicates defined by arithmetic");
    if (!tokens_.AtEnd() && !tokens_.current().starts_line)
      tokens_.Fail(at, program_->Undeclared(predicate.name));
    program_->predicates.push_back(std::move(predicate));
  }

  [[noreturn]] void FailWeight(std::size_t at) const {
    tokens_.Fail(at,
                 "a weight is a finite number, or arithmetic with log, logx, exp and sqrt; other "
                 "functions, such as domSize, are not supported");
  }

  /// A formula with `*` before some literals stands for one with each choice of their signs.
  void ParseRules() {
    const std::size_t at = tokens_.current().at;
    for (signs_ = 0;; tokens_.Seek(at)) {
      ParseRule();
      if (++signs_ == 1U << stars_) break;
    }
    ordered_.clear();
    is_fixed_ = false;
  }

  void ParseRule() {
    rule_ = {.at = tokens_.current().at, .ordered = ordered_};
    equalities_.clear();
    stars_ = 0;
    const bool is_fixed = tokens_.TakeIf("@") || is_fixed_;
    if (const std::optional<MlnWeight> weight = WeightAhead()) {
      rule_.weight = weight->value;
      tokens_.Seek(tokens_.current().at + weight->length);
    } else if (tokens_.current().kind == Token::Kind::kNumber) {
      FailWeight(rule_.at);
    }
    rule_.formula = ParseIff(0);
    const bool is_hard = tokens_.TakeIf(".");
    tokens_.ExpectLineEnd();
    if (is_hard && rule_.weight)
      tokens_.Fail(rule_.at, "a formula has a weight or a final point, not both");
    rule_.is_learned = !is_hard && !is_fixed && (!rule_.weight || !rule_.weight_keys.empty());
    if (!is_hard) SettleWeight(rule_.weight.value_or(0));
    TypeEqualities();
    for (const std::vector<std::string>* names : {&rule_.weight_keys, &rule_.ordered}) {
      for (const std::string& name : *names) {
        if (!rule_.types.contains(name))
          tokens_.Fail(
              rule_.at,
              Quoted(name) +
                  " is marked with + or #unique, and so must be a free variable of the formula");
      }
    }
    rule_.text = program_->source.text.substr(rule_.at, tokens_.taken_end() - rule_.at);
    program_->rules.push_back(std::move(rule_));
  }

  /// An infinite weight makes the formula, or its negation, hard.
  void SettleWeight(double weight) {
    if (!std::isinf(weight) && !(std::abs(weight) <= kLargestWeight))
      tokens_.Fail(
          rule_.at,
          std::isnan(weight)
              ? "this weight is not a number"
              : "weights beyond 10,000,000 are not supported; end a hard formula with a point");
    rule_.weight = weight;
    if (!std::isinf(weight)) return;
    if (weight < 0) rule_.formula = Negated(std::move(rule_.formula));
    rule_.weight.reset();
    rule_.is_learned = false;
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
    if (depth > kDeepestFormula) tokens_.Refuse("formulas more than 100 deep");
    if (tokens_.TakeIf("!")) return Negated(ParseUnary(depth + 1));
    if (IsQuantifier()) return ParseQuantified(depth + 1);
    if (tokens_.TakeIf("*")) {
      if (stars_ == kMostStars)
        tokens_.Refuse("formulas with more than 8 literals of both signs (*)");
      const bool is_negated = ((signs_ >> stars_++) & 1) != 0;
      return is_negated ? Negated(ParseUnary(depth + 1)) : ParseUnary(depth + 1);
    }
    if (tokens_.Is("(") || tokens_.Is("[")) {
      const std::string_view close = tokens_.Take().text == "(" ? ")" : "]";
      MlnFormula inner = ParseIff(depth + 1);
      tokens_.Expect(close);
      return inner;
    }
    const MlnPredicate* named = program_->Find(tokens_.current().text);
    if (tokens_.next().text != "(" && (named == nullptr || !named->types.empty()))
      return ParseEquality();
    const std::size_t at = tokens_.current().at;
    MlnFormula atom;
    const MlnPredicate& predicate = ParseAtom(tokens_, *program_, atom.terms, &rule_.weight_keys);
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
      Resolve(equality.terms.emplace_back(MlnTerm{side.text, IsVariable(side, *program_)}));
    };
    add_side();
    equality.negated = tokens_.TakeIf("!=") || tokens_.TakeIf("=/=");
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
  // From the directives before a formula.
  std::vector<std::string> ordered_;
  bool is_fixed_ = false;
  // The starred literals so far, and a bit for the sign of each.
  unsigned stars_ = 0;
  unsigned signs_ = 0;
};

}  // namespace

MlnProgram ParseMln(SourceText source) {
  MlnProgram program{std::move(source)};
  program.has_marked_variables = HasMarkedVariables(program.source);
  ProgramParser(program).Run();
  return program;
}

void ReadMlnEvidence(const SourceText& evidence, MlnProgram& program) {
  for (MlnTokens tokens(evidence); !tokens.AtEnd(); tokens.ExpectLineEnd()) {
    const std::size_t at = tokens.current().at;
    if (tokens.current().text.starts_with("---")) tokens.Refuse("several databases in one file");
    if (tokens.next().text == "=") {
      if (!Trim(std::string_view(evidence.text).substr(tokens.next().end)).starts_with('{'))
        tokens.Refuse("functions");
      ParseDomain(tokens, program);
      continue;
    }
    const std::optional<double> degree =
        tokens.current().kind == Token::Kind::kNumber ? ParseNumber<double>(tokens.Take().text) : 1;
    if (degree != 0 && degree != 1) tokens.Fail(at, "weights on evidence are not supported");
    const bool is_unknown = tokens.TakeIf("?");
    const bool is_true = tokens.TakeIf("!") == (degree == 0);
    std::vector<MlnTerm> terms;
    MlnPredicate& predicate = ParseAtom(tokens, program, terms, nullptr);
    std::vector<std::string> tuple(terms.size());
    std::ranges::transform(terms, tuple.begin(), &MlnTerm::name);
    if (is_unknown) predicate.unknown.insert(tuple);
    if (!is_unknown &&
        predicate.known.try_emplace(std::move(tuple), is_true).first->second != is_true)
      tokens.Fail(at, "this atom is given as both true and false");
  }
}

}  // namespace mvdb
