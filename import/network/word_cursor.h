#pragma once

#include <string>
#include <string_view>

#include "base/text/source_text.h"

namespace mvdb {

/// Splits a network's file into words, quoted names and single `marks`. It skips spaces and commas,
/// and comments as in C.
class WordCursor {
 public:
  WordCursor(const SourceText& source, std::string_view marks) : source_(&source), marks_(marks) {
    Advance();
  }

  bool AtEnd() const { return at_ == source_->text.size(); }
  /// Where the current word starts.
  std::size_t at() const { return at_; }
  /// Keywords are the same in any case.
  bool Is(std::string_view word) const;
  bool TakeIf(std::string_view word);
  void Expect(std::string_view word);
  /// Skips the text up to `mark` and past it, whatever it holds but quotes.
  void SkipPast(char mark);

  // `what` names what was expected, for the error.
  std::string TakeName(std::string_view what);
  std::size_t TakeCount(std::string_view what);
  /// A number that is finite and not negative.
  double TakeWeight(std::string_view what);

  [[noreturn]] void FailExpecting(std::string_view what) const;
  [[noreturn]] void Fail(std::size_t at, const std::string& cause,
                         ErrorCode code = ErrorCode::kData) const {
    throw source_->ErrorAt(at, code, cause);
  }

 private:
  std::string_view word() const { return std::string_view(source_->text).substr(at_, end_ - at_); }
  bool IsMark(char c) const { return marks_.find(c) != std::string_view::npos; }
  void Advance();

  const SourceText* source_;
  std::string_view marks_;
  std::size_t at_ = 0;
  std::size_t end_ = 0;
};

}  // namespace mvdb
