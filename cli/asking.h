#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "cli/command.h"
#include "engine/request.h"

namespace mvdb {

/// The arguments that `query` and `run` share, and the printing of their answers.
class Asking {
 public:
  void Declare(const Command& command);

  /// Reads standard input if the query is "-".
  Request MakeRequest(const Invocation& invocation) const;

  void Answer(const std::filesystem::path& database, const Request& request,
              const Invocation& invocation) const;

 private:
  std::string text_;
  std::map<std::string, std::string> params_;
  std::string format_;
  std::string limit_;
  std::string min_probability_;
  std::string timeout_ms_;
  bool guard_formulas_ = false;
};

}  // namespace mvdb
