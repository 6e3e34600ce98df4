#include "storage/sources/databases/result_feeder.h"

#include <cstdint>
#include <utility>

#include "storage/sources/delimited/block_cutter.h"
#include "storage/sources/rows/column_match.h"

namespace mvdb {

ResultFeeder::ResultFeeder(const std::string& name, std::span<const std::string> header,
                           TableLoader& loader)
    : loader_(&loader),
      fields_(MatchColumns(header, loader.columns(), {})),
      block_(loader.columns()) {
  loader.BeginPart(name, 1);
}

void ResultFeeder::Add(std::span<const Cell> row) {
  const Settings& settings = *loader_->context().settings;
  const std::size_t line = block_.row_count();
  std::int64_t row_bytes = 0;
  for (std::size_t column = 0; column < fields_.size(); ++column) {
    const std::size_t field = fields_[column] + 1;
    const auto& [text, is_number] = row[field - 1];
    if (std::ssize(text) > settings.max_field_bytes)
      block_.Abort(Oversize(line, field, settings.max_field_bytes));
    is_number ? block_.AddNumber(column, text, line, field)
              : block_.AddCell(column, text, line, field);
    row_bytes += std::ssize(text);
  }
  if (row_bytes > settings.max_row_bytes) block_.Abort(Oversize(line, 0, settings.max_row_bytes));
  block_.EndRow(line);
  bytes_ += static_cast<std::size_t>(row_bytes) + fields_.size() + 1;
  if (block_.aborted() || bytes_ >= kBlockBytes) Flush();
}

void ResultFeeder::Flush() {
  block_.SetLineCount(block_.row_count());
  loader_->Append(std::exchange(block_, RowBlock(loader_->columns())));
  bytes_ = 0;
}

}  // namespace mvdb
