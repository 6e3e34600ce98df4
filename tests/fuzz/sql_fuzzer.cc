// Any text is a SELECT that is lowered to rules, or an Error.

#include "base/log.h"
#include "query/check/checker.h"
#include "query/sql/check_sql.h"
#include "storage/sources/files/decoder.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace mvdb;
  static const Settings settings;
  static const std::vector<Relation> model = [] {
    const Program program = CheckModel({"model", R"(
        table C(a: int, t: text, d: date, m: decimal(2), f: bool) from "c.csv".
        uncertain R(a: int, b: float) [1] from "r.csv".
        clustering S(a, b) [1] :- C(a: a), C(a: b).)"},
                                       settings);
    std::vector<Relation> relations;
    for (const DefinedRelation& relation : program.relations) relations.push_back(relation.schema);
    return relations;
  }();
  SetLogLevel("off");
  try {
    CheckSql(DecodeSource("query", {data, size}), model, model.size(), {}, settings);
  } catch (const Error&) {
    return 0;
  }
  return 0;
}
