#pragma once

#include <span>
#include <string>
#include <string_view>

#include "mvdb/value.h"

namespace mvdb {

/// The arguments of a ScalarFunction. None is missing, and one of an integral type is its cell.
struct ScalarArguments {
  std::span<const Value> values;

  std::size_t size() const { return values.size(); }
  std::int64_t Int(std::size_t i) const { return std::get<std::int64_t>(values[i]); }
  double Float(std::size_t i) const { return std::get<double>(values[i]); }
  std::string_view Text(std::size_t i) const { return std::get<std::string>(values[i]); }
};

/// A function that needs nothing of the evaluator but its arguments.
struct ScalarFunction {
  /// One that starts with `#` is only for the checker's own use.
  std::string_view name;
  /// A letter for each argument and then the result: `i`nt, `f`loat, `t`ext, `b`ool, `d`ate or
  /// time`s`tamp.
  std::string_view types;
  /// Missing for arguments that it does not take.
  Value (*apply)(ScalarArguments);
  /// What to say then.
  std::string_view complaint = "the result is out of range";
};

std::span<const ScalarFunction> ScalarFunctions();

// The parts of that list.
std::span<const ScalarFunction> MathFunctions();
std::span<const ScalarFunction> StringFunctions();
std::span<const ScalarFunction> RegexFunctions();
std::span<const ScalarFunction> DateFunctions();

}  // namespace mvdb
