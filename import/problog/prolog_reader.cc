#include "import/problog/prolog_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <span>

#include "base/text/text.h"
#include "import/problog/prolog_tokens.h"

namespace mvdb {
namespace {

struct Infix {
  std::string_view names;
  int priority;
  /// Which way a chain of them groups: 'l', 'r', or 'n' for neither.
  char grouping;
};

constexpr auto kInfixes =
    std::to_array<Infix>({{" :- <- --> ", 1200, 'n'},
                          {" ; ", 1100, 'r'},
                          {" -> *-> ", 1050, 'r'},
                          {" , ", 1000, 'r'},
                          {" :: ~ ", 975, 'n'},
                          {" = \\= == \\== @< @> @=< @>= =.. is =:= =\\= < > =< >= ", 700, 'n'},
                          {" : ", 600, 'r'},
                          {" + - /\\ \\/ xor ", 500, 'l'},
                          {" * / // mod rem div << >> ", 400, 'l'},
                          {" ** ^ ", 200, 'r'}});
constexpr int kArgument = 999;
constexpr std::size_t kDeepest = 200;
constexpr std::size_t kLongestChain = 2000;

/// ProbLog keeps 15 decimals of a float. A probability keeps all, so that a tiny one is not 0.
void RoundFloats(PrologTerm& term) {
  if (const double* number = std::get_if<double>(&term.number)) {
    const double rounded = ParseNumber<double>(fmt::format("{:.15f}", *number)).value_or(*number);
    term.number = rounded;
    term.name = FloatText(rounded);
  }
  for (PrologTerm& argument : std::span(term.arguments).subspan(term.Is("::", 2) ? 1 : 0))
    RoundFloats(argument);
}

class Reader {
 public:
  explicit Reader(const SourceText& source) : source_(&source), tokens_(ScanProlog(source)) {}

  std::vector<PrologTerm> ReadAll() {
    std::vector<PrologTerm> clauses;
    while (current().kind != PrologToken::Kind::kEnd) {
      anonymous_ = operators_ = 0;
      RoundFloats(clauses.emplace_back(Read(1200)));
      if (current().kind != PrologToken::Kind::kStop)
        FailExpecting("an operator or the point that ends a clause");
      ++next_;
    }
    return clauses;
  }

 private:
  const PrologToken& current() const { return tokens_[next_]; }
  bool IsMark(std::string_view mark) const {
    return current().kind == PrologToken::Kind::kMark && current().text == mark;
  }

  const Infix* CurrentInfix() const {
    if (current().kind != PrologToken::Kind::kName && !IsMark(",")) return nullptr;
    const auto found =
        std::ranges::find_if(kInfixes, [name = " " + current().text + " "](const Infix& infix) {
          return infix.names.find(name) != std::string_view::npos;
        });
    return found == kInfixes.end() ? nullptr : &*found;
  }

  /// `,` and `;` take all the parts of their chain as arguments.
  PrologTerm Read(int most) {
    if (++depth_ > kDeepest)
      Fail(current().at, "terms more than 200 deep are not supported", ErrorCode::kLimit);
    PrologTerm left = ReadPrimary();
    for (const Infix* infix = CurrentInfix(); infix != nullptr && infix->priority <= most;
         infix = CurrentInfix()) {
      PrologTerm joined{.at = left.at, .name = current().text};
      const bool is_list = joined.name == "," || joined.name == ";";
      if (!is_list && joined.name != "::" && ++operators_ > kLongestChain)
        Fail(current().at, "a clause has at most 2,000 operators", ErrorCode::kLimit);
      joined.arguments.push_back(std::move(left));
      do {
        ++next_;
        joined.arguments.push_back(
            Read(infix->priority - (infix->grouping == 'r' && !is_list ? 0 : 1)));
      } while (is_list && CurrentInfix() == infix);
      left = std::move(joined);
      if (infix->grouping == 'n' && CurrentInfix() == infix)
        Fail(current().at, "these operators need parentheses");
    }
    --depth_;
    return left;
  }

  PrologTerm ReadPrimary() {
    const PrologToken& token = current();
    if (IsMark("[")) Fail(token.at, "lists are not supported");
    if (IsMark("(")) {
      ++next_;
      PrologTerm inner = Read(1200);
      Expect(")");
      return inner;
    }
    if (token.kind == PrologToken::Kind::kMark || token.kind <= PrologToken::Kind::kStop)
      FailExpecting("a term");
    ++next_;
    if (token.kind == PrologToken::Kind::kNumber) return NumberOf(token.text, token.at);
    if (token.kind == PrologToken::Kind::kString)
      return {PrologTerm::Kind::kString, token.at, token.text};
    if (token.kind == PrologToken::Kind::kVariable)
      return {PrologTerm::Kind::kVariable, token.at,
              token.text == "_" ? fmt::format("_#{}", ++anonymous_) : token.text};
    return ReadNamed(token);
  }

  PrologTerm ReadNamed(const PrologToken& token) {
    PrologTerm term{.at = token.at, .name = token.text};
    const bool is_negation = term.name == "\\+" || term.name == "not";
    if (IsMark("(") && !current().is_apart) {
      do {
        ++next_;
        term.arguments.push_back(Read(is_negation ? 1200 : kArgument));
      } while (IsMark(","));
      Expect(")");
    } else if (term.name == "-" && current().kind == PrologToken::Kind::kNumber &&
               !current().is_apart && tokens_[next_ + 1].text != "**" &&
               tokens_[next_ + 1].text != "^") {
      return NumberOf("-" + tokens_[next_++].text, token.at);
    } else if (current().kind > PrologToken::Kind::kStop &&
               (current().kind != PrologToken::Kind::kMark || IsMark("("))) {
      if (is_negation) term.arguments.push_back(Read(900));
      if (term.name == "-" || term.name == "+" || term.name == "\\")
        term.arguments.push_back(Read(200));
      if (term.name == ":-" || term.name == "?")
        Fail(token.at, "directives such as use_module are not supported");
    }
    return term;
  }

  PrologTerm NumberOf(const std::string& text, std::size_t at) const {
    if (text.find_first_of(".eE") == std::string::npos) {
      if (const auto integer = ParseNumber<std::int64_t>(text))
        return {PrologTerm::Kind::kNumber, at, std::to_string(*integer), *integer};
    } else if (const auto number = ParseNumber<double>(text)) {
      return {PrologTerm::Kind::kNumber, at, FloatText(*number), *number};
    }
    Fail(at, "numbers beyond 64 bits are not supported");
  }

  void Expect(std::string_view mark) {
    if (!IsMark(mark)) FailExpecting(Quoted(mark));
    ++next_;
  }

  [[noreturn]] void FailExpecting(const std::string& what) const {
    Fail(current().at, "expected " + what + ", found " +
                           (current().kind == PrologToken::Kind::kEnd ? "the end of the file"
                                                                      : Quoted(current().text)));
  }

  [[noreturn]] void Fail(std::size_t at, const std::string& cause,
                         ErrorCode code = ErrorCode::kSyntax) const {
    throw source_->ErrorAt(at, code, cause);
  }

  const SourceText* source_;
  std::vector<PrologToken> tokens_;
  std::size_t next_ = 0;
  std::size_t depth_ = 0;
  // In this clause.
  std::size_t anonymous_ = 0;
  std::size_t operators_ = 0;
};

}  // namespace

std::vector<PrologTerm> ReadProlog(const SourceText& source) {
  return Reader(source).ReadAll();
}

std::string Print(const PrologTerm& term) {
  std::string text =
      term.name.substr(0, term.is_variable() ? term.name.find('#') : std::string::npos);
  for (const PrologTerm& argument : term.arguments)
    text += (&argument == term.arguments.data() ? "(" : ",") + Print(argument);
  return term.arguments.empty() ? text : text + ")";
}

}  // namespace mvdb
