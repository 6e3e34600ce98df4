#include "storage/sources/json/json_lines_reader.h"

#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "base/running/parallel.h"
#include "base/text/text.h"
#include "storage/sources/delimited/block_cutter.h"
#include "storage/sources/json/json.h"
#include "storage/sources/rows/column_match.h"

namespace mvdb {
namespace {

/// Under this dialect a record is a line.
constexpr Dialect kLines{'\n', 0};

/// Calls `visit(line, number)` for each line that is not blank, and returns the number of lines.
template <typename Visit>
std::size_t ForEachLine(std::string_view text, Visit visit) {
  std::size_t number = 0;
  for (; !text.empty(); ++number) {
    const auto end = static_cast<std::size_t>(
        std::ranges::find_if(text, [](char c) { return c == '\n' || c == '\r'; }) - text.begin());
    if (!Trim(text.substr(0, end)).empty()) visit(text.substr(0, end), number);
    text.remove_prefix(std::min(text.size(), end + (text.substr(end).starts_with("\r\n") ? 2 : 1)));
  }
  return number;
}

/// What stands for half a surrogate pair, as an escape and as UTF-8. It is no character.
constexpr std::string_view kHalfEscape = "\\uffff";
constexpr std::string_view kHalf = "\xef\xbf\xbf";

/// The line with kHalfEscape for each half of a surrogate pair that lacks the other, as when a
/// program cuts a text in the middle of an emoji. Empty if it has none.
std::string MarkHalves(std::string_view line) {
  const auto is_half = [&](std::size_t at, std::string_view digits) {
    return at + 6 <= line.size() && AsciiLower(line.substr(at, 3)) == "\\ud" &&
           digits.find(line[at + 3]) != std::string_view::npos;
  };
  std::string marked;
  for (std::size_t at = line.find('\\'); at != std::string_view::npos;
       at = line.find('\\', at + 2)) {
    if (is_half(at, "89abAB") && is_half(at + 6, "cdefCDEF")) {
      at += 6;
    } else if (is_half(at, "89abABcdefCDEF")) {
      if (marked.empty()) marked = line;
      marked.replace(at, kHalfEscape.size(), kHalfEscape);
    }
  }
  return marked;
}

/// Python writes NaN and Infinity, which JSON lacks. Returns the line with null for the one and a
/// text for the other, or nothing if it has neither.
std::string ReplaceNonNumbers(std::string_view line) {
  constexpr auto kWords = std::to_array<std::pair<std::string_view, std::string_view>>(
      {{"NaN", "null"}, {"Infinity", R"("Infinity")"}, {"-Infinity", R"("-Infinity")"}});
  if (line.find("NaN") == std::string_view::npos && line.find("Infinity") == std::string_view::npos)
    return {};
  std::string replaced;
  for (bool is_quoted = false; !line.empty();) {
    const auto* word = std::ranges::find_if(
        kWords, [&](const auto& own) { return !is_quoted && line.starts_with(own.first); });
    const std::string_view taken =
        word != kWords.end() ? word->first : line.substr(0, line[0] == '\\' ? 2 : 1);
    is_quoted = is_quoted != (taken == "\"");
    replaced += word != kWords.end() ? word->second : taken;
    line.remove_prefix(taken.size());
  }
  return replaced;
}

Json ParseLine(std::string_view line, const Settings& settings, bool& has_halves) {
  const std::string marked = MarkHalves(line);
  has_halves = !marked.empty();
  if (has_halves) line = marked;
  const std::string replaced = ReplaceNonNumbers(line);
  return ParseJson(replaced.empty() ? line : replaced,
                   static_cast<std::size_t>(settings.max_nesting));
}

void NoteName(const std::string& name, std::vector<std::string>& names) {
  constexpr std::size_t kMostNames = 1000;
  if (names.size() < kMostNames && std::ranges::find(names, name) == names.end())
    names.push_back(name);
}

class LineParser {
 public:
  LineParser(const ReadOptions& options, const TableLoader& loader)
      : rows(loader.columns(), options),
        found(loader.columns().size()),
        columns_(loader.columns()),
        settings_(loader.context().settings),
        fields_(columns_.size(), kNoField) {}

  void Parse(std::string_view text) {
    rows.SetLineCount(ForEachLine(text, [&](std::string_view line, std::size_t number) {
      if (rows.aborted()) return;
      if (std::ssize(line) > settings_->max_row_bytes)
        return rows.Abort(Oversize(number, 0, settings_->max_row_bytes));
      try {
        AddRow(ParseLine(line, *settings_, has_halves_), number);
      } catch (const Error& error) {
        rows.RejectRow({number, error.place().column, error.cause(),
                        error.code() == ErrorCode::kLimit ? error.code() : ErrorCode::kData});
      }
    }));
  }

  RowBlock rows;
  /// Whether some object had each column, and the names that the objects had.
  std::vector<bool> found;
  std::vector<std::string> names;

 private:
  /// Most objects have the members of the one before.
  void MatchMembers(const std::vector<Json>& members) {
    if (std::ranges::equal(members, header_, {}, &Json::key)) return;
    std::vector<std::string> header;
    for (const Json& member : members) NoteName(header.emplace_back(member.key), names);
    std::vector<std::size_t> fields(columns_.size(), kNoField);
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      if (FindField(header, columns_[i].name) == kNoField) continue;
      fields[i] = MatchColumns(header, columns_.subspan(i, 1), {})[0];
      found[i] = true;
    }
    header_ = std::move(header);
    fields_ = std::move(fields);
  }

  void AddRow(const Json& object, std::size_t line) {
    if (object.kind != Json::Kind::kObject)
      return rows.RejectRow({line, 1, "the line is not a JSON object"});
    MatchMembers(object.children);
    for (std::size_t column = 0; column < columns_.size(); ++column) {
      AddCell(column, fields_[column] == kNoField ? Json() : object.children[fields_[column]],
              line);
    }
    rows.EndRow(line);
  }

  void AddCell(std::size_t column, const Json& cell, std::size_t line) {
    const std::size_t field = fields_[column] + 1;
    if (std::ssize(cell.text) > settings_->max_field_bytes)
      rows.Abort(Oversize(line, field, settings_->max_field_bytes));
    if (cell.kind == Json::Kind::kArray || cell.kind == Json::Kind::kObject) {
      rows.AddUnfit(column, cell.kind == Json::Kind::kArray ? "[...]" : "{...}",
                    "is not a single value", {line, field});
    } else if (has_halves_ && cell.text.find(kHalf) != std::string::npos) {
      rows.AddUnfit(column, cell.text, "holds half of a surrogate pair, which is no character",
                    {line, field});
    } else if (cell.kind == Json::Kind::kBool && columns_[column].type != Type::kText) {
      rows.AddNumber(column, cell.text == "true" ? "1" : "0", line, field);
    } else if (cell.kind == Json::Kind::kNumber) {
      rows.AddNumber(column, cell.text, line, field);
    } else {
      rows.AddCell(column, cell.text, line, field);
    }
  }

  std::span<const WantedColumn> columns_;
  const Settings* settings_;
  bool has_halves_ = false;
  std::vector<std::string> header_;
  std::vector<std::size_t> fields_;
};

}  // namespace

void ReadJsonLines(ByteStream& text, const std::string& name, const ReadOptions& options,
                   TableLoader& loader) {
  const std::span<const WantedColumn> columns = loader.columns();
  BlockCutter cutter(text, {}, kLines,
                     static_cast<std::size_t>(loader.context().settings->max_row_bytes));
  std::vector<bool> found(columns.size());
  std::vector<std::string> names;
  loader.BeginPart(name, 1);
  RunPipeline(
      loader.context().threads, [&] { return cutter.Next(); },
      [&](const std::string& block, unsigned) {
        LineParser parser(options, loader);
        parser.Parse(block);
        return parser;
      },
      [&](LineParser parser) {
        for (std::size_t i = 0; i < columns.size(); ++i) found[i] = found[i] || parser.found[i];
        for (const std::string& member : parser.names) NoteName(member, names);
        loader.Append(std::move(parser.rows));
      });
  for (std::size_t i = 0; i < columns.size() && !names.empty(); ++i) {
    if (!found[i])
      MatchColumns(names, columns.subspan(i, 1), {name, 1});  // Throws, listing the names.
  }
}

std::vector<std::string> JsonMemberNames(std::string_view start, const Settings& settings) {
  std::vector<std::string> names;
  ForEachLine(start, [&](std::string_view line, std::size_t) {
    try {
      bool has_halves = false;
      for (const Json& member : ParseLine(line, settings, has_halves).children) {
        if (member.kind != Json::Kind::kArray && member.kind != Json::Kind::kObject)
          NoteName(member.key, names);
      }
    } catch (const Error&) {
      // The last line may be cut, and reading the file reports any other.
    }
  });
  return names;
}

}  // namespace mvdb
