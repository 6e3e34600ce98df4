#include "engine/worlds/givens.h"

#include "base/text/text.h"

namespace mvdb {

std::string AsGivens(const std::string& text) {
  const std::string_view start = Trim(text);
  const bool has_keyword = start.starts_with("given") && start.size() > 5 && IsSpace(start[5]);
  const bool starts_with_name = !start.empty() && (IsAsciiLetter(start[0]) || start[0] == '_');
  return starts_with_name && !has_keyword && start.find(":-") == std::string_view::npos
             ? "given " + text
             : text;
}

}  // namespace mvdb
