#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "base/text/error_kinds.h"

namespace mvdb {

/// The UTF-8 text of a model, a query or a program, with the name that errors call it by.
struct SourceText {
  std::string name;
  std::string text;

  /// The line and column of a byte offset.
  Place PlaceOf(std::size_t offset) const;

  /// An error at a byte offset, with the source line and a caret.
  Error ErrorAt(std::size_t offset, ErrorKind kind, const std::string& cause) const;
};

/// "; did you mean 'X'?" for the candidate nearest to `name`, or nothing when none is near.
std::string DidYouMean(std::string_view name, const std::vector<std::string>& candidates);

/// Finds the lines of many offsets into one text, where PlaceOf would read it for each.
class LineIndex {
 public:
  explicit LineIndex(std::string_view text);
  std::size_t LineOf(std::size_t offset) const;

 private:
  std::vector<std::size_t> breaks_;
};

}  // namespace mvdb
