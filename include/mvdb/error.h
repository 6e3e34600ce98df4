#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "export.h"

namespace mvdb {

/// Why an operation was refused. The command maps each code to an exit status, and the server
/// maps it to an HTTP status.
enum class ErrorCode {
  kUsage,            ///< A bad flag, setting, path or request.
  kSyntax,           ///< Text that does not parse.
  kUnknownName,      ///< A relation, function or parameter that does not exist.
  kType,             ///< Text used as a number, a wrong arity, and the like.
  kInvalidRule,      ///< A rule that parses but has no meaning.
  kData,             ///< A fault in a data file.
  kWeight,           ///< A weight that is out of range, missing or not settled by its tuple.
  kArithmetic,       ///< Overflow, division by zero or an undefined result.
  kNoPossibleWorld,  ///< Hard constraints or evidence that cannot hold.
  kLimit,            ///< A stated limit on size or memory.
  kTimeout,          ///< A stated limit on time.
  kCancelled,        ///< The caller gave up.
  kBusy,             ///< Another build, writer or transaction holds the database.
  kFormat,           ///< A database written by a newer release.
  kCorrupt,          ///< Stored data that fails its checks.
  kIo,               ///< The operating system or a source database failed.
};

/// The code as it appears in JSON, such as "no_possible_world".
MVDB_EXPORT std::string_view Name(ErrorCode code);

/// An ErrorCode, and perhaps PostgreSQL's code for a narrower kind of error, as a literal text.
struct ErrorKind {
  // NOLINTNEXTLINE(google-explicit-constructor)
  constexpr ErrorKind(ErrorCode own, std::string_view state = {}) : code(own), sqlstate(state) {}

  ErrorCode code;
  std::string_view sqlstate;
};

/// A position in a file. Lines and columns count from 1, in characters; 0 means unknown.
struct Place {
  std::string file;
  std::size_t line = 0;
  std::size_t column = 0;
};

/// "file:line:column", without the parts that are unknown.
MVDB_EXPORT std::string ToString(const Place& place);

/// A failure that the user can understand and act on. `what()` is the whole report: the place,
/// the cause, and the source line with a caret where there is one.
class MVDB_EXPORT Error : public std::runtime_error {
 public:
  Error(ErrorKind kind, const std::string& cause, Place place = {}, std::string excerpt = {});

  /// One error that reports all of `errors`, with the code and place of the first.
  static Error Join(const std::vector<Error>& errors);

  ErrorCode code() const { return kind_.code; }
  /// The five characters by which PostgreSQL names such an error.
  std::string_view sqlstate() const;
  const Place& place() const { return place_; }

  /// The report without its leading place and its excerpt.
  const std::string& cause() const { return cause_; }

  /// The same error with another cause.
  Error WithCause(const std::string& cause) const { return {kind_, cause, place_, excerpt_}; }

 private:
  ErrorKind kind_;
  std::string cause_;
  Place place_;
  std::string excerpt_;
};

/// A broken invariant: a fault in mvdb, never in its input.
class MVDB_EXPORT InternalError : public std::logic_error {
 public:
  using std::logic_error::logic_error;
};

/// Throws the error for `action` failing with the current `errno`.
[[noreturn]] MVDB_EXPORT void ThrowSystemError(const std::string& action,
                                               ErrorCode code = ErrorCode::kIo);

/// Throws the error for a passed limit, naming the setting that raises it.
[[noreturn]] MVDB_EXPORT void ThrowLimit(const std::string& cause, std::string_view setting,
                                         Place place = {});

/// The closing words of a limit's message, such as "; the setting max_nodes raises the limit".
MVDB_EXPORT std::string RaiseHint(std::string_view setting);

}  // namespace mvdb
