// Any text is a ProbLog program whose model the language takes or refuses, or an Error.

#include "base/log.h"
#include "import/problog/modes.h"
#include "import/problog/problog_writer.h"
#include "query/check/checker.h"
#include "storage/sources/files/decoder.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace mvdb;
  static const Settings settings;
  SetLogLevel("off");
  try {
    ProblogProgram program = ParseProblog(DecodeSource("program", {data, size}));
    SupplyInputs(program);
    CheckModel({"model", WriteProblog(program).model}, settings);
  } catch (const Error&) {
    return 0;
  }
  return 0;
}
