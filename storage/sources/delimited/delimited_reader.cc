#include "storage/sources/delimited/delimited_reader.h"

#include <algorithm>
#include <utility>

#include "base/running/parallel.h"
#include "base/text/text.h"
#include "storage/sources/delimited/block_cutter.h"
#include "storage/sources/delimited/layout.h"

namespace mvdb {
namespace {

class BlockParser {
 public:
  BlockParser(const Layout& layout, const ReadOptions& options, const TableLoader& loader)
      : layout_(&layout),
        options_(&options),
        columns_(loader.columns()),
        settings_(loader.context().settings),
        width_(layout.header.size()),
        first_name_(Trim(layout.header[0])) {
    // Trailing columns without a name are padding, and a row may leave them out.
    while (options.header && width_ > 0 && Trim(layout.header[width_ - 1]).empty()) --width_;
  }

  RowBlock Parse(std::string_view text) const {
    RowBlock block(columns_, *options_);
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
      block.Abort(Advised(unclosed, scanner));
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
    if (const auto& fault = scanner.fault()) return block.RejectRow(Advised(*fault, scanner));
    const std::span<const std::string_view> fields = scanner.fields();
    if ((fields[0].empty() || IsSpace(fields[0][0])) && scanner.blank()) return;
    if (fields.size() != width_ && !FitsAnyway(fields))
      return block.RejectRow(Advised(WrongWidth(scanner), scanner));
    if (RepeatsHeader(fields)) {
      if (!CouldBeData(fields))
        return block.Warn(scanner.line(), "skipping a row that repeats the header");
      block.Warn(scanner.line(), "a row repeats the header, and is read as data");
    }
    if (scanner.raw().starts_with("# "))
      block.Warn(
          scanner.line(),
          R"(a line that looks like a comment is read as data; the option comment = "#" skips it)");
    if (!scanner.quoted().empty() &&
        scanner.lines_read() > scanner.line() + (IsSpace(scanner.raw().back()) ? 1 : 0) &&
        SwallowsRows(scanner.raw())) {
      block.Warn(
          scanner.line(),
          R"(a quote joins lines that look like rows into one field; if it is an ordinary character, add the option quote = "")");
    }
    for (std::size_t column = 0; column < columns_.size(); ++column) {
      const std::size_t field = layout_->fields[column];
      const std::string_view cell = field < fields.size() ? fields[field] : "";
      block.AddCell(column, layout_->trim ? Trim(cell) : cell, scanner.line(), field + 1);
    }
    block.EndRow(scanner.line());
  }

  Fault WrongWidth(const RecordScanner& scanner) const {
    const std::size_t count = scanner.fields().size();
    std::string_view advice = "; quote a field that holds the delimiter";
    if (count < width_) {
      const bool has_all_read =
          std::ranges::all_of(layout_->fields, [&](std::size_t field) { return field < count; });
      advice = has_all_read ? "; the option ragged = true lets a row end early" : "";
    }
    return {scanner.line(), std::min(count, width_) + 1,
            fmt::format("the row has {} under the delimiter {}, and the {} has {}{}",
                        Counted(count, "field"), Quoted({&layout_->dialect.delimiter, 1}),
                        options_->header ? "header" : "first row", width_, advice)};
  }

  /// Adds the option that would read a bad record, if one might.
  Fault Advised(Fault fault, const RecordScanner& scanner) const {
    if (scanner.raw().starts_with('#')) {
      fault.cause += R"(; if the line is a comment, add the option comment = "#")";
    } else if (options_->escape == 0 &&
               scanner.raw().find(std::string{'\\', options_->quote}) != std::string_view::npos) {
      fault.cause += R"(; if a backslash escapes quotes, add the option escape = "\\")";
    }
    return fault;
  }

  /// As where files were joined end to end, byte-order marks and all.
  bool RepeatsHeader(std::span<const std::string_view> fields) const {
    const std::string_view first =
        fields[0].empty() || IsSpace(fields[0].back()) ? Trim(fields[0]) : fields[0];
    if (!options_->header || fields.size() < width_ ||
        (!first_name_.empty() && !first.ends_with(first_name_.back())) ||
        !first.ends_with(first_name_))
      return false;
    for (std::size_t i = 0; i < width_; ++i) {
      const std::string_view field =
          fields[i].substr(fields[i].starts_with("\xef\xbb\xbf") ? 3 : 0);
      if (Trim(field) != Trim(layout_->header[i])) return false;
    }
    return true;
  }

  /// A single name may as well be a value, and so may numbers.
  bool CouldBeData(std::span<const std::string_view> fields) const {
    return width_ == 1 || std::ranges::all_of(fields.first(width_), [](std::string_view field) {
             return ParseNumber<double>(Trim(field)).has_value();
           });
  }

  /// Whether each line of a record has the delimiters of a whole row.
  bool SwallowsRows(std::string_view raw) const {
    std::size_t lines = 0;
    for (std::size_t at = 0, end = 0; at < raw.size(); at = end + 1) {
      end = std::min(raw.find_first_of("\r\n", at), raw.size());
      if (end == at) continue;
      if (std::cmp_less(
              1 + std::ranges::count(raw.substr(at, end - at), layout_->dialect.delimiter), width_))
        return false;
      ++lines;
    }
    return lines > 1;
  }

  bool FitsAnyway(std::span<const std::string_view> fields) const {
    if (fields.size() < width_) return options_->ragged;
    return std::ranges::all_of(fields.subspan(width_),
                               [](auto field) { return Trim(field).empty(); });
  }

  const Layout* layout_;
  const ReadOptions* options_;
  std::span<const WantedColumn> columns_;
  const Settings* settings_;
  std::size_t width_;
  std::string_view first_name_;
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
