#include "storage/sources/arrow/arrow_reader.h"

#include <fmt/core.h>

#include <utility>

#include "base/running/parallel.h"
#include "base/text/text.h"
#include "base/text/unicode.h"
#include "storage/sources/rows/column_match.h"

namespace mvdb {

ArrowReader::ArrowReader(const std::function<void(ArrowArrayStream&)>& open, std::string name)
    : name_(std::move(name)) {
  const BudgetScope foreign(nullptr);
  open(stream_);
  if (stream_.release == nullptr)
    throw Error(ErrorCode::kUsage, "its Arrow stream has been read already", {name_});
  ArrowOwner<ArrowSchema> schema;
  Require(stream_.get_schema(&stream_, &schema));
  if (std::string_view(schema.format) != "+s")
    throw Error(ErrorCode::kUsage, "this is one column, and a table is needed", {name_});
  for (const ArrowSchema* child :
       std::span(schema.children, static_cast<std::size_t>(schema.n_children))) {
    header_.push_back(Sanitized(child->name != nullptr ? child->name : ""));
    columns_.emplace_back(*child);
  }
}

void ArrowReader::Require(int status) {
  if (status == 0) return;
  const char* text = stream_.get_last_error(&stream_);
  const std::string_view cause = text != nullptr ? text : "no cause is given";
  throw Error(
      ErrorCode::kData,
      "cannot be read: " + Printable(Sanitized(cause.substr(
                               0, std::min(cause.find('\n'), cause.find(". Detail: Python"))))),
      {name_});
}

void ArrowReader::AddConstant(std::string name, std::string text) {
  header_.push_back(std::move(name));
  constants_.push_back(std::move(text));
}

void ArrowReader::Read(TableLoader& loader, const ReadOptions& options) {
  const std::vector<std::size_t> fields = MatchColumns(header_, loader.columns(), {name_});
  for (const std::size_t field : fields) {
    if (field >= columns_.size() || columns_[field].type()) continue;
    throw Error(ErrorCode::kData,
                fmt::format("the column {} has the type {}, which mvdb lacks; convert it to a "
                            "number or a text, or leave it out of the model",
                            Quoted(header_[field]), columns_[field].type_name()),
                {name_});
  }
  loader.BeginPart(name_, 1);
  while (true) {
    ArrowOwner<ArrowArray> batch;
    {
      // Another library's code must not meet the exception of a budget.
      const BudgetScope foreign(nullptr);
      Require(stream_.get_next(&stream_, &batch));
    }
    if (batch.release == nullptr) return;
    if (batch.n_children != std::ssize(columns_))
      throw Error(ErrorCode::kData, "a batch has other columns than its stream", {name_});
    ReadBatch(batch, fields, options, loader);
  }
}

void ArrowReader::ReadBatch(const ArrowArray& batch, std::span<const std::size_t> fields,
                            const ReadOptions& options, TableLoader& loader) const {
  constexpr std::size_t kSliceRows = kBlockRows / 4;
  const std::span<const WantedColumn> wanted = loader.columns();
  const std::int64_t max_bytes = loader.context().settings->max_field_bytes;
  const auto rows = static_cast<std::size_t>(batch.length);
  ParallelMap(
      loader.context().threads, (rows + kSliceRows - 1) / kSliceRows,
      [&](std::size_t number, unsigned) {
        RowBlock block(wanted, options);
        const std::size_t count = std::min(kSliceRows, rows - (number * kSliceRows));
        for (std::size_t line = 0; line < count && !block.aborted(); ++line) {
          const std::int64_t row =
              batch.offset + static_cast<std::int64_t>((number * kSliceRows) + line);
          for (std::size_t i = 0; i < fields.size(); ++i) {
            const std::size_t field = fields[i];
            const CellAdder adder{&block, i, wanted[i].type, line, field + 1, max_bytes};
            if (field >= columns_.size()) {
              adder.AddText(constants_[field - columns_.size()]);
            } else if (IsNullAt(batch, row)) {
              adder.AddMissing();
            } else {
              columns_[field].Add(*batch.children[field], row, adder);
            }
          }
          block.EndRow(line);
        }
        block.SetLineCount(count);
        return block;
      },
      [&](RowBlock block) { loader.Append(std::move(block)); });
}

}  // namespace mvdb
