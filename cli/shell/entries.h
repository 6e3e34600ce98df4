#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace mvdb {

/// Gathers lines that come together, and splits them into commands and queries.
///
/// Each line is one, unless it goes on. But a `given` takes in the rules of its paragraph, and a
/// rule takes in those that it reads. SQL goes on until its semicolon.
class EntryReader {
 public:
  void Add(std::string_view line);

  bool empty() const { return pieces_.empty(); }
  /// Whether the last line ends in `,`, `:-`, `\` or a keyword, or inside a comment or SQL.
  bool goes_on() const { return goes_on_ || is_in_comment_ || sql_; }

  /// With `keeps_last`, the last entry stays for the lines that may follow it.
  std::vector<std::string> Take(bool keeps_last = false);

  /// One line, with those that continue it.
  struct Piece {
    /// Such as `\explain`, or empty for a plain statement.
    std::string command;
    /// What follows that, with blanks for comments; and the same with quotes for what is quoted.
    std::string text;
    std::string code;
    bool starts_paragraph = false;
  };

 private:
  Piece Scan(std::string_view line);
  /// Returns what follows the semicolon, if the line has the end of the statement.
  std::string AddSql(std::string_view line);
  void AddRules(const std::string& command, std::string_view line);

  std::vector<Piece> pieces_;
  std::optional<Piece> sql_;
  bool goes_on_ = false;
  bool is_in_comment_ = false;
  bool is_after_blank_ = false;
};

/// Whether more of standard input comes at once, as the rest of a paste does.
bool IsMoreWaiting();

}  // namespace mvdb
