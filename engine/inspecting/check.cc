#include "mvdb/check.h"

#include "query/check/checker.h"
#include "query/check/warnings.h"
#include "query/structure/structure.h"
#include "storage/sources/files/decoder.h"

namespace mvdb {
namespace {

ViewReport ReportOn(const Program& model, std::span<const std::uint32_t> views,
                    const std::string& name) {
  const ViewStructure structure = AnalyseViews(model, views);
  return {name,
          structure.has_separator,
          structure.separator,
          structure.why_no_separator,
          structure.is_inversion_free,
          structure.why_inversion};
}

}  // namespace

ModelReport check(const std::filesystem::path& model, const Settings& settings) {
  const Program program = CheckModel(ReadSource(model), settings);
  ModelReport report;
  std::vector<std::uint32_t> views;
  for (std::uint32_t i = 0; i < program.relations.size(); ++i) {
    const Relation& schema = program.relations[i].schema;
    report.relations += schema.is_hidden() ? 0 : 1;
    if (schema.kind != RelationKind::kView) continue;
    views.push_back(i);
    report.views.push_back(ReportOn(program, {&i, 1}, schema.name));
  }
  report.together = ReportOn(program, views, "");
  report.warnings = WarningsOf(program, {}, {});
  return report;
}

}  // namespace mvdb
