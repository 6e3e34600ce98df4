#pragma once

#include <filesystem>
#include <string>

#include "cli/request_flags.h"

namespace mvdb {

/// The arguments that `query` and `run` share, and the printing of their answers.
class AnswerOutput : public RequestFlags {
 public:
  /// The query and its format.
  void Declare(const Command& command);
  void DeclareFormat(const Command& command);
  void Show(Result result) const;
  void Answer(const std::filesystem::path& database, const Request& request,
              const Invocation& invocation) const;

 private:
  std::string format_;
  bool guard_formulas_ = false;
};

/// `format` is table, csv, json or ndjson.
std::string Formatted(Result result, std::string_view format, bool guard_formulas = false);

}  // namespace mvdb
