// Any text is a network or a Markov logic program with its evidence, or an Error. The first byte
// chooses the format, and a form feed starts the evidence.

#include "base/log.h"
#include "import/bif/bif_parser.h"
#include "import/mln/mln_program.h"
#include "import/uai/uai_parser.h"
#include "mvdb/error.h"
#include "storage/sources/files/decoder.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace mvdb;
  SetLogLevel("off");
  if (size == 0) return 0;
  const std::string_view text(data + 1, size - 1);
  const std::size_t cut = std::min(text.find('\f'), text.size());
  try {
    const SourceText source = DecodeSource("source", std::string(text.substr(0, cut)));
    const SourceText evidence =
        DecodeSource("evidence", std::string(text.substr(std::min(cut + 1, text.size()))));
    if (data[0] == 'b') {
      ParseBif(source);
    } else if (data[0] == 'u') {
      DiscreteNetwork network = ParseUai(source);
      ReadUaiEvidence(evidence, network);
    } else {
      MlnProgram program = ParseMln(source);
      ReadMlnEvidence(evidence, program);
    }
  } catch (const Error&) {
    return 0;
  }
  return 0;
}
