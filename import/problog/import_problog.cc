#include "import/problog/import_problog.h"

#include "base/file.h"
#include "base/log.h"
#include "import/problog/modes.h"
#include "import/problog/problog_writer.h"
#include "query/check/checker.h"
#include "storage/sources/files/decoder.h"

namespace mvdb {

void ImportProblog(const std::filesystem::path& program, const std::filesystem::path& folder,
                   const Settings& settings) {
  ProblogProgram parsed = ParseProblog(ReadSource(program));
  SupplyInputs(parsed);
  const ProblogTranslation translation = WriteProblog(parsed);
  // What the language cannot take is reported before anything is written.
  CheckModel({"the model for " + program.string(), translation.model}, settings);
  CreateFolder(folder, ErrorCode::kUsage);
  File::Create(folder / "model.mv", ErrorCode::kUsage).Write(translation.model);
  File::Create(folder / "query.mv", ErrorCode::kUsage).Write(translation.query);
  Log(LogLevel::kInfo, "wrote {} and {}", (folder / "model.mv").string(),
      (folder / "query.mv").string());
}

}  // namespace mvdb
