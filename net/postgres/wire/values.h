#pragma once

#include <string>
#include <string_view>

#include "mvdb/request.h"
#include "query/sql/catalog/postgres_types.h"

// Values in PostgreSQL's text and binary formats.

namespace mvdb::postgres {

using sql::Oid;
using sql::PostgresType;

/// The type of a parameter that the client leaves to the server, as 0 does.
inline constexpr Oid kUnknownOid = 705;

/// These take a value that is not missing. That of a `numeric` may be a float.
void AppendText(const Value& value, Type type, std::string& out);
void AppendBinary(const Value& value, Type type, std::string& out);

/// Tells the engine the type of a parameter, or of its items. A text takes the type of its place.
void DeclareType(Oid oid, const std::string& name, Request& request);

/// A value of this type, which may also be an array or a type that mvdb lacks. Those become texts.
Value Decode(std::string_view bytes, Oid oid, bool is_binary);

}  // namespace mvdb::postgres
