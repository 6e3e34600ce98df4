#pragma once

#include <exception>
#include <string>
#include <string_view>
#include <vector>

namespace mvdb {

/// Standard output was closed by its reader, as `head` does. That is no failure.
struct ReaderLeft : std::exception {};

/// Writes to standard output, and throws if that fails.
void Print(std::string_view text);

/// Rows of text in aligned columns, under a heading.
class TextTable {
 public:
  explicit TextTable(const std::vector<std::string>& heading) : right_(heading.size()) {
    Add(heading);
  }

  /// Control characters are shown as escapes, so that data cannot drive the terminal.
  void Add(const std::vector<std::string>& cells);
  void AlignRight(std::size_t column) { right_[column] = true; }

  std::string Render() const;

 private:
  std::vector<std::vector<std::string>> rows_;
  std::vector<bool> right_;
};

}  // namespace mvdb
