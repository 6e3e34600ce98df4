#pragma once

#include <string>
#include <vector>

#include "base/text/source_text.h"
#include "mvdb/value.h"

namespace mvdb {

/// A Prolog term. An operator is the name of a structure, and an atom is one without arguments.
struct PrologTerm {
  enum class Kind : std::uint8_t { kVariable, kNumber, kString, kStructure };

  Kind kind = Kind::kStructure;
  std::size_t at = 0;
  /// As ProbLog prints it, so with quotes where it needs them.
  std::string name;
  Value number;
  std::vector<PrologTerm> arguments;

  bool Is(std::string_view functor, std::size_t arity) const {
    return kind == Kind::kStructure && name == functor && arguments.size() == arity;
  }
  bool is_variable() const { return kind == Kind::kVariable; }
  /// Such as "path/2".
  std::string Signature() const { return name + "/" + std::to_string(arguments.size()); }
};

/// The clauses of a program. Each `_` becomes a variable with a name of its own. Lists are refused.
std::vector<PrologTerm> ReadProlog(const SourceText& source);

/// As ProbLog prints a term that has no operators.
std::string Print(const PrologTerm& term);

}  // namespace mvdb
