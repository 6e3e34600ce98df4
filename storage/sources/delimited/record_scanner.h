#pragma once

#include <array>
#include <cstddef>
#include <deque>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/sources/rows/row_block.h"

namespace mvdb {

struct Dialect {
  char delimiter = ',';
  char quote = '"';  ///< 0 when nothing is quoted.
  char escape = 0;
  char comment = 0;
};

/// Splits text into records and fields as RFC 4180 does, with any of LF, CRLF and CR ending a line.
/// A quote opens a field only at its start, spaces aside; elsewhere it is an ordinary character.
class RecordScanner {
 public:
  RecordScanner(std::string_view text, Dialect dialect);

  /// Moves to the next record. False at the end.
  bool Next();

  /// The views last until the next record.
  std::span<const std::string_view> fields() const { return fields_; }
  bool blank() const;
  /// The places of the fields that were in quotes.
  const std::vector<std::size_t>& quoted() const { return quoted_; }

  /// The record as it stands in the text, with its line end.
  std::string_view raw() const { return text_.substr(start_, at_ - start_); }
  /// What is wrong with the record's quotes, if anything.
  const std::optional<Fault>& fault() const { return fault_; }
  /// Whether the text ended inside a quoted field.
  bool unclosed() const { return unclosed_; }

  /// The record's first line, counting from 0, and the lines and bytes read so far.
  std::size_t line() const { return record_line_; }
  std::size_t lines_read() const { return line_; }
  std::size_t offset() const { return at_; }

 private:
  bool ScanPlainFields();
  std::string_view ScanField();
  std::string_view ScanPlain();
  std::string_view ScanQuoted();
  std::string_view Unescape(std::string_view raw);

  std::string_view text_;
  Dialect dialect_;
  std::array<bool, 256> ends_field_{};
  std::size_t start_ = 0;
  std::size_t at_ = 0;
  std::size_t line_ = 0;
  std::size_t record_line_ = 0;
  std::vector<std::string_view> fields_;
  std::vector<std::size_t> quoted_;
  std::deque<std::string> unescaped_;
  std::optional<Fault> fault_;
  bool unclosed_ = false;
};

/// The length of the whole records at the start of `text`, which more text may follow. It looks
/// only at quotes and the last line end, so it is many times faster than scanning the records.
std::size_t WholeRecordsLength(std::string_view text, Dialect dialect);

}  // namespace mvdb
