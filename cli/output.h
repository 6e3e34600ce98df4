#pragma once

#include <exception>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace mvdb {

/// Standard output was closed by its reader, as `head` does. That is no failure.
struct ReaderLeft : std::exception {};

/// Writes to standard output, and throws if that fails.
void Print(std::string_view text);

/// Prints in large pieces. What is added after the last Flush is lost.
class BufferedOutput {
 public:
  void Add(std::string_view text) {
    constexpr std::size_t kPieceBytes = 16 << 10;
    if ((pending_ += text).size() >= kPieceBytes) Flush();
  }
  void Flush() { Print(std::exchange(pending_, {})); }

 private:
  std::string pending_;
};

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
