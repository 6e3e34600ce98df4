#include "storage/sources/rows/source.h"

#include <fmt/core.h>

#include <array>
#include <filesystem>

namespace mvdb {

std::string CanonicalText(const Source& source) {
  constexpr std::array kKinds{"file", "postgres", "sqlite", "none"};
  std::string text =
      fmt::format("{} {} {}", kKinds.at(static_cast<std::size_t>(source.kind)),
                  ToLiteral(std::filesystem::path(source.path).lexically_normal().string()),
                  ToLiteral(source.sql));
  const auto add = [&](std::string_view name, bool is_set, const auto& value) {
    if (is_set) text += fmt::format(" {}={}", name, value);
  };
  const ReadOptions& options = source.options;
  add("header", !options.header, false);
  add("delimiter", options.delimiter.has_value(), +options.delimiter.value_or(0));
  add("quote", options.quote != '"', +options.quote);
  add("decimal", options.decimal != 0, options.decimal);
  add("encoding", !options.encoding.empty(), options.encoding);
  add("skip", options.skip.has_value(), options.skip.value_or(0));
  add("trim", options.trim.has_value(), options.trim.value_or(false));
  add("format", options.format.has_value(),
      options.format == FileFormat::kJsonLines ? "jsonl" : "csv");
  add("escape", options.escape != 0, +options.escape);
  add("comment", options.comment != 0, +options.comment);
  add("ragged", options.ragged, true);
  add("date_order", options.date_order.has_value(),
      kDateOrderNames.at(static_cast<std::size_t>(options.date_order.value_or(DateOrder()))));
  return text;
}

}  // namespace mvdb
