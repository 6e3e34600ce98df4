#include "storage/sources/frame_reader.h"

#include <cmath>
#include <utility>

#include "base/running/parallel.h"
#include "base/text/text.h"
#include "storage/sources/delimited/block_cutter.h"
#include "storage/sources/rows/column_match.h"

namespace mvdb {
namespace {

constexpr std::size_t kBlockRows = 1 << 16;

void RequireShape(const Frame::Column& column, std::size_t rows, const Place& place) {
  bool fits = column.missing.empty() || column.missing.size() == rows;
  if (const auto* texts = std::get_if<Frame::Texts>(&column.cells)) {
    fits = fits && (texts->codes.empty() ? texts->values.size() : texts->codes.size()) >= rows &&
           std::ranges::all_of(texts->codes,
                               [&](std::int32_t code) { return code < std::ssize(texts->values); });
  } else {
    fits = fits && (column.cells.index() == 0 ? std::get<0>(column.cells).size()
                                              : std::get<1>(column.cells).size()) == rows;
  }
  if (!fits)
    throw Error(ErrorCode::kUsage,
                "the column " + Quoted(column.name) + " does not have a cell for each row", place);
}

/// Adds the cells of one column of a frame to a block.
struct CellAdder {
  void Add(const Frame::Column& source, std::size_t row) const {
    if (!source.missing.empty() && source.missing[row]) return block->AddValue(column, kMissing);
    if (const auto* integers = std::get_if<0>(&source.cells)) return AddInteger((*integers)[row]);
    if (const auto* floats = std::get_if<1>(&source.cells)) return AddFloat((*floats)[row]);
    const auto& [values, codes] = std::get<Frame::Texts>(source.cells);
    const std::string_view text =
        codes.empty() ? values[row]
                      : (codes[row] < 0 ? "" : values[static_cast<std::size_t>(codes[row])]);
    AddText(text);
  }

  void Add(const Value& value) const {
    if (const auto* integer = std::get_if<std::int64_t>(&value)) return AddInteger(*integer);
    if (const auto* number = std::get_if<double>(&value)) return AddFloat(*number);
    const auto* text = std::get_if<std::string>(&value);
    AddText(text != nullptr ? std::string_view(*text) : "");
  }

  void AddText(std::string_view text) const {
    if (std::ssize(text) > max_bytes) block->Abort(Oversize(line, field, max_bytes));
    block->AddCell(column, text, line, field);
  }

  void AddInteger(std::int64_t value) const {
    if ((type != Type::kInt && type != Type::kFloat) || value == kMissing)
      return block->AddNumber(column, std::to_string(value), line, field);
    block->AddValue(column, type == Type::kInt ? value : FromDouble(static_cast<double>(value)));
  }

  /// A column of ints with gaps often comes as floats.
  void AddFloat(double value) const {
    if (std::isnan(value)) return block->AddValue(column, kMissing);
    if (type == Type::kFloat) return block->AddValue(column, FromDouble(value));
    if (value == std::floor(value) && std::abs(value) <= 0x1p53)
      return AddInteger(static_cast<std::int64_t>(value));
    if (type != Type::kInt) return block->AddNumber(column, FormatDouble(value), line, field);
    block->AddUnfit(column, FormatDouble(value), "is not a whole number that a float holds exactly",
                    {line, field});
  }

  RowBlock* block;
  std::size_t column;
  Type type;
  std::size_t line;
  std::size_t field;
  std::int64_t max_bytes;
};

}  // namespace

void ReadValues(std::span<const std::vector<const Value*>> rows, const std::string& name,
                std::size_t first_line, TableLoader& loader) {
  const std::span<const WantedColumn> wanted = loader.columns();
  loader.BeginPart(name, first_line);
  RowBlock block(wanted);
  for (std::size_t line = 0; line < rows.size() && !block.aborted(); ++line) {
    for (std::size_t i = 0; i < wanted.size(); ++i)
      CellAdder{&block, i, wanted[i].type, line, 0, loader.context().settings->max_field_bytes}.Add(
          *rows[line][i]);
    block.EndRow(line);
  }
  loader.Append(std::move(block));
}

void ReadFrame(const Frame& frame, const std::string& name, TableLoader& loader) {
  std::vector<std::string> header;
  for (const Frame::Column& column : frame.columns) header.push_back(column.name);
  const std::span<const WantedColumn> wanted = loader.columns();
  const std::vector<std::size_t> fields = MatchColumns(header, wanted, {name});
  for (const std::size_t field : fields) RequireShape(frame.columns[field], frame.rows, {name});
  loader.BeginPart(name, 1);
  loader.Reserve(frame.rows);
  const std::int64_t max_bytes = loader.context().settings->max_field_bytes;
  ParallelMap(
      loader.context().threads, (frame.rows + kBlockRows - 1) / kBlockRows,
      [&](std::size_t number, unsigned) {
        RowBlock block(wanted);
        const std::size_t count = std::min(kBlockRows, frame.rows - (number * kBlockRows));
        for (std::size_t line = 0; line < count && !block.aborted(); ++line) {
          for (std::size_t i = 0; i < fields.size(); ++i)
            CellAdder{&block, i, wanted[i].type, line, fields[i] + 1, max_bytes}.Add(
                frame.columns[fields[i]], (number * kBlockRows) + line);
          block.EndRow(line);
        }
        block.SetLineCount(count);
        return block;
      },
      [&](RowBlock block) { loader.Append(std::move(block)); });
}

}  // namespace mvdb
