#include "cli/output.h"

#include <algorithm>
#include <cerrno>
#include <cstdio>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "mvdb/error.h"

namespace mvdb {

void Print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0)
    return;
  if (errno == EPIPE) throw ReaderLeft();
  ThrowSystemError("write the output", errno == EINTR ? ErrorCode::kCancelled : ErrorCode::kIo);
}

void TextTable::Add(const std::vector<std::string>& cells) {
  std::ranges::transform(cells, std::back_inserter(rows_.emplace_back()), Printable);
}

std::string TextTable::Render() const {
  std::vector<std::size_t> widths(right_.size());
  for (const std::vector<std::string>& row : rows_) {
    for (std::size_t i = 0; i < row.size(); ++i)
      widths[i] = std::max(widths[i], DisplayWidth(row[i]));
  }
  std::string text;
  const auto add_line = [&](const auto& cell_at) {
    for (std::size_t i = 0; i < widths.size(); ++i) {
      const std::string cell = cell_at(i);
      const bool is_last = i + 1 == widths.size();
      const std::string padding(is_last && !right_[i] ? 0 : widths[i] - DisplayWidth(cell), ' ');
      text += right_[i] ? padding + cell : cell + padding;
      text += is_last ? "\n" : "  ";
    }
  };
  for (const std::vector<std::string>& row : rows_) {
    add_line([&](std::size_t i) { return row[i]; });
    if (&row == rows_.data()) add_line([&](std::size_t i) { return std::string(widths[i], '-'); });
  }
  return text;
}

}  // namespace mvdb
