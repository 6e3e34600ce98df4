#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "base/text/source_text.h"

namespace mvdb {

/// `name` without the double quotes around it, if it has them.
std::string_view Unquoted(std::string_view name);
/// Nothing unless the word is a finite number that is not negative.
std::optional<double> ParseWeight(std::string_view word);

/// Splits a network's file into words, quoted names and single `marks`. It skips spaces and commas,
/// and comments as in C. With `has_hash_comments`, it also skips from `#` to the end of the line.
class WordCursor {
 public:
  WordCursor(const SourceText& source, std::string_view marks, bool has_hash_comments = false)
      : source_(&source), marks_(marks), has_hash_comments_(has_hash_comments) {
    Advance();
  }

  bool AtEnd() const { return at_ == source_->text.size(); }
  bool AtMark() const { return !AtEnd() && IsMark(word()[0]); }
  /// The spaces and comments between the previous word and this one.
  std::string_view gap() const {
    return std::string_view(source_->text).substr(gap_at_, at_ - gap_at_);
  }
  /// Where the current word starts.
  std::size_t at() const { return at_; }
  /// Keywords are the same in any case.
  bool Is(std::string_view word) const;
  bool TakeIf(std::string_view word);
  void Expect(std::string_view word);
  /// The text as it stands up to the next `mark` outside quotes, which becomes the current word.
  std::string_view TakeUpTo(char mark);

  // `what` names what was expected, for the error.
  std::string TakeName(std::string_view what);
  /// The longest of `names` that starts here, though it hold spaces or marks; otherwise one word.
  /// None takes more than `longest` bytes.
  std::string TakeNameAmong(const std::map<std::string, std::size_t>& names, std::size_t longest,
                            std::string_view what);
  std::size_t TakeCount(std::string_view what);
  double TakeWeight(std::string_view what);

  [[noreturn]] void FailExpecting(std::string_view what) const;
  [[noreturn]] void Fail(std::size_t at, const std::string& cause,
                         ErrorCode code = ErrorCode::kData) const {
    throw source_->ErrorAt(at, code, cause);
  }

 private:
  std::string_view word() const { return std::string_view(source_->text).substr(at_, end_ - at_); }
  bool IsMark(char c) const { return marks_.find(c) != std::string_view::npos; }
  bool StartsComment(std::size_t at) const;
  void Advance();

  const SourceText* source_;
  std::string_view marks_;
  bool has_hash_comments_;
  std::size_t gap_at_ = 0;
  std::size_t at_ = 0;
  std::size_t end_ = 0;
};

}  // namespace mvdb
