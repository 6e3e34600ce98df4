#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "net/postgres/wire/copy_format.h"
#include "query/sql/parse/parse_tree.h"

namespace mvdb::postgres {

/// One statement of a client. The engine reads queries and changes, and all others act on the
/// session.
struct Command {
  enum class Verb : std::uint8_t {
    kEmpty,
    kQuery,
    kChange,
    kBegin,
    kCommit,
    kRollback,
    kSavepoint,
    kRelease,
    kRollbackTo,
    kSet,
    kShow,
    kDeclare,
    kFetch,
    kMove,
    kClose,
    kDeallocate,
    kDiscard,
    kCopyOut,
    kCopyIn,
    /// It has no effect here.
    kNothing
  };

  Verb verb = Verb::kEmpty;
  /// That of CommandComplete, without a count.
  std::string tag;
  /// The text for the engine: all of the statement, or the query inside it.
  std::string query;
  /// The characters of the statement before that text. It is unset if the statement does not hold
  /// it.
  std::optional<std::size_t> query_at;
  /// That of a cursor, a savepoint, a variable or a prepared statement. It is empty for all of
  /// them.
  std::string name;

  /// For BEGIN and SET. One without a value is reset.
  std::vector<std::pair<std::string, std::optional<std::string>>> variables;
  bool is_local = false;
  /// AND CHAIN, or WITH HOLD.
  bool outlasts = false;
  /// For FETCH and MOVE: the rows to pass over or, if it `is_absolute`, to come after. Then the
  /// rows to take.
  std::uint64_t skip = 0;
  bool is_absolute = false;
  std::uint64_t count = 0;
  /// For a BINARY cursor and COPY.
  CopyFormat copy;
  std::vector<sql::Identifier> columns;
};

/// Takes the next statement, in SQL or in rules, and its semicolon from the front of `text`.
std::string_view TakeStatement(std::string_view& text);
/// Whether it holds only comments, spaces and semicolons.
bool IsBlank(std::string_view text);

Command ParseCommand(std::string_view statement);

/// The highest n of a `$n` in SQL.
std::size_t CountParameters(std::string_view query);

}  // namespace mvdb::postgres
