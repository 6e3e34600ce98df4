#include "storage/sources/frame_reader.h"

#include <utility>

#include "base/running/parallel.h"
#include "base/text/text.h"
#include "storage/sources/rows/cell_adder.h"
#include "storage/sources/rows/column_match.h"

namespace mvdb {
namespace {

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

void AddCellOf(const Frame::Column& source, std::size_t row, const CellAdder& adder) {
  if (!source.missing.empty() && source.missing[row]) return adder.AddMissing();
  if (const auto* integers = std::get_if<0>(&source.cells))
    return adder.AddInteger((*integers)[row]);
  if (const auto* floats = std::get_if<1>(&source.cells)) return adder.AddFloat((*floats)[row]);
  const auto& [values, codes] = std::get<Frame::Texts>(source.cells);
  adder.AddText(codes.empty()
                    ? values[row]
                    : (codes[row] < 0 ? "" : values[static_cast<std::size_t>(codes[row])]));
}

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

FrameReader::FrameReader(const Frame& frame, std::string name)
    : frame_(&frame), name_(std::move(name)) {
  if (frame.open_stream) header_ = stream_.emplace(frame.open_stream, name_).header();
  for (const Frame::Column& column : frame.columns) header_.push_back(column.name);
}

void FrameReader::Read(TableLoader& loader) {
  if (!frame_->open_stream) return ReadColumns(loader);
  if (!stream_) stream_.emplace(frame_->open_stream, name_);
  stream_->Read(loader);
  stream_.reset();
}

void FrameReader::ReadColumns(TableLoader& loader) const {
  const Frame& frame = *frame_;
  const std::span<const WantedColumn> wanted = loader.columns();
  const std::vector<std::size_t> fields = MatchColumns(header_, wanted, {name_});
  for (const std::size_t field : fields) RequireShape(frame.columns[field], frame.rows, {name_});
  loader.BeginPart(name_, 1);
  loader.Reserve(frame.rows);
  const std::int64_t max_bytes = loader.context().settings->max_field_bytes;
  ParallelMap(
      loader.context().threads, (frame.rows + kBlockRows - 1) / kBlockRows,
      [&](std::size_t number, unsigned) {
        RowBlock block(wanted);
        const std::size_t count = std::min(kBlockRows, frame.rows - (number * kBlockRows));
        for (std::size_t line = 0; line < count && !block.aborted(); ++line) {
          for (std::size_t i = 0; i < fields.size(); ++i)
            AddCellOf(frame.columns[fields[i]], (number * kBlockRows) + line,
                      {&block, i, wanted[i].type, line, fields[i] + 1, max_bytes});
          block.EndRow(line);
        }
        block.SetLineCount(count);
        return block;
      },
      [&](RowBlock block) { loader.Append(std::move(block)); });
}

}  // namespace mvdb
