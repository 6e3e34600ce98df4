#pragma once

#include <string>

namespace mvdb {

/// Evidence as statements. A bare body, such as `R(1), not R(2)`, is taken as one `given`.
std::string AsGivens(const std::string& text);

}  // namespace mvdb
