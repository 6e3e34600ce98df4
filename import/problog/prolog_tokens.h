#pragma once

#include <string>
#include <vector>

#include "base/text/source_text.h"

namespace mvdb {

struct PrologToken {
  /// A name is a word, a quoted atom or a run of symbols. A stop ends a clause.
  enum class Kind : std::uint8_t { kEnd, kStop, kName, kVariable, kNumber, kString, kMark };

  Kind kind = Kind::kEnd;
  std::size_t at = 0;
  std::string text;
  /// Whether space or a comment comes before it.
  bool is_apart = false;
};

/// Ends with a token of the kind kEnd.
std::vector<PrologToken> ScanProlog(const SourceText& source);

}  // namespace mvdb
