#include "query/language/lexer.h"

#include <array>

#include "base/running/work.h"
#include "base/text/text.h"
#include "base/text/unicode.h"

namespace mvdb {
namespace {

constexpr std::array<std::string_view, 5> kPairs{":-", "!=", "<>", "<=", ">="};
constexpr std::string_view kSingles = "()[],.:=<>+-*/|";

bool IsCurlyQuote(int c) {
  return (c >= 0x2018 && c <= 0x201f) || c == 0xab || c == 0xbb;
}

std::string_view AdviceFor(int c) {
  if (IsCurlyQuote(c)) return "; that is a curly quote, and text takes straight quotes: \" or '";
  if (c == '#' || c == '%') return "; a comment starts with //";
  if (c == ';') return "; a statement ends with '.'";
  if (c == '!' || c == '~') return "; negation is written 'not'";
  if (c == '&' || c == '^') return "; the parts of a body are joined by ','";
  if (c == 0x2013 || c == 0x2014 || c == 0x2212) return "; write a plain '-'";
  return "";
}

}  // namespace

Token Lexer::Next() {
  SkipBlank();
  Token token{.at = at_};
  Tick(16);
  const char c = Peek();
  if (at_ == text_.size()) return token;
  if (IsDigit(c) || (c == '.' && IsDigit(Peek(1)))) {
    token.kind = ScanNumber();
  } else if (c == '"' || c == '\'') {
    token.kind = Token::Kind::kText;
    token.value = ScanText();
  } else if (c == '$') {
    ++at_;
    token.kind = Token::Kind::kParameter;
    token.value = ScanName();
    if (token.value.empty()) Fail(token.at, "expected a parameter's name after '$'");
  } else if (token.value = ScanName(); !token.value.empty()) {
    token.kind = Token::Kind::kName;
  } else {
    token.kind = Token::Kind::kSymbol;
    ScanSymbol();
  }
  token.spelling = text_.substr(token.at, at_ - token.at);
  return token;
}

void Lexer::SkipBlank() {
  while (at_ < text_.size()) {
    std::size_t next = at_;
    if (IsSpace(Peek())) {
      ++at_;
    } else if (Peek() == '/' && Peek(1) == '/') {
      at_ = std::min(text_.find('\n', at_), text_.size());
    } else if (Peek() == '/' && Peek(1) == '*') {
      const std::size_t end = text_.find("*/", at_ + 2);
      if (end == std::string_view::npos) Fail(at_, "this comment is not closed");
      at_ = end + 2;
    } else if (static_cast<unsigned char>(Peek()) >= 0x80 &&
               IsSpaceCodePoint(NextCodePoint(text_, next))) {
      at_ = next;
    } else {
      return;
    }
  }
}

bool Lexer::TakeNameCharacter() {
  const char c = Peek();
  if (static_cast<unsigned char>(c) < 0x80) {
    const bool taken = IsAsciiLetter(c) || IsDigit(c) || c == '_';
    at_ += taken ? 1 : 0;
    return taken;
  }
  std::size_t next = at_;
  if (!IsNameCodePoint(NextCodePoint(text_, next))) return false;
  at_ = next;
  return true;
}

std::string Lexer::ScanName() {
  const std::size_t start = at_;
  while (TakeNameCharacter()) {
  }
  const std::string_view word = text_.substr(start, at_ - start);
  if (!word.empty() && word != "like" && word != "ilike" && word != "from") {
    while (Peek() == '\'') ++at_;
  }
  return ToNfc(text_.substr(start, at_ - start));
}

Token::Kind Lexer::ScanNumber() {
  const auto skip_digits = [&] {
    while (IsDigit(Peek())) ++at_;
  };
  Token::Kind kind = Token::Kind::kInteger;
  skip_digits();
  if (Peek() == '.' && IsDigit(Peek(1))) {
    kind = Token::Kind::kFloat;
    ++at_;
    skip_digits();
  }
  const std::size_t sign = Peek(1) == '+' || Peek(1) == '-' ? 1 : 0;
  if ((Peek() == 'e' || Peek() == 'E') && IsDigit(Peek(1 + sign))) {
    kind = Token::Kind::kFloat;
    at_ += 1 + sign;
    skip_digits();
  }
  return kind;
}

std::string Lexer::ScanText() {
  const std::size_t start = at_;
  const char quote = text_[at_++];
  std::string text;
  while (at_ < text_.size() && text_[at_] != quote) {
    if (text_[at_] == '\\' && at_ + 1 < text_.size()) {
      ScanEscape(text);
    } else {
      text += text_[at_++];
    }
  }
  if (at_ == text_.size()) {
    const bool curly =
        text.find("\u201d") != std::string::npos || text.find("\u2019") != std::string::npos;
    Fail(start, std::string("this text is not closed") +
                    (curly ? "; a curly quote does not close it, only a straight one" : ""));
  }
  ++at_;
  return ToNfc(text);
}

void Lexer::ScanEscape(std::string& text) {
  constexpr std::string_view kLetters = "ntr\\\"'";
  constexpr std::string_view kMeanings = "\n\t\r\\\"'";
  const std::size_t start = at_;
  const char letter = Peek(1);
  at_ += 2;
  if (const std::size_t known = kLetters.find(letter); known != std::string_view::npos) {
    text += kMeanings[known];
  } else if (letter == '%' || letter == '_') {
    text += {'\\', letter};  // Kept for `like`.
  } else if (letter == 'u' || letter == 'U') {
    const std::size_t size = letter == 'u' ? 4 : 8;
    const char* const digits = text_.data() + at_;
    unsigned code = 0;
    if (text_.size() - at_ < size ||
        std::from_chars(digits, digits + size, code, 16).ptr != digits + size || code > 0x10ffff ||
        (code >= 0xd800 && code <= 0xdfff)) {
      Fail(start, "expected a character's number in hexadecimal, as in \\u00e9 or \\U0001f600");
    }
    AppendCodePoint(text, static_cast<int>(code));
    at_ += size;
  } else {
    Fail(start, "unknown escape; write \\\\ for a backslash");
  }
}

void Lexer::ScanSymbol() {
  if (Peek() == '=' && Peek(1) == '=') Fail(at_, "unexpected '=='; equality is written '='");
  for (const std::string_view pair : kPairs) {
    if (text_.substr(at_).starts_with(pair)) {
      at_ += 2;
      return;
    }
  }
  if (kSingles.find(Peek()) != std::string_view::npos) {
    ++at_;
    return;
  }
  std::size_t end = at_;
  const int c = NextCodePoint(text_, end);
  Fail(at_, "unexpected " + Quoted(text_.substr(at_, end - at_)) + std::string(AdviceFor(c)));
}

void Lexer::Fail(std::size_t at, const std::string& cause) const {
  throw source_->ErrorAt(at, ErrorCode::kSyntax, cause);
}

}  // namespace mvdb
