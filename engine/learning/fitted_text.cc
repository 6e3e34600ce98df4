#include "engine/learning/fitted_text.h"

#include <fmt/format.h>

#include "base/text/text.h"
#include "query/language/lexer.h"

namespace mvdb {
namespace {

/// Where new statements can follow the one that has a value up to `at`: after its point and any
/// comment on its line. Nothing if it is the last, and leaves out its point.
std::optional<std::size_t> EndOfStatement(const SourceText& source, std::size_t at) {
  const SourceText rest{source.name, source.text.substr(at)};
  const Token point = Lexer(rest).Next();
  if (!point.Is(".")) return std::nullopt;
  const std::size_t end = at + point.at + 1;
  const std::size_t line_end = std::min(source.text.find('\n', end), source.text.size());
  const std::string_view after = Trim(std::string_view(source.text).substr(end, line_end - end));
  return after.empty() || after.starts_with("//") ? line_end : end;
}

}  // namespace

std::string FittedText(const Program& model, FittedValues values) {
  std::map<std::pair<std::size_t, std::size_t>, std::string> edits;
  for (std::size_t i = 0; i < model.params.size(); ++i) {
    const Param& param = model.params[i];
    for (const Param::Setting& setting : param.settings) {
      const auto fitted = values[i].extract(setting.key);
      if (!fitted.empty() && fitted.mapped() != setting.value)
        edits[setting.span] = FormatDouble(fitted.mapped());
    }
    if (values[i].empty()) continue;
    const std::size_t value_end = param.settings[0].span.second;
    const std::optional<std::size_t> end = EndOfStatement(model.source, value_end);
    std::string& lines = edits[{end.value_or(value_end), end.value_or(value_end)}] = end ? "" : ".";
    for (const auto& [key, value] : values[i])
      lines += fmt::format("\nparam {} = {}.", ToLiteral(param.name, key), FormatDouble(value));
  }
  std::string text;
  std::size_t copied = 0;
  for (const auto& [span, replacement] : edits) {
    text += model.source.text.substr(copied, span.first - copied) + replacement;
    copied = span.second;
  }
  return text + model.source.text.substr(copied);
}

std::string InStyleOf(std::string_view bytes, std::string_view text) {
  constexpr std::string_view kMark = "\xef\xbb\xbf";
  const bool has_returns = bytes.find("\r\n") != std::string_view::npos;
  std::string styled(bytes.starts_with(kMark) ? kMark : "");
  for (const char c : text) (styled += c == '\n' && has_returns ? "\r" : "") += c;
  return styled;
}

}  // namespace mvdb
