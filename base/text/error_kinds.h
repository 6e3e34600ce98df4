#pragma once

#include "mvdb/error.h"

// The errors in a query that PostgreSQL's clients tell apart, with the SQLSTATE of each.

namespace mvdb::errors {

inline constexpr ErrorKind kUnknownTable{ErrorCode::kUnknownName, "42P01"};
inline constexpr ErrorKind kUnknownColumn{ErrorCode::kUnknownName, "42703"};
inline constexpr ErrorKind kAmbiguousColumn{ErrorCode::kUnknownName, "42702"};
inline constexpr ErrorKind kUnknownFunction{ErrorCode::kUnknownName, "42883"};
inline constexpr ErrorKind kUnknownParameter{ErrorCode::kUnknownName, "42P02"};
/// An operator or a function has no form for these arguments.
inline constexpr ErrorKind kWrongArguments{ErrorCode::kType, "42883"};
inline constexpr ErrorKind kCannotCast{ErrorCode::kType, "42846"};
inline constexpr ErrorKind kColumnCount{ErrorCode::kType, "42601"};
inline constexpr ErrorKind kNotSupported{ErrorCode::kInvalidRule, "0A000"};
inline constexpr ErrorKind kGrouping{ErrorCode::kInvalidRule, "42803"};
inline constexpr ErrorKind kSeveralRows{ErrorCode::kInvalidRule, "21000"};
inline constexpr ErrorKind kDuplicateAlias{ErrorCode::kInvalidRule, "42712"};
inline constexpr ErrorKind kNoSuchPosition{ErrorCode::kInvalidRule, "42P10"};
inline constexpr ErrorKind kHasNoSource{ErrorCode::kInvalidRule, "42809"};

}  // namespace mvdb::errors
