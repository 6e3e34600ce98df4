#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/sources/delimited/record_scanner.h"
#include "storage/sources/rows/source.h"

namespace mvdb {

/// How a delimited file is laid out.
struct Layout {
  Dialect dialect;
  /// Whether spaces around text are padding, as in `1, Ann`.
  bool trim = false;
  /// The header's names; without a header, an empty name for each field of the first row.
  std::vector<std::string> header;
  /// The field of each wanted column.
  std::vector<std::size_t> fields;
  /// The bytes and lines before the first row.
  std::size_t body_offset = 0;
  std::size_t body_line = 0;
};

/// Works out the layout from `start`, the first part of the file `name`, and logs what it guessed.
///
/// The wanted columns settle most doubts: the header is the first line that names them all, under
/// whichever delimiter makes it do so. With no `columns`, as for `mvdb init`, it is the first line
/// that has as many fields as the rows below it.
Layout FindLayout(std::string_view start, const ReadOptions& options,
                  std::span<const WantedColumn> columns, const std::string& name);

}  // namespace mvdb
