#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "mvdb/value.h"
#include "storage/sources/source.h"

namespace mvdb {

enum class Comparator : std::uint8_t {
  kEqual,
  kNotEqual,
  kLess,
  kLessEqual,
  kGreater,
  kGreaterEqual,
  kLike,
  kIlike,
};

/// Statements as written. Every `at` is a byte offset in the source text.
namespace syntax {

struct Term {
  enum class Kind : std::uint8_t { kLiteral, kVariable, kWildcard, kParameter, kCall };

  Kind kind = Kind::kLiteral;
  std::size_t at = 0;
  /// A variable, a parameter, a function, a relation, or an operator such as "+".
  std::string name;
  Value value;
  std::vector<Term> arguments;
  std::size_t depth = 1;
};

struct Atom {
  Term call;
  bool negated = false;
  bool possible = false;
};

struct Comparison {
  Comparator comparator = Comparator::kEqual;
  std::size_t at = 0;
  Term left;
  Term right;
  bool negated = false;
};

struct ColumnDeclaration {
  std::size_t at = 0;
  WantedColumn column;
};

struct Statement {
  enum class Keyword : std::uint8_t { kNone, kTable, kUncertain, kView, kGiven };

  Keyword keyword = Keyword::kNone;
  std::size_t at = 0;
  std::string name;
  std::vector<Term> head;
  std::vector<std::string> head_spellings;
  std::optional<Term> weight;
  bool weight_is_probability = false;

  std::vector<Atom> atoms;
  std::vector<Comparison> comparisons;

  /// A statement with a source has these in place of a head and a body.
  std::vector<ColumnDeclaration> columns;
  std::optional<Source> source;
};

}  // namespace syntax
}  // namespace mvdb
