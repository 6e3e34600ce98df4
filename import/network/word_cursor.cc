#include "import/network/word_cursor.h"

#include <cmath>

#include "base/running/work.h"
#include "base/text/text.h"
#include "base/text/unicode.h"

namespace mvdb {

std::string_view Unquoted(std::string_view name) {
  return name.size() > 1 && name.front() == '"' && name.back() == '"'
             ? name.substr(1, name.size() - 2)
             : name;
}

std::optional<double> ParseWeight(std::string_view word) {
  const auto weight = ParseNumber<double>(word.substr(word.starts_with('+') ? 1 : 0));
  return weight && std::isfinite(*weight) && *weight >= 0 ? weight : std::nullopt;
}

bool WordCursor::StartsComment(std::size_t at) const {
  const std::string_view rest = std::string_view(source_->text).substr(at);
  return rest.starts_with("//") || rest.starts_with("/*") ||
         (has_hash_comments_ && rest.starts_with('#'));
}

void WordCursor::Advance() {
  const std::string_view text = source_->text;
  const auto past = [&](std::string_view end, std::size_t from, const char* what) {
    const std::size_t found = text.find(end, from);
    if (found == std::string_view::npos)
      Fail(at_, std::string("this ") + what + " is not closed", ErrorCode::kSyntax);
    return found + end.size();
  };
  Tick(8);
  for (at_ = gap_at_ = end_; at_ < text.size();) {
    if (IsSpace(text[at_]) || text[at_] == ',') {
      ++at_;
    } else if (text.substr(at_).starts_with("/*")) {
      at_ = past("*/", at_ + 2, "comment");
    } else if (StartsComment(at_)) {
      at_ = std::min(text.find('\n', at_), text.size());
    } else {
      break;
    }
  }
  end_ = std::min(at_ + 1, text.size());
  if (AtEnd() || IsMark(text[at_])) return;
  if (text[at_] == '"') return void(end_ = past("\"", end_, "quote"));
  while (end_ < text.size() && !IsSpace(text[end_]) && text[end_] != ',' && !IsMark(text[end_]) &&
         !StartsComment(end_))
    ++end_;
}

bool WordCursor::Is(std::string_view word) const {
  return end_ - at_ == word.size() && AsciiLower(this->word()) == word;
}

bool WordCursor::TakeIf(std::string_view word) {
  if (!Is(word)) return false;
  Advance();
  return true;
}

void WordCursor::Expect(std::string_view word) {
  if (!TakeIf(word)) FailExpecting(Quoted(word));
}

std::string_view WordCursor::TakeUpTo(char mark) {
  const std::string_view text = source_->text;
  bool is_quoted = false;
  for (end_ = at_; end_ < text.size() && (is_quoted || text[end_] != mark); ++end_)
    is_quoted = is_quoted != (text[end_] == '"');
  if (end_ == text.size())
    Fail(at_, "this is not ended by " + Quoted({&mark, 1}), ErrorCode::kSyntax);
  const std::string_view taken = word();
  Advance();
  return taken;
}

std::string WordCursor::TakeName(std::string_view what) {
  if (AtEnd() || IsMark(word()[0]) || word() == "\"\"") FailExpecting(what);
  const std::string name = ToNfc(Unquoted(word()));
  Advance();
  return name;
}

std::string WordCursor::TakeNameAmong(const std::map<std::string, std::size_t>& names,
                                      std::size_t longest, std::string_view what) {
  std::string_view rest = std::string_view(source_->text).substr(at_, longest + 1);
  rest = rest.substr(0, std::min(rest.find('\n'), longest) + 1);
  for (std::size_t size = rest.size(); size-- > end_ - at_ + 1;) {
    if (!IsSpace(rest[size]) && rest[size] != ',' && !IsMark(rest[size])) continue;
    std::string name = ToNfc(rest.substr(0, size));
    if (!names.contains(name)) continue;
    end_ = at_ + size;
    Advance();
    return name;
  }
  return TakeName(what);
}

std::size_t WordCursor::TakeCount(std::string_view what) {
  const auto count = ParseNumber<std::size_t>(word());
  if (!count) FailExpecting(what);
  Advance();
  return *count;
}

double WordCursor::TakeWeight(std::string_view what) {
  const std::optional<double> weight = ParseWeight(word());
  if (!weight) FailExpecting(std::string(what) + ", which is 0 or a number from 1e-308 to 1e308");
  Advance();
  return *weight;
}

void WordCursor::FailExpecting(std::string_view what) const {
  Fail(at_,
       "expected " + std::string(what) + ", found " +
           (AtEnd() ? "the end of the file" : Quoted(word())),
       ErrorCode::kSyntax);
}

}  // namespace mvdb
