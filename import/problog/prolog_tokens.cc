#include "import/problog/prolog_tokens.h"

#include <algorithm>

#include "base/running/work.h"
#include "base/text/text.h"
#include "base/text/unicode.h"

namespace mvdb {
namespace {

bool IsWordPart(char c) {
  return IsAsciiLetter(c) || IsDigit(c) || c == '_' || static_cast<unsigned char>(c) >= 0x80;
}

bool IsSymbol(char c) {
  return std::string_view("+-*/\\^<>=~:.?@#&$").find(c) != std::string_view::npos;
}

class Scanner {
 public:
  explicit Scanner(const SourceText& source) : source_(&source), text_(source.text) {}

  PrologToken Next() {
    const std::size_t before = at_;
    SkipBlanks();
    PrologToken token{.at = at_, .is_apart = at_ > before};
    Tick(8);
    if (at_ == text_.size()) return token;
    token.kind = Scan();
    token.text = ToNfc(text_.substr(token.at, at_ - token.at));
    const std::string_view inner = std::string_view(token.text).substr(1, token.text.size() - 2);
    if (token.text[0] == '\'' && !inner.empty() && inner[0] >= 'a' && inner[0] <= 'z' &&
        std::ranges::all_of(inner, IsWordPart))
      token.text = std::string(inner);
    return token;
  }

 private:
  char Peek(std::size_t ahead = 0) const {
    return at_ + ahead < text_.size() ? text_[at_ + ahead] : ' ';
  }
  template <typename Test>
  void SkipWhile(Test test) {
    while (at_ < text_.size() && test(text_[at_])) ++at_;
  }

  void SkipBlanks() {
    for (SkipWhile(IsSpace); Peek() == '%' || (Peek() == '/' && Peek(1) == '*');
         SkipWhile(IsSpace)) {
      const std::size_t end =
          Peek() == '%' ? std::min(text_.find('\n', at_), text_.size()) : text_.find("*/", at_ + 2);
      if (end == std::string_view::npos) Fail(at_, "this comment is not closed");
      at_ = Peek() == '%' ? end : end + 2;
    }
  }

  PrologToken::Kind Scan() {
    const char c = Peek();
    if (c == '\'' || c == '"') return ScanQuoted();
    if (IsDigit(c) || (c == '.' && IsDigit(Peek(1)))) return ScanNumber();
    if (IsWordPart(c)) {
      std::size_t second = at_;
      NextCodePoint(text_, second);
      const std::string initial(text_.substr(at_, second - at_));
      SkipWhile(IsWordPart);
      return c == '_' || ToLower(initial) != initial ? PrologToken::Kind::kVariable
                                                     : PrologToken::Kind::kName;
    }
    if (c == '.') return ++at_, PrologToken::Kind::kStop;
    if (!IsSymbol(c))
      return ++at_, c == ';' || c == '!' ? PrologToken::Kind::kName : PrologToken::Kind::kMark;
    // ProbLog needs no space between operators, as in `a:-\+b` or `X=-1`.
    for (const std::string_view name :
         {"=:=", "=\\=", "\\==", "@=<", "@>=", "=..", "*->", "-->", "::", ":-", "<-",  "->", "\\+",
          "\\=", "==",   "=<",   ">=",  "@<",  "@>",  "//",  "**",  "<<", ">>", "/\\", "\\/"}) {
      if (text_.substr(at_).starts_with(name) && !(name == "<-" && IsDigit(Peek(2))))
        return at_ += name.size(), PrologToken::Kind::kName;
    }
    return ++at_, PrologToken::Kind::kName;
  }

  PrologToken::Kind ScanQuoted() {
    const std::size_t start = at_++;
    for (; Peek() != text_[start] || Peek(1) == text_[start];
         at_ += Peek() == '\\' || Peek() == text_[start] ? 2 : 1) {
      if (at_ >= text_.size()) Fail(start, "this quote is not closed");
    }
    ++at_;
    return text_[start] == '"' ? PrologToken::Kind::kString : PrologToken::Kind::kName;
  }

  PrologToken::Kind ScanNumber() {
    SkipWhile(IsDigit);
    if (Peek() == '.' && IsDigit(Peek(1))) ++at_;
    SkipWhile(IsDigit);
    const std::size_t sign = Peek(1) == '-' || Peek(1) == '+' ? 1 : 0;
    if ((Peek() == 'e' || Peek() == 'E') && IsDigit(Peek(1 + sign))) at_ += 1 + sign;
    SkipWhile(IsDigit);
    return PrologToken::Kind::kNumber;
  }

  [[noreturn]] void Fail(std::size_t at, const std::string& cause) const {
    throw source_->ErrorAt(at, ErrorCode::kSyntax, cause);
  }

  const SourceText* source_;
  std::string_view text_;
  std::size_t at_ = 0;
};

}  // namespace

std::vector<PrologToken> ScanProlog(const SourceText& source) {
  Scanner scanner(source);
  std::vector<PrologToken> tokens;
  while (tokens.emplace_back(scanner.Next()).kind != PrologToken::Kind::kEnd) {
  }
  return tokens;
}

}  // namespace mvdb
