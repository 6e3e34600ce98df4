#include "import/mln/mln_tokens.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

using TokenKind = MlnTokens::Token::Kind;

bool IsNamePart(char c) {
  return IsAsciiLetter(c) || IsDigit(c) || c == '_' || c == '-' || c == '\'' ||
         static_cast<unsigned char>(c) >= 0x80;
}

/// The length of the number that `text` starts with, or 0. The point that ends a hard formula is no
/// part of one.
std::size_t NumberLength(std::string_view text) {
  if (!IsDigit(text[0]) && !(text.size() > 1 && (text[0] == '-' || text[0] == '.') &&
                             (IsDigit(text[1]) || text.starts_with("-."))))
    return 0;
  double ignored = 0;
  const auto length = static_cast<std::size_t>(
      std::from_chars(text.data(), text.data() + text.size(), ignored).ptr - text.data());
  return text.substr(0, length).ends_with('.') ? length - 1 : length;
}

}  // namespace

MlnTokens::MlnTokens(const SourceText& source, bool has_marked_variables)
    : source_(&source),
      text_(source.text),
      has_marked_variables_(has_marked_variables),
      current_(Scan()),
      next_(Scan()) {}

void MlnTokens::Seek(std::size_t at) {
  taken_end_ = at_ = at;
  current_ = Scan();
  next_ = Scan();
}

/// Returns whether it passed the end of a line.
bool MlnTokens::SkipBlanks() {
  const std::size_t start = at_;
  while (at_ < text_.size()) {
    if (text_.substr(at_).starts_with("//")) {
      at_ = std::min(text_.find('\n', at_), text_.size());
    } else if (text_.substr(at_).starts_with("/*")) {
      const std::size_t close = text_.find("*/", at_ + 2);
      if (close == std::string_view::npos) Fail(at_, "this comment is not closed");
      at_ = close + 2;
    } else if (IsSpace(text_[at_])) {
      ++at_;
    } else {
      break;
    }
  }
  return text_.substr(start, at_ - start).find('\n') != std::string_view::npos;
}

void MlnTokens::ScanText(Token& token) {
  for (++at_; at_ < text_.size() && text_[at_] != '"' && text_[at_] != '\n'; ++at_) {
    if (text_.substr(at_).starts_with("\\\"") || text_.substr(at_).starts_with("\\\\")) ++at_;
    token.text += text_[at_];
  }
  if (!text_.substr(at_).starts_with('"')) Fail(token.at, "this quote is not closed");
  if (token.text.empty()) Fail(token.at, "empty constants are not supported");
  token.kind = TokenKind::kText;
  ++at_;
}

MlnTokens::Token MlnTokens::Scan() {
  const bool starts_line = SkipBlanks();
  Token token{.at = at_, .starts_line = starts_line};
  const std::string_view rest = text_.substr(at_);
  if (rest.starts_with('"')) {
    ScanText(token);
  } else if (!rest.empty()) {
    const std::size_t number = NumberLength(rest);
    const bool is_marked =
        has_marked_variables_ && rest.size() > 1 && rest[0] == '?' && IsNamePart(rest[1]);
    const auto name = static_cast<std::size_t>(
        std::find_if_not(rest.begin() + (is_marked ? 1 : 0), rest.end(), IsNamePart) -
        rest.begin());
    std::size_t length = std::max(number, name);
    token.kind =
        length == 0 ? TokenKind::kMark : (length == number ? TokenKind::kNumber : TokenKind::kName);
    for (const std::string_view mark : {"<=>", "=>", "=/=", "->", "---", "!=", "...", ":-"})
      length = rest.starts_with(mark) ? mark.size() : length;
    token.text = rest.substr(0, std::max<std::size_t>(length, 1));
    at_ += token.text.size();
  }
  if (!IsAscii(token.text)) token.text = ToNfc(token.text);
  token.end = at_;
  return token;
}

MlnTokens::Token MlnTokens::Take() {
  taken_end_ = current_.end;
  return std::exchange(current_, std::exchange(next_, Scan()));
}

bool MlnTokens::TakeIf(std::string_view spelling) {
  if (!Is(spelling)) return false;
  Take();
  return true;
}

void MlnTokens::Expect(std::string_view spelling) {
  if (!TakeIf(spelling)) FailExpecting(Quoted(spelling));
}

std::string MlnTokens::ExpectName(std::string_view what) {
  if (current_.kind != TokenKind::kName) FailExpecting(what);
  return Take().text;
}

MlnTokens::Token MlnTokens::ExpectTerm() {
  if (next_.text == "(" && !next_.starts_line && current_.kind == TokenKind::kName &&
      current_.end == next_.at)
    Refuse("functions");
  if (current_.kind == TokenKind::kMark || AtEnd()) FailExpecting("a variable or a constant");
  return Take();
}

void MlnTokens::ExpectLineEnd() const {
  if (!AtEnd() && !current_.starts_line) FailExpecting("the end of the line");
}

void MlnTokens::Fail(std::size_t at, const std::string& cause) const {
  throw source_->ErrorAt(at, ErrorCode::kSyntax, cause);
}

void MlnTokens::Refuse(std::string_view what) const {
  Fail(current_.at, std::string(what) + " are not supported");
}

void MlnTokens::FailExpecting(std::string_view what) const {
  if (Is("#")) Refuse("directives such as #" + next_.text);
  if (Is("<") || Is(">") || Is("+") || Is("-") || Is("/") || Is("%"))
    Refuse("arithmetic and order comparisons");
  if (Is("[")) Refuse("terms computed in brackets");
  if (Is(":-")) Refuse("Datalog rules and definite clauses (:-)");
  if (Is(":")) Refuse("scopes, utilities and weights from the evidence (:)");
  if (Is("*")) Refuse("numeric terms (*)");
  if (Is("|")) Refuse("cardinality constraints and groups of predicates (|)");
  if (Is("$")) Refuse("macros ($)");
  if (Is("~") || Is("&") || Is("->")) Refuse("the operators ~, & and ->, in place of !, ^ and =>,");
  if (Is("---")) Refuse("several databases in one file (---)");
  Fail(current_.at, fmt::format("expected {}, not {}", what,
                                AtEnd() ? "the end of the file" : Quoted(current_.text)));
}

}  // namespace mvdb
