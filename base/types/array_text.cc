#include "base/types/array_text.h"

#include "base/text/text.h"

namespace mvdb {
namespace {

/// Takes the item that `rest` starts with, and leaves the comma after it.
std::optional<Value> TakeArrayItem(std::string_view& rest) {
  const bool is_quoted = rest.starts_with('"');
  std::string item;
  std::size_t at = is_quoted ? 1 : 0;
  for (; at < rest.size() && rest[at] != (is_quoted ? '"' : ','); ++at) {
    if (!is_quoted && (rest[at] == '{' || rest[at] == '}' || rest[at] == '"')) return std::nullopt;
    if (rest[at] == '\\' && ++at == rest.size()) return std::nullopt;
    item += rest[at];
  }
  if (is_quoted ? at == rest.size() : item.empty()) return std::nullopt;
  rest = Trim(rest.substr(is_quoted ? at + 1 : at));
  if (is_quoted) return item;
  return AsciiLower(Trim(item)) == "null" ? Value() : std::string(Trim(item));
}

}  // namespace

std::optional<std::vector<Value>> ParseArray(std::string_view text) {
  text = Trim(text);
  if (!text.starts_with('{') || !text.ends_with('}')) return std::nullopt;
  std::vector<Value> items;
  for (text = Trim(text.substr(1, text.size() - 2)); !text.empty();) {
    if (!items.empty() && !text.starts_with(',')) return std::nullopt;
    if (!items.empty()) text = Trim(text.substr(1));
    std::optional<Value> item = TakeArrayItem(text);
    if (!item) return std::nullopt;
    items.push_back(*std::move(item));
  }
  return items;
}

std::string ArrayText(std::span<const Value> items) {
  std::string text = "{";
  for (const Value& item : items) {
    if (text.size() > 1) text += ',';
    const auto* own = std::get_if<std::string>(&item);
    if (own == nullptr) {
      text += "NULL";
      continue;
    }
    text += '"';
    for (const char c : *own) {
      if (c == '"' || c == '\\') text += '\\';
      text += c;
    }
    text += '"';
  }
  return text + "}";
}

}  // namespace mvdb
