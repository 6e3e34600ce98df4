#include "storage/sources/survey.h"

#include <fmt/format.h>

#include <algorithm>
#include <string_view>
#include <utility>

#include "base/text.h"
#include "storage/sources/column_match.h"
#include "storage/sources/delimited/layout.h"
#include "storage/sources/files/block_cutter.h"
#include "storage/sources/files/text_file.h"
#include "storage/sources/json/json_lines_reader.h"
#include "storage/sources/number_cell.h"
#include "storage/sources/source_set.h"

namespace mvdb {
namespace {

bool IsNumber(std::string_view cell) {
  const NumberCell number = ReadNumber(cell, Type::kFloat, 0);
  return number.fault.empty() && number.value != kMissing;
}

/// Names the columns, and sets the options with which to read them.
Survey SurveyHeader(const std::string& path, const Settings& settings, ReadOptions& options) {
  TextFile text(path, options);
  std::string start;
  FillTo(text, start, kBlockBytes);
  Survey survey;
  std::vector<std::string> header;
  if (text.format() == FileFormat::kJsonLines) {
    header = JsonMemberNames(start, settings);
  } else {
    header = FindLayout(start, options, {}, path).header;
    options.header = survey.has_header =
        !IsNumber(header[0]) && !std::ranges::all_of(header, IsNumber);
  }
  for (std::size_t i = 0; i < header.size() && !survey.has_header; ++i)
    header[i] = fmt::format("c{}", i + 1);
  std::vector<std::string> names(header.size());
  std::ranges::transform(header, names.begin(), ToIdentifier);
  for (std::size_t i = 0; i < header.size(); ++i) {
    if (!names[i].empty() && std::ranges::count(names, names[i]) == 1) {
      survey.columns.push_back({names[i]});
    } else if (!Trim(header[i]).empty()) {
      survey.unnamed.push_back(header[i]);
    }
  }
  if (survey.columns.empty())
    throw Error(ErrorCode::kData, "the file has no named column", {path, 1});
  return survey;
}

/// A leading zero, as in a postal code, or too many digits for an int, marks a code and not a
/// number.
bool IsCode(std::string_view cell) {
  cell = Trim(cell);
  return cell.size() > 1 && std::ranges::all_of(cell, IsDigit) &&
         (cell[0] == '0' || !ParseNumber<Datum>(cell));
}

void InferType(std::vector<Datum> cells, Dictionary& dictionary, SurveyedColumn& column) {
  Columns distinct{std::move(cells)};
  SortDistinct(distinct);
  bool has_number = false;
  bool whole = true;
  bool probabilities = true;
  for (const Datum id : distinct[0]) {
    const std::string_view cell = id == kMissing ? "" : dictionary.Text(id);
    const NumberCell number = ReadNumber(cell, Type::kFloat, 0);
    if (!number.fault.empty() || IsCode(cell)) return;
    has_number = has_number || number.value != kMissing;
    whole = whole && ReadNumber(cell, Type::kInt, 0).fault.empty();
    probabilities = probabilities && ToDouble(number.value) >= 0 && ToDouble(number.value) <= 1;
  }
  if (has_number) column = {column.name, whole ? Type::kInt : Type::kFloat, probabilities};
}

}  // namespace

Survey SurveyFile(const std::string& path, const ReadContext& context) {
  Source source{.path = path};
  Survey survey = SurveyHeader(ExpandGlob({}, path)[0], *context.settings, source.options);
  std::vector<WantedColumn> as_text;
  for (const SurveyedColumn& column : survey.columns) as_text.push_back({column.name, Type::kText});
  Dictionary dictionary;
  TableLoader loader(path, as_text, dictionary, context);
  SourceSet({}).Read(source, loader);
  LoadedTable table = loader.Finish();
  survey.rows = table.rows;
  for (std::size_t i = 0; i < as_text.size(); ++i)
    InferType(std::move(table.columns[i]), dictionary, survey.columns[i]);
  return survey;
}

}  // namespace mvdb
