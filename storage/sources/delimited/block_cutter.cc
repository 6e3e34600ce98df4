#include "storage/sources/delimited/block_cutter.h"

#include <fmt/core.h>

#include "base/text/text.h"

namespace mvdb {

Fault Oversize(std::size_t line, std::size_t field, std::int64_t limit) {
  return {line, field,
          fmt::format("the {} is larger than {}{}", field == 0 ? "row" : "field",
                      FormatBytes(static_cast<std::uint64_t>(limit)),
                      RaiseHint(field == 0 ? "max_row_bytes" : "max_field_bytes")),
          ErrorCode::kLimit};
}

}  // namespace mvdb
