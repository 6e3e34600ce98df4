#include "query/rewrite/rewrite.h"

#include "query/rewrite/closure.h"
#include "query/rewrite/demand.h"
#include "query/rewrite/inline_groups.h"
#include "query/rewrite/strata.h"

namespace mvdb {

void Rewrite(Program& program, std::span<const Relation> model, bool is_query) {
  if (is_query) InlineGroups(program);
  Stratify(program, model);
  const bool is_recursive = std::ranges::any_of(program.strata, &Stratum::is_recursive);
  if (is_recursive) LineariseClosures(program, model);
  const bool reads_clusters = std::ranges::any_of(
      program.relations,
      [](const DefinedRelation& own) { return own.schema.role == RelationRole::kClusters; });
  if (is_query && (is_recursive || reads_clusters)) RestrictToDemand(program, model);
}

}  // namespace mvdb
