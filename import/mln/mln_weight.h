#pragma once

#include <optional>
#include <string_view>

namespace mvdb {

struct MlnWeight {
  /// It may be infinite, or NaN.
  double value = 0;
  std::size_t length = 0;
};

/// The weight that `text` starts with: a number, or arithmetic such as `log(0.9/0.1)`, which has
/// spaces only inside its parentheses.
std::optional<MlnWeight> ReadMlnWeight(std::string_view text);

}  // namespace mvdb
