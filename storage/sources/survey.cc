#include "storage/sources/survey.h"

#include <fmt/format.h>

#include <algorithm>
#include <string_view>
#include <utility>

#include "base/text/text.h"
#include "base/types/cells.h"
#include "storage/sources/arrow/parquet.h"
#include "storage/sources/choice_survey.h"
#include "storage/sources/delimited/block_cutter.h"
#include "storage/sources/delimited/layout.h"
#include "storage/sources/files/file_list.h"
#include "storage/sources/files/text_file.h"
#include "storage/sources/json/json_lines_reader.h"
#include "storage/sources/rows/column_match.h"
#include "storage/sources/rows/number_cell.h"
#include "storage/sources/source_set.h"
#include "storage/sources/type_survey.h"

namespace mvdb {
namespace {

/// A date counts as one.
bool IsNumber(std::string_view cell) {
  const NumberCell number = ReadNumber(cell, Type::kFloat, 0);
  return (number.fault.empty() && number.value != kMissing) || SpelledDate::Of(cell);
}

using Records = std::vector<std::vector<std::string>>;

Records FirstRecords(std::string_view text, Dialect dialect) {
  constexpr std::size_t kSampled = 200;
  Records records;
  for (RecordScanner scanner(text, dialect); records.size() < kSampled && scanner.Next();) {
    if (!scanner.blank()) records.emplace_back(scanner.fields().begin(), scanner.fields().end());
  }
  return records;
}

/// For a file that no usual delimiter splits. Spaces and colons are common inside a single column.
void FindRareDelimiter(std::string_view start, Survey& survey) {
  for (const char delimiter : std::string_view("#^~\x01\x1f: ")) {
    const Records records = FirstRecords(start, {delimiter});
    const auto is_split = [&](const auto& record) {
      return record.size() > 1 && record.size() == records[0].size();
    };
    if (records.empty() || !std::ranges::all_of(records, is_split)) continue;
    const std::string spelling = ToLiteral(std::string(1, delimiter));
    if (delimiter != ':' && delimiter != ' ') return void(survey.options.delimiter = delimiter);
    return survey.doubts.push_back("every line splits evenly at " + spelling +
                                   "; for several columns, add (delimiter = " + spelling +
                                   ") and declare them");
  }
}

/// A header has words over numbers, and is unlike the rows below it.
void JudgeHeader(const std::vector<std::string>& first, const Records& rows, Survey& survey) {
  bool has_word_over_numbers = false;
  bool has_number = false;
  bool recurs = false;
  for (std::size_t i = 0; i < first.size(); ++i) {
    const auto any_row = [&](auto test) {
      return std::ranges::any_of(
          rows, [&](const auto& row) { return i < row.size() && row != first && test(row[i]); });
    };
    const auto is_word = [](const std::string& cell) {
      return !ReadNumber(cell, Type::kFloat, 0).fault.empty() && !SpelledDate::Of(cell);
    };
    has_word_over_numbers =
        has_word_over_numbers || (is_word(first[i]) && any_row(IsNumber) && !any_row(is_word));
    has_number = has_number || IsNumber(first[i]);
    recurs = recurs ||
             any_row([&](const std::string& cell) { return !cell.empty() && cell == first[i]; });
  }
  if (has_word_over_numbers) return;
  survey.options.header = !has_number && !recurs;
  if (std::ranges::all_of(first, IsNumber)) return;
  survey.doubts.emplace_back(
      survey.options.header ? "the first line is taken for a header, but looks like the others; if "
                              "it is data, add (header = false) and name the columns"
                            : "the first line is taken for data; if it is a header, drop header = "
                              "false and use its names");
}

std::vector<std::string> DelimitedHeader(const std::string& start, const std::string& path,
                                         Survey& survey) {
  ReadOptions& options = survey.options;
  Layout layout = FindLayout(start, options, {}, path);
  if (layout.header.size() == 1) FindRareDelimiter(start, survey);
  if (options.delimiter) layout = FindLayout(start, options, {}, path);
  const Records rows =
      FirstRecords(std::string_view(start).substr(layout.body_offset), layout.dialect);
  if (std::ranges::any_of(rows, [&](const auto& row) {
        return row[0].starts_with('#') && row.size() != layout.header.size();
      }))
    options.comment = '#';
  JudgeHeader(layout.header, rows, survey);
  if (!options.header && start.starts_with('#') && !layout.header[0].starts_with('#'))
    options.comment = '#';
  for (std::size_t i = 0; i < layout.header.size() && !options.header; ++i)
    layout.header[i] = fmt::format("c{}", i + 1);
  return layout.header;
}

std::vector<std::string> TextHeader(const std::string& path, const Settings& settings,
                                    Survey& survey) {
  TextFile text(path, survey.options);
  std::string start;
  FillTo(text, start, kBlockBytes);
  return text.format() == FileFormat::kJsonLines ? JsonMemberNames(start, settings)
                                                 : DelimitedHeader(start, path, survey);
}

/// Names the columns, and sets the options with which to read them. `types` gets those that the
/// file itself gives them.
Survey SurveyHeader(const std::string& path, const Settings& settings,
                    std::vector<std::optional<Type>>& types) {
  Survey survey;
  std::vector<std::string> header;
  std::vector<std::optional<Type>> declared;
  if (!IsParquet(path)) header = TextHeader(path, settings, survey);
  for (const ParquetColumn& column :
       IsParquet(path) ? ParquetColumns(path) : std::vector<ParquetColumn>()) {
    if (column.is_readable) {
      header.push_back(column.name);
      declared.push_back(column.type);
    } else {
      survey.doubts.push_back("the column " + Quoted(column.name) +
                              " is left out, since mvdb lacks its type");
    }
  }
  declared.resize(header.size());
  std::vector<std::string> names(header.size());
  std::ranges::transform(header, names.begin(), ToIdentifier);
  for (std::size_t i = 0; i < header.size(); ++i) {
    if (!names[i].empty() && std::ranges::count(names, names[i]) == 1) {
      survey.columns.push_back({names[i]});
      types.push_back(declared[i]);
    } else if (!Trim(header[i]).empty()) {
      survey.unnamed.push_back(header[i]);
    }
  }
  if (survey.columns.empty())
    throw Error(ErrorCode::kData, "the file has no named column", {path, 1});
  return survey;
}

std::vector<std::string_view> DistinctCells(std::vector<Datum> cells, Dictionary& dictionary) {
  Columns distinct{std::move(cells)};
  SortDistinct(distinct);
  std::vector<std::string_view> texts;
  for (const Datum id : distinct[0]) texts.push_back(id == kMissing ? "" : dictionary.Text(id));
  return texts;
}

}  // namespace

std::vector<std::string> ReadHeader(const std::string& path, const ReadOptions& options,
                                    const Settings& settings) {
  const std::string first = FilesOf({}, path)[0];
  if (!options.format && IsParquet(first)) {
    std::vector<std::string> names;
    for (ParquetColumn& column : ParquetColumns(first)) names.push_back(std::move(column.name));
    return names;
  }
  TextFile text(first, options);
  std::string start;
  FillTo(text, start, kBlockBytes);
  return text.format() == FileFormat::kJsonLines ? JsonMemberNames(start, settings)
                                                 : FindLayout(start, options, {}, first).header;
}

Survey SurveyFile(const std::string& path, const ReadContext& context) {
  std::vector<std::optional<Type>> types;
  Survey survey = SurveyHeader(FilesOf({}, path)[0], *context.settings, types);
  const Source source{.path = path, .options = survey.options};
  std::vector<WantedColumn> as_text;
  for (const SurveyedColumn& column : survey.columns) as_text.push_back({column.name, Type::kText});
  Dictionary dictionary;
  TableLoader loader(path, as_text, dictionary, context);
  SourceSet({}).Read(source, loader);
  LoadedTable table = loader.Finish();
  survey.rows = table.rows;
  for (std::size_t i = 0; i < as_text.size(); ++i) {
    const std::vector<std::string_view> cells = DistinctCells(table.columns[i], dictionary);
    if (cells.size() == 1 && !cells[0].empty()) survey.columns[i].only_value = cells[0];
    SurveyedColumn& column = survey.columns[i];
    if (!types[i] || IsNumeric(*types[i])) InferType(cells, column, survey.doubts);
    column.type = types[i].value_or(column.type);
  }
  survey.choice = FindChoice(survey.columns, table.columns, dictionary);
  return survey;
}

}  // namespace mvdb
