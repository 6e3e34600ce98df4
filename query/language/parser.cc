#include "query/language/parser.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "base/numbers/tuple_weight.h"
#include "query/language/source_parser.h"

namespace mvdb {
namespace {

using syntax::Statement;
using syntax::Term;
using Keyword = Statement::Keyword;

constexpr auto kKeywords =
    std::to_array<std::pair<std::string_view, Keyword>>({{"table", Keyword::kTable},
                                                         {"uncertain", Keyword::kUncertain},
                                                         {"view", Keyword::kView},
                                                         {"maybe", Keyword::kMaybe},
                                                         {"choice", Keyword::kChoice},
                                                         {"param", Keyword::kParam},
                                                         {"observe", Keyword::kObserve},
                                                         {"clustering", Keyword::kClustering}});

constexpr auto kComparators =
    std::to_array<std::pair<std::string_view, Comparator>>({{"=", Comparator::kEqual},
                                                            {"!=", Comparator::kNotEqual},
                                                            {"<>", Comparator::kNotEqual},
                                                            {"<", Comparator::kLess},
                                                            {"<=", Comparator::kLessEqual},
                                                            {">", Comparator::kGreater},
                                                            {">=", Comparator::kGreaterEqual},
                                                            {"like", Comparator::kLike},
                                                            {"ilike", Comparator::kIlike}});

class Parser {
 public:
  Parser(const SourceText& source, const Settings& settings)
      : tokens_(source), max_nesting_(static_cast<std::size_t>(settings.max_nesting)) {}

  std::vector<Statement> ParseAll() {
    std::vector<Statement> statements;
    while (!AtEnd()) {
      const std::size_t begin = tokens_.current().at;
      statements.push_back(ParseStatement());
      statements.back().span = {begin, tokens_.taken_end()};
      if (AtEnd() || tokens_.TakeIf(".")) continue;
      const bool has_body =
          !statements.back().atoms.empty() || !statements.back().comparisons.empty();
      tokens_.FailExpecting(has_body ? "',' or '.'"
                                     : (statements.back().source ? "'.'" : "':-' or '.'"));
    }
    return statements;
  }

 private:
  bool AtEnd() const { return tokens_.current().kind == Token::Kind::kEnd; }

  Statement ParseStatement() {
    Statement statement{.at = tokens_.current().at};
    if (tokens_.TakeIf("given")) {
      statement.keyword = Keyword::kGiven;
      statement.name = "given";
      ParseBody(statement);
      return statement;
    }
    statement.keyword = ParseKeyword();
    statement.is_denied = statement.keyword == Keyword::kObserve &&
                          tokens_.next().kind == Token::Kind::kName && tokens_.TakeIf("not");
    statement.at = tokens_.current().at;
    if (statement.keyword == Keyword::kObserve && tokens_.current().Is("cluster") &&
        tokens_.next().kind == Token::Kind::kName)
      tokens_.Fail(
          statement.at,
          "a verdict is about a pair of records; write 'observe Match(a, b)' without 'cluster'");
    statement.name = tokens_.Expect(Token::Kind::kName, "a relation's name").value;
    if (AsciiLower(statement.name) == "select" && !tokens_.current().Is("("))
      tokens_.Fail(statement.at,
                   "this looks like SQL, which can only be a whole query; here, write a rule such "
                   "as Q(x) :- R(x, y), y > 2");
    if (statement.keyword == Keyword::kParam) {
      ParseParam(statement);
      return statement;
    }
    tokens_.Expect("(", "'('");
    TakeBar(statement, 0);
    const bool declares = statement.keyword == Keyword::kTable || tokens_.next().Is(":");
    if (declares && statement.keyword == Keyword::kObserve)
      tokens_.Fail(
          tokens_.current().at,
          "the head of 'observe' lists every column in order; only an atom of the body can "
          "name its columns");
    declares ? ParseColumns(statement) : ParseHead(statement);
    if (statement.keyword == Keyword::kChoice && !statement.key_columns) {
      tokens_.Fail(statement.at,
                   "a choice has a bar between its key and its alternatives, as in Label(item | "
                   "class) or Die(| face)");
    }
    ParseWeight(statement);
    if (declares) {
      if (statement.keyword != Keyword::kTable && statement.keyword != Keyword::kUncertain &&
          statement.keyword != Keyword::kChoice && statement.keyword != Keyword::kClustering) {
        tokens_.Fail(statement.at,
                     "only 'table' and 'uncertain' statements declare columns, and a 'choice' or a "
                     "'clustering' may");
      }
      const bool has_from = !tokens_.current().Is(".");
      if (has_from) tokens_.Expect("from", "'from' and the source of the rows");
      statement.source = has_from ? ParseSource(tokens_) : Source{SourceKind::kNone};
    } else if (tokens_.current().Is("from")) {
      tokens_.Fail(statement.at,
                   "a relation read from a source gives each column's type, as in (id: int)");
    } else if (tokens_.TakeIf(":-")) {
      ParseBody(statement);
    }
    return statement;
  }

  void ParseParam(Statement& statement) {
    if (tokens_.TakeIf("("))
      tokens_.next().Is(":") ? ParseColumns(statement) : ParseHead(statement);
    tokens_.Expect("=", "'=' and the param's value");
    statement.value_span.first = tokens_.current().at;
    statement.weight = ParseSum();
    statement.value_span.second = tokens_.taken_end();
  }

  bool TakeBar(Statement& statement, std::size_t columns) {
    if (!tokens_.current().Is("|")) return false;
    if (statement.keyword != Keyword::kChoice || statement.key_columns)
      tokens_.Fail(tokens_.current().at, "only a 'choice' has a bar, once, after its key");
    if (tokens_.next().Is(")"))
      tokens_.Fail(tokens_.current().at,
                   "a choice needs a column after its bar, for the alternatives");
    tokens_.Take();
    statement.key_columns = static_cast<std::uint32_t>(columns);
    return true;
  }

  Keyword ParseKeyword() {
    if (tokens_.current().kind != Token::Kind::kName || tokens_.next().kind != Token::Kind::kName ||
        AsciiLower(tokens_.current().value) == "select") {
      return Keyword::kNone;
    }
    for (const auto& [word, keyword] : kKeywords) {
      if (tokens_.TakeIf(word)) return keyword;
    }
    tokens_.FailExpecting(
        "a rule such as Q(x) :- R(x), or one of table, uncertain, choice, maybe, view, param and "
        "given",
        DidYouMean(tokens_.current().value,
                   {"table", "uncertain", "view", "given", "maybe", "choice", "param", "observe",
                    "clustering", "SELECT"}));
  }

  void ParseColumns(Statement& statement) {
    do {
      const Token name = tokens_.current().kind == Token::Kind::kText
                             ? tokens_.Take()
                             : tokens_.Expect(Token::Kind::kName, "a column such as id: int");
      tokens_.Expect(":", "':' and the column's type");
      statement.columns.push_back({name.at, {name.value, ParseType()}});
    } while (tokens_.TakeIf(",") || TakeBar(statement, statement.columns.size()));
    tokens_.Expect(")", "',' or ')'");
  }

  Type ParseType() {
    for (const Type type :
         {Type::kInt, Type::kFloat, Type::kText, Type::kBool, Type::kDate, Type::kTimestamp}) {
      if (tokens_.TakeIf(Name(type))) return type;
    }
    if (!tokens_.TakeIf("decimal"))
      tokens_.FailExpecting("int, float or text, or bool, date, timestamp or decimal(s)");
    tokens_.Expect("(", "'(' and the number of digits after the point, as in decimal(2)");
    const std::optional<int> scale = ParseNumber<int>(tokens_.current().spelling);
    if (!scale || *scale > kDecimalDigits)
      tokens_.FailExpecting("the number of digits after the point, from 0 to 18");
    tokens_.Take();
    tokens_.Expect(")",
                   "')', since every decimal has 18 digits and names only those after the point");
    return DecimalType(*scale);
  }

  void ParseHead(Statement& statement) {
    if (tokens_.TakeIf(")")) return;
    do {
      const std::size_t begin = tokens_.current().at;
      statement.head.push_back(ParseSum());
      statement.head_spellings.push_back(
          tokens_.source().text.substr(begin, tokens_.taken_end() - begin));
    } while (tokens_.TakeIf(",") || TakeBar(statement, statement.head.size()));
    tokens_.Expect(")", "',' or ')'");
  }

  void ParseWeight(Statement& statement) {
    const std::size_t at = tokens_.current().at;
    if (statement.keyword == Keyword::kNone || statement.keyword == Keyword::kTable ||
        statement.keyword == Keyword::kObserve) {
      if (!tokens_.current().Is("[")) return;
      tokens_.Fail(at,
                   "only 'uncertain' and 'view' statements take a weight, and 'maybe', 'choice' "
                   "and 'clustering'");
    }
    tokens_.Expect("[", "a weight such as [2] for " + statement.name);
    if (tokens_.next().Is("=") && tokens_.TakeIf("p")) {
      if (statement.keyword == Keyword::kView) {
        tokens_.Fail(at, "a view takes a weight, not a probability");
      }
      tokens_.Take();
      statement.weight_is_probability = true;
    }
    statement.weight = ParseSum();
    tokens_.Expect("]", "']' after the weight");
  }

  void ParseBody(Statement& statement) {
    do {
      ParseLiteral(statement);
    } while (tokens_.TakeIf(","));
  }

  /// A variable may be named `possible` or `cluster`, and a relation `is`.
  bool IsRelationNext() const {
    const Token& next = tokens_.next();
    const bool is_operator = next.Is("like") || next.Is("ilike") || next.Is("not") || next.Is("is");
    return next.kind == Token::Kind::kName &&
           (!is_operator ||
            (next.Is("is") &&
             Trim(std::string_view(tokens_.source().text).substr(next.at + 2)).starts_with('(')) ||
            (!next.Is("is") && tokens_.current().Is("possible")));
  }

  void ParseLiteral(Statement& statement) {
    const std::size_t at = tokens_.current().at;
    bool negated = tokens_.TakeIf("not");
    const bool possible = IsRelationNext() && tokens_.TakeIf("possible");
    const bool is_cluster = IsRelationNext() && tokens_.TakeIf("cluster");
    Term left = ParseSum();
    left.cluster = is_cluster ? ClusterUse::kMember : ClusterUse::kNone;
    if (tokens_.current().Is("is") && !possible && !is_cluster) {
      const std::size_t is_at = tokens_.Take().at;
      negated = negated != tokens_.TakeIf("not");
      tokens_.Expect("null", "'null'");
      return statement.comparisons.push_back(
          {Comparator::kIsMissing, is_at, std::move(left), {.at = is_at}, negated});
    }
    const bool infix_not = !negated && tokens_.current().Is("not") &&
                           (tokens_.next().Is("like") || tokens_.next().Is("ilike"));
    if (infix_not) negated = tokens_.TakeIf("not");
    if (!PeekComparator()) {
      if (left.kind != Term::Kind::kCall || IsOperator(left)) {
        tokens_.Fail(at, "expected an atom such as R(x), or a comparison");
      }
      statement.atoms.push_back({std::move(left), negated, possible});
      return;
    }
    if (possible) tokens_.Fail(at, "'possible' applies to an atom");
    if (is_cluster) tokens_.Fail(at, "'cluster' applies to an atom");
    while (const std::optional<Comparator> comparator = PeekComparator()) {
      const std::size_t comparator_at = tokens_.Take().at;
      Term right = ParseSum();
      statement.comparisons.push_back(
          {*comparator, comparator_at, std::move(left), right, negated});
      if (negated && PeekComparator())
        tokens_.Fail(at, "'not' applies to one comparison, not a chain");
      left = std::move(right);
    }
  }

  static bool IsOperator(const Term& call) { return call.name.find_first_of("+-*/") == 0; }

  std::optional<Comparator> PeekComparator() const {
    for (const auto& [word, comparator] : kComparators) {
      if (tokens_.current().Is(word)) return comparator;
    }
    return std::nullopt;
  }

  Term ParseSum() { return ParseChain("+", "-", &Parser::ParseProduct); }
  Term ParseProduct() { return ParseChain("*", "/", &Parser::ParseUnary); }

  Term ParseChain(std::string_view one, std::string_view other, Term (Parser::*operand)()) {
    Term left = (this->*operand)();
    while (tokens_.current().Is(one) || tokens_.current().Is(other)) {
      Term call = StartCall(tokens_.Take());
      AddArgument(call, std::move(left));
      AddArgument(call, (this->*operand)());
      left = std::move(call);
    }
    return left;
  }

  Term ParseUnary() {
    CheckDepth(++nesting_, tokens_.current().at);
    Term term;
    if (!tokens_.current().Is("-")) {
      tokens_.TakeIf("+");
      term = ParsePrimary();
    } else if (const Token minus = tokens_.Take();
               tokens_.current().kind == Token::Kind::kInteger) {
      term = ParseNumberLiteral("-", minus.at);  // The least int has no positive twin.
    } else {
      term = StartCall(minus);
      AddArgument(term, ParseUnary());
    }
    --nesting_;
    return term;
  }

  Term ParsePrimary() {
    const std::size_t at = tokens_.current().at;
    switch (tokens_.current().kind) {
      case Token::Kind::kInteger:
      case Token::Kind::kFloat: return ParseNumberLiteral("", at);
      case Token::Kind::kText: return {.at = at, .value = tokens_.Take().value};
      case Token::Kind::kParameter: return {Term::Kind::kParameter, at, tokens_.Take().value};
      case Token::Kind::kName: return ParseNamed();
      default: break;
    }
    tokens_.Expect("(", "a variable, a number, a text or '('");
    Term inner = ParseSum();
    tokens_.Expect(")", "')'");
    return inner;
  }

  Term ParseNumberLiteral(const std::string& sign, std::size_t at) {
    const Token token = tokens_.Take();
    if (token.kind == Token::Kind::kFloat) {
      const auto number = ParseNumber<double>(token.spelling);
      if (!number) tokens_.Fail(at, "this number is outside the range of a float");
      return {.at = at, .value = *number, .digits = std::string(token.spelling)};
    }
    const auto integer = ParseNumber<std::int64_t>(sign + std::string(token.spelling));
    if (!integer) tokens_.Fail(at, "this integer overflows 64 bits; write it with .0 for a float");
    if (*integer == kMissing) tokens_.Fail(at, "this is the one reserved integer");
    return {.at = at, .value = *integer};
  }

  Term ParseNamed() {
    Token name = tokens_.Take();
    if (!tokens_.TakeIf("(")) {
      if (name.Is("inf")) return {.at = name.at, .value = kInfinity};
      return {name.Is("_") ? Term::Kind::kWildcard : Term::Kind::kVariable, name.at,
              std::move(name.value)};
    }
    Term call = StartCall(name);
    if (tokens_.TakeIf(")")) return call;
    do {
      AddArgument(call, ParseArgument());
    } while (tokens_.TakeIf(","));
    tokens_.Expect(")", "',' or ')'");
    return call;
  }

  Term ParseArgument() {
    const bool may_be_label = tokens_.current().kind == Token::Kind::kName ||
                              tokens_.current().kind == Token::Kind::kText;
    if (may_be_label && tokens_.next().Is(":-"))
      tokens_.Fail(
          tokens_.next().at,
          "expected ',' or ')', found ':-'; after a column's name, put a space before a minus");
    if (!may_be_label || !tokens_.next().Is(":")) return ParseSum();
    const std::string label = tokens_.Take().value;
    tokens_.Take();
    Term argument = ParseSum();
    argument.label = label;
    return argument;
  }

  static Term StartCall(const Token& name) {
    return {Term::Kind::kCall, name.at,
            name.value.empty() ? std::string(name.spelling) : name.value};
  }

  void AddArgument(Term& call, Term argument) const {
    call.depth = std::max(call.depth, argument.depth + 1);
    CheckDepth(call.depth, call.at);
    call.arguments.push_back(std::move(argument));
  }

  void CheckDepth(std::size_t depth, std::size_t at) const {
    if (depth <= max_nesting_) return;
    throw tokens_.source().ErrorAt(at, ErrorCode::kLimit,
                                   fmt::format("this expression is more than {} deep{}",
                                               max_nesting_, RaiseHint("max_nesting")));
  }

  TokenCursor tokens_;
  std::size_t max_nesting_;
  std::size_t nesting_ = 0;
};

}  // namespace

std::vector<Statement> Parse(const SourceText& source, const Settings& settings) {
  return Parser(source, settings).ParseAll();
}

}  // namespace mvdb
