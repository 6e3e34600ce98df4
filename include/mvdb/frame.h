#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "arrow.h"

namespace mvdb {

/// A table in the caller's memory, which must last as long as the call that it is given to. Its
/// columns are matched and converted as those of a file are.
struct Frame {
  struct Texts {
    /// In UTF-8. An empty one is missing.
    std::vector<std::string_view> values;
    /// Empty if there is a value for each row. Otherwise each row's place among them, or -1.
    std::span<const std::int32_t> codes;
  };

  struct Column {
    std::string name;
    /// A NaN is missing.
    std::variant<std::span<const std::int64_t>, std::span<const double>, Texts> cells;
    /// Empty, or for each row whether it is missing.
    std::span<const bool> missing;
  };

  std::size_t rows = 0;
  std::vector<Column> columns;
  /// If it is set, the rows are those of an Arrow stream in place of the columns. It fills in a new
  /// stream each time that they are to be read, which is nearly always once.
  std::function<void(ArrowArrayStream&)> open_stream;
};

}  // namespace mvdb
