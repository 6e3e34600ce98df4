#pragma once

#include <fmt/format.h>

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/text/text.h"
#include "cli/command.h"
#include "mvdb/error.h"
#include "mvdb/mvdb.h"

namespace mvdb {

/// The number that a flag was given, if it was given.
template <typename Number>
std::optional<Number> FlagNumber(const std::string& text, std::string_view flag,
                                 std::string_view what = "a whole number from 0") {
  const std::optional<Number> number = ParseNumber<Number>(text);
  if (number || text.empty()) return number;
  throw Error(ErrorCode::kUsage, fmt::format("{} takes {}, not {}", flag, what, Quoted(text)));
}

/// The arguments that make a Request.
class RequestFlags {
 public:
  /// Each declares the text, as a positional argument, and the flags that go with it.
  void DeclareQuery(const Command& command);
  void DeclareEvidence(const Command& command);
  void DeclareChange(const Command& command);

  /// Reads standard input if the text is "-".
  Request MakeRequest(const Invocation& invocation) const;

 private:
  void DeclareCommon(const Command& command);

  std::string text_;
  std::map<std::string, std::string> params_;
  std::string limit_;
  std::string min_probability_;
  std::string timeout_ms_;
  std::string seed_;
};

/// Opens a database for one request, which reads no record twice and so needs no hot tier.
Database OpenForOneRequest(const std::filesystem::path& path, const Invocation& invocation);

}  // namespace mvdb
