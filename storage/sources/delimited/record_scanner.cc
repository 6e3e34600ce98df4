#include "storage/sources/delimited/record_scanner.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cstring>

#include "base/text/text.h"

namespace mvdb {
namespace {

constexpr std::size_t kNone = std::string_view::npos;

bool IsLineEnd(char c) {
  return c == '\n' || c == '\r';
}

/// The quote that closes a field whose content starts at `start`.
std::size_t FindClosingQuote(std::string_view text, std::size_t start, Dialect dialect) {
  for (std::size_t at = text.find(dialect.quote, start); at != kNone;
       at = text.find(dialect.quote, at + 1)) {
    std::size_t escapes = 0;
    while (dialect.escape != 0 && at - escapes > start && text[at - escapes - 1] == dialect.escape)
      ++escapes;
    if (escapes % 2 != 0) continue;
    if (at + 1 == text.size() || text[at + 1] != dialect.quote) return at;
    ++at;
  }
  return kNone;
}

/// Where the line after the one at `at` starts.
std::size_t NextLine(std::string_view text, std::size_t at) {
  at = std::min(text.find_first_of("\r\n", at), text.size());
  return std::min(text.size(), at + (text.substr(at).starts_with("\r\n") ? 2 : 1));
}

bool OpensField(std::string_view text, std::size_t at, Dialect dialect) {
  while (at > 0 && text[at - 1] == ' ' && dialect.delimiter != ' ') --at;
  return at == 0 || text[at - 1] == dialect.delimiter || IsLineEnd(text[at - 1]);
}

}  // namespace

RecordScanner::RecordScanner(std::string_view text, Dialect dialect)
    : text_(text), dialect_(dialect) {
  for (const char c : {dialect.delimiter, '\n', '\r'}) {
    ends_field_[static_cast<unsigned char>(c)] = true;
  }
}

bool RecordScanner::Next() {
  for (; dialect_.comment != 0 && at_ < text_.size() && text_[at_] == dialect_.comment; ++line_)
    at_ = NextLine(text_, at_);
  if (at_ >= text_.size()) return false;
  start_ = at_;
  fields_.clear();
  quoted_.clear();
  if (!unescaped_.empty()) unescaped_.clear();
  fault_.reset();
  record_line_ = line_;
  while (true) {
    if (!ScanPlainFields()) fields_.push_back(ScanField());
    if (at_ == text_.size()) return true;
    const char end = text_[at_++];
    if (end == dialect_.delimiter) continue;
    if (end == '\r' && at_ < text_.size() && text_[at_] == '\n') ++at_;
    ++line_;
    return true;
  }
}

bool RecordScanner::blank() const {
  return std::ranges::all_of(fields_, [](std::string_view field) { return Trim(field).empty(); });
}

/// Takes fields up to the record's end, which makes it true, or up to one that holds a quote or is
/// near the end of the text. A field's length cannot be predicted, so 16 bytes are searched at
/// once.
inline bool RecordScanner::ScanPlainFields() {
  using Bytes [[gnu::vector_size(16)]] = char;
  const std::string_view text = text_;
  const char delimiter = dialect_.delimiter;
  const char quote = dialect_.quote != 0 ? dialect_.quote : delimiter;
  std::size_t start = at_;
  for (std::size_t first = start; first + sizeof(Bytes) <= text.size();) {
    Bytes bytes;
    std::memcpy(&bytes, text.data() + first, sizeof bytes);
    const auto halves = std::bit_cast<std::array<std::uint64_t, 2>>(
        (bytes == delimiter) | (bytes == '\n') | (bytes == '\r') | (bytes == quote));
    for (const std::uint64_t half : halves) {
      for (std::uint64_t marks = half & 0x0101'0101'0101'0101; marks != 0; marks &= marks - 1) {
        const std::size_t end = first + (static_cast<std::size_t>(std::countr_zero(marks)) / 8);
        if (text[end] == delimiter) {
          fields_.emplace_back(text.data() + start, end - start);
          start = end + 1;
          continue;
        }
        const bool is_last = IsLineEnd(text[end]);
        if (is_last) fields_.emplace_back(text.data() + start, end - start);
        at_ = is_last ? end : start;
        return is_last;
      }
      first += sizeof half;
    }
  }
  at_ = start;
  return false;
}

std::string_view RecordScanner::ScanField() {
  std::size_t start = at_;
  while (start < text_.size() && text_[start] == ' ' && dialect_.delimiter != ' ') ++start;
  if (start == text_.size() || text_[start] != dialect_.quote || dialect_.quote == 0)
    return ScanPlain();
  quoted_.push_back(fields_.size());
  at_ = start + 1;
  return ScanQuoted();
}

std::string_view RecordScanner::ScanPlain() {
  const std::size_t start = at_;
  while (at_ < text_.size() && !ends_field_[static_cast<unsigned char>(text_[at_])]) ++at_;
  return text_.substr(start, at_ - start);
}

std::string_view RecordScanner::ScanQuoted() {
  const std::size_t opening_line = line_;
  const std::size_t close = FindClosingQuote(text_, at_, dialect_);
  if (close == kNone) {
    fault_ = Fault{opening_line, fields_.size() + 1, "the quote that opens here is not closed"};
    unclosed_ = true;
    at_ = text_.size();
    return {};
  }
  const std::string_view field = Unescape(text_.substr(at_, close - at_));
  at_ = close + 1;
  if (ScanPlain().find_first_not_of(' ') != kNone && !fault_) {
    fault_ = Fault{opening_line, fields_.size() + 1,
                   fmt::format("{}; double a quote inside a field, or add the option quote = \"\"",
                               line_ == opening_line
                                   ? "text follows the closing quote"
                                   : "the quote that opens here is not closed at a field's end")};
  }
  return field;
}

/// Halves doubled quotes, and makes each line end "\n", as it was before Windows saved it.
std::string_view RecordScanner::Unescape(std::string_view raw) {
  if (dialect_.escape == 0 && raw.find(dialect_.quote) == kNone && raw.find('\n') == kNone &&
      raw.find('\r') == kNone) {
    return raw;
  }
  std::string& field = unescaped_.emplace_back();
  for (std::size_t i = 0; i < raw.size(); ++i) {
    const bool escapes = dialect_.escape != 0 && raw[i] == dialect_.escape &&
                         (raw[i + 1] == dialect_.quote || raw[i + 1] == dialect_.escape);
    if (escapes || raw[i] == dialect_.quote || raw.substr(i).starts_with("\r\n")) ++i;
    line_ += IsLineEnd(raw[i]) ? 1 : 0;
    field += IsLineEnd(raw[i]) ? '\n' : raw[i];
  }
  return field;
}

std::size_t WholeRecordsLength(std::string_view text, Dialect dialect) {
  if (text.ends_with('\r')) text.remove_suffix(1);  // Its LF may come next.
  std::size_t length = 0;
  std::size_t outside = 0;  // Where the current stretch outside quotes began.
  while (true) {
    std::size_t quote = dialect.quote == 0 ? kNone : text.find(dialect.quote, outside);
    const auto is_in_comment = [&] {
      if (dialect.comment == 0) return false;
      const std::size_t line = text.find_last_of("\r\n", quote) + 1;
      return line >= outside && text[line] == dialect.comment;
    };
    while (quote != kNone && (!OpensField(text, quote, dialect) || is_in_comment())) {
      quote = text.find(dialect.quote, quote + 1);
    }
    for (std::size_t at = std::min(quote, text.size()); at > outside; --at) {
      if (IsLineEnd(text[at - 1])) {
        length = at;
        break;
      }
    }
    if (quote == kNone) return length;
    const std::size_t close = FindClosingQuote(text, quote + 1, dialect);
    if (close == kNone) return length;
    outside = close + 1;
  }
}

}  // namespace mvdb
