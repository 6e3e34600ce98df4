#include "cli/request_flags.h"

#include <unistd.h>

#include <cstdint>

#include "base/file.h"

namespace mvdb {

void RequestFlags::DeclareQuery(const Command& command) {
  command.Positional("TEXT", text_, "The query, or - to read it from standard input");
  command.Option("--limit", "N", limit_, "Keep only the N most probable answers");
  command.Option("--min-probability", "P", min_probability_, "Leave out answers below P");
  DeclareCommon(command);
}

void RequestFlags::DeclareEvidence(const Command& command) {
  command.OptionalPositional(
      "GIVEN", text_, "Evidence, such as 'given R(1).', or - to read it from standard input");
  DeclareCommon(command);
}

void RequestFlags::DeclareChange(const Command& command) {
  command.OptionalPositional(
      "SQL", text_, "INSERT, UPDATE and DELETE statements, or - to read them from standard input");
  DeclareCommon(command);
}

void RequestFlags::DeclareCommon(const Command& command) {
  command.Pairs("--param", "NAME=VALUE", params_, "The value of $NAME; repeat for more");
  command.Option("--timeout-ms", "N", timeout_ms_, "Give up after N milliseconds");
  command.Option("--seed", "N", seed_, "The seed for whatever is sampled");
}

Request RequestFlags::MakeRequest(const Invocation& invocation) const {
  return {.query = text_ == "-" ? File(dup(STDIN_FILENO), "standard input").ReadAll() : text_,
          .untyped_params = params_,
          .limit = FlagNumber<std::uint64_t>(limit_, "--limit"),
          .min_probability =
              FlagNumber<double>(min_probability_, "--min-probability", "a number").value_or(0),
          .timeout_ms = FlagNumber<std::uint32_t>(timeout_ms_, "--timeout-ms").value_or(0),
          .cancellation = invocation.cancellation,
          .seed = FlagNumber<std::uint64_t>(seed_, "--seed")};
}

Database OpenForOneRequest(const std::filesystem::path& path, const Invocation& invocation) {
  Settings settings = invocation.settings;
  settings.hot_bytes = 0;
  return Database(path, settings);
}

}  // namespace mvdb
