// Any text is a model with a plan for each rule, or an Error.

#include "base/log.h"
#include "query/check/checker.h"
#include "query/plan/plan.h"
#include "storage/sources/files/decoder.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace mvdb;
  static const Settings settings;
  SetLogLevel("off");
  try {
    const Program model = CheckModel(DecodeSource("model", {data, size}), settings);
    std::vector<const Relation*> catalog;
    for (const DefinedRelation& relation : model.relations) catalog.push_back(&relation.schema);
    for (const DefinedRelation& relation : model.relations) {
      for (const Rule& rule : relation.rules) {
        if (!rule.source) PlanRule(rule, catalog);
      }
    }
  } catch (const Error&) {
    return 0;
  }
  return 0;
}
