#pragma once

#include <deque>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "mvdb/value.h"

// The three formats of PostgreSQL's COPY.

namespace mvdb::postgres {

struct CopyFormat {
  enum class Kind : std::uint8_t { kText, kCsv, kBinary };

  Kind kind = Kind::kText;
  char delimiter = '\t';
  char quote = '"';
  char escape = '"';
  std::string null = "\\N";
  bool has_header = false;
  bool quotes_all = false;
};

inline constexpr std::string_view kBinaryCopyHeader{"PGCOPY\n\377\r\n\0\0\0\0\0\0\0\0\0", 19};

/// Escapes or quotes the field that `line` has from `begin` on, which is not null.
void EscapeField(const CopyFormat& format, std::size_t begin, bool is_alone, std::string& line);

/// The rows of COPY FROM, by column and as texts. An empty one is missing.
class CopiedRows {
 public:
  /// `name` is for errors.
  CopiedRows(std::string data, const CopyFormat& format, std::span<const Type> types,
             std::string name);
  CopiedRows(const CopiedRows&) = delete;
  CopiedRows& operator=(const CopiedRows&) = delete;

  std::size_t count() const { return count_; }
  const std::vector<std::string_view>& header() const { return header_; }
  std::vector<std::string_view>& column(std::size_t place) { return columns_[place]; }

 private:
  void ReadBinary(std::span<const Type> types);
  void AddCell(std::size_t column, std::string_view cell);
  void ReadLines();
  bool TakeLineEnd();
  std::string_view TakeTextField();
  std::string_view TakeCsvField();
  char TakeEscaped();
  bool IsAtFieldEnd() const;
  [[noreturn]] void Fail(const std::string& cause) const;

  /// A field is unescaped where it stands.
  std::string data_;
  std::size_t at_ = 0;
  const CopyFormat* format_;
  std::string name_;
  std::vector<std::string_view> header_;
  std::deque<std::string> spellings_;
  std::vector<std::vector<std::string_view>> columns_;
  std::size_t count_ = 0;
};

}  // namespace mvdb::postgres
