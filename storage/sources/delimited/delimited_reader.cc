#include "storage/sources/delimited/delimited_reader.h"

#include <algorithm>

#include "base/parallel.h"
#include "base/text.h"
#include "storage/sources/delimited/layout.h"
#include "storage/sources/files/block_cutter.h"

namespace mvdb {
namespace {

class BlockParser {
 public:
  BlockParser(const Layout& layout, const ReadOptions& options, const TableLoader& loader)
      : layout_(&layout),
        options_(&options),
        columns_(loader.columns()),
        settings_(loader.context().settings),
        width_(layout.header.size()) {
    // Trailing columns without a name are padding, and a row may leave them out.
    while (options.header && width_ > 0 && Trim(layout.header[width_ - 1]).empty()) --width_;
  }

  RowBlock Parse(std::string_view text) const {
    RowBlock block(columns_, options_->decimal);
    RecordScanner scanner(text, layout_->dialect);
    const auto unchecked_bytes =
        static_cast<std::size_t>(std::min(settings_->max_field_bytes, settings_->max_row_bytes));
    for (std::size_t start = 0; scanner.Next(); start = scanner.offset()) {
      const std::size_t bytes = scanner.offset() - start;
      if ((bytes > unchecked_bytes || scanner.unclosed()) && !CheckSize(scanner, bytes, block))
        break;
      AddRow(scanner, block);
    }
    block.SetLineCount(scanner.lines_read());
    return block;
  }

 private:
  bool CheckSize(const RecordScanner& scanner, std::size_t bytes, RowBlock& block) const {
    const bool too_long = std::cmp_greater(bytes, settings_->max_row_bytes);
    if (const auto& fault = scanner.fault(); fault && scanner.unclosed()) {
      Fault unclosed = *fault;
      if (too_long) unclosed.cause += " within the row limit" + RaiseHint("max_row_bytes");
      block.Abort(unclosed);
      return false;
    }
    if (too_long) block.Abort(Oversize(scanner.line(), 0, settings_->max_row_bytes));
    for (std::size_t field = 0; field < scanner.fields().size() && !block.aborted(); ++field) {
      if (std::cmp_greater(scanner.fields()[field].size(), settings_->max_field_bytes)) {
        block.Abort(Oversize(scanner.line(), field + 1, settings_->max_field_bytes));
      }
    }
    return !block.aborted();
  }

  void AddRow(const RecordScanner& scanner, RowBlock& block) const {
    if (const auto& fault = scanner.fault()) return block.RejectRow(*fault);
    const std::span<const std::string_view> fields = scanner.fields();
    if ((fields[0].empty() || IsSpace(fields[0][0])) && scanner.blank()) return;
    if (fields.size() != width_ && !FitsAnyway(fields)) {
      const bool has_more = fields.size() > width_;
      return block.RejectRow(
          {scanner.line(), std::min(fields.size(), width_) + 1,
           fmt::format("the row has {}, and the {} has {}{}", Counted(fields.size(), "field"),
                       options_->header ? "header" : "first row", width_,
                       has_more ? "; quote a field that holds the delimiter" : "")});
    }
    for (std::size_t column = 0; column < columns_.size(); ++column) {
      const std::size_t field = layout_->fields[column];
      block.AddCell(column, layout_->trim ? Trim(fields[field]) : fields[field], scanner.line(),
                    field + 1);
    }
    block.EndRow(scanner.line());
  }

  bool FitsAnyway(std::span<const std::string_view> fields) const {
    return fields.size() > width_ && std::ranges::all_of(fields.subspan(width_), [](auto field) {
             return Trim(field).empty();
           });
  }

  const Layout* layout_;
  const ReadOptions* options_;
  std::span<const WantedColumn> columns_;
  const Settings* settings_;
  std::size_t width_;
};

}  // namespace

void ReadDelimited(ByteStream& text, const std::string& name, const ReadOptions& options,
                   TableLoader& loader) {
  const auto max_row_bytes = static_cast<std::size_t>(loader.context().settings->max_row_bytes);
  std::string start;
  if (FillTo(text, start, kBlockBytes) && start.find_first_of("\r\n") == std::string::npos) {
    FillTo(text, start, max_row_bytes + 1);
    if (std::min(start.find_first_of("\r\n"), start.size()) > max_row_bytes) {
      ThrowLimit("the first line is larger than " + FormatBytes(max_row_bytes), "max_row_bytes",
                 {name, 1});
    }
  }
  const Layout layout = FindLayout(start, options, loader.columns(), name);
  loader.BeginPart(name, layout.body_line + 1, layout.dialect.delimiter == ';');
  if (layout.header.empty()) return;

  const BlockParser parser(layout, options, loader);
  const unsigned threads = start.size() < kBlockBytes ? 1 : loader.context().threads;
  BlockCutter cutter(text, start.substr(layout.body_offset), layout.dialect, max_row_bytes);
  RunPipeline(
      threads, [&] { return cutter.Next(); },
      [&](const std::string& block, unsigned) { return parser.Parse(block); },
      [&](RowBlock block) { loader.Append(std::move(block)); });
}

}  // namespace mvdb
