#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "net/postgres/session/command.h"
#include "net/postgres/session/cursor.h"
#include "net/postgres/session/variables.h"
#include "net/postgres/wire/rows.h"
#include "net/postgres/wire/values.h"

namespace mvdb::postgres {

/// A command with all that is known of it before its parameters have values.
struct Statement {
  Command command;
  /// All that the client sent, and the types that it gave.
  std::string text;
  std::vector<Oid> declared;
  /// One for each parameter.
  std::vector<Oid> parameters;
  /// That of a query, unless it is run without being prepared.
  std::optional<Heading> heading;
  /// The number of columns that the client was last told of, if it ever was.
  std::optional<std::size_t> told_width;
};

/// A statement with values for its parameters, and how far it has run. A cursor that DECLARE makes
/// is one too.
struct Portal {
  std::shared_ptr<Statement> statement;
  /// Those of the session when it was made. The request points to them.
  std::shared_ptr<const Variables> variables;
  Request request;
  Formats formats;
  /// Whether a client that has not asked is told the columns, as for a simple query.
  bool describes_rows = false;
  /// Whether it outlasts its transaction, and whether it already has.
  bool is_held = false;
  bool is_committed = false;
  /// It counts the portals of its session, in the order in which they were made.
  std::uint64_t serial = 0;
  bool has_run = false;
  bool has_warned = false;
  std::unique_ptr<Cursor> cursor;
};

}  // namespace mvdb::postgres
