#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

#include "mvdb/value.h"

namespace mvdb::sql {

using Oid = std::uint32_t;

/// A type of PostgreSQL, and ours for its values.
struct PostgresType {
  Type own;
  Oid oid;
  Oid array_oid;
  std::string_view name;
  /// As SQL spells it.
  std::string_view long_name;
  /// In bytes, or -1 if that varies.
  std::int16_t size;
  std::string_view category;
};

/// The first for each of our types is the one that clients are told.
inline constexpr auto kPostgresTypes = std::to_array<PostgresType>({
    {Type::kInt, 20, 1016, "int8", "bigint", 8, "N"},
    {Type::kFloat, 701, 1022, "float8", "double precision", 8, "N"},
    {Type::kText, 25, 1009, "text", "text", -1, "S"},
    {Type::kBool, 16, 1000, "bool", "boolean", 1, "B"},
    {Type::kDate, 1082, 1182, "date", "date", 4, "D"},
    {Type::kTimestamp, 1114, 1115, "timestamp", "timestamp without time zone", 8, "D"},
    {Type::kDecimal, 1700, 1231, "numeric", "numeric", -1, "N"},
    {Type::kInt, 21, 1005, "int2", "smallint", 2, "N"},
    {Type::kInt, 23, 1007, "int4", "integer", 4, "N"},
    {Type::kInt, 26, 1028, "oid", "oid", 4, "N"},
    {Type::kFloat, 700, 1021, "float4", "real", 4, "N"},
    {Type::kText, 1043, 1015, "varchar", "character varying", -1, "S"},
    {Type::kText, 1042, 1014, "bpchar", "character", -1, "S"},
    {Type::kText, 18, 1002, "char", "\"char\"", 1, "Z"},
    {Type::kText, 19, 1003, "name", "name", 64, "S"},
    {Type::kTimestamp, 1184, 1185, "timestamptz", "timestamp with time zone", 8, "D"},
});

constexpr const PostgresType& PostgresTypeOf(Type type) {
  return kPostgresTypes.at(static_cast<std::size_t>(std::min(type, Type::kDecimal)));
}

/// The one whose `member` has this value, or null.
template <typename Member>
const PostgresType* FindPostgresType(Member PostgresType::* member,
                                     std::type_identity_t<Member> value) {
  const auto found = std::ranges::find(kPostgresTypes, value, member);
  return found == kPostgresTypes.end() ? nullptr : &*found;
}

/// PostgreSQL's code for the digits and the scale of a decimal, and -1 for any other type.
constexpr std::int32_t ModifierOf(Type type) {
  return IsDecimal(type) ? (kDecimalDigits << 16) + ScaleOf(type) + 4 : -1;
}

}  // namespace mvdb::sql
