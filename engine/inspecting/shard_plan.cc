#include "engine/inspecting/shard_plan.h"

#include <fmt/format.h>

#include "base/text/text.h"
#include "engine/answering/prepared_query.h"
#include "query/check/checker.h"
#include "query/sql/check_sql.h"
#include "query/structure/sharding.h"
#include "storage/sources/files/decoder.h"

namespace mvdb {
namespace {

std::uint32_t RelationToList(std::span<const Relation> model, const ShardingProof& proof,
                             const std::string& name) {
  std::vector<std::string> names;
  std::uint32_t last = 0;
  for (std::uint32_t number = 0; number < model.size(); ++number) {
    if (model[number].is_hidden() || !model[number].uncertain) continue;
    if (model[number].name == name) return number;
    if (model[number].kind == RelationKind::kUncertain && proof.IsKeyed(number))
      names.push_back(model[last = number].name);
  }
  if (name.empty() && names.size() == 1) return last;
  throw Error(ErrorCode::kUsage,
              fmt::format("name the uncertain relation to list{}{}",
                          names.empty() ? "" : ", such as ", fmt::join(names, " or ")));
}

}  // namespace

ShardPlan PlanShards(SourceText model,
                     const std::map<std::string, std::vector<std::string>>& key_columns,
                     const Request& request, const std::string& relation,
                     const Settings& settings) {
  const Program program = CheckModel(std::move(model), settings);
  std::vector<Relation> relations;
  relations.reserve(program.relations.size());
  for (const DefinedRelation& own : program.relations) relations.push_back(own.schema);
  ShardingProof proof(program, key_columns);
  if (request.query.empty()) {
    const std::uint32_t number = RelationToList(relations, proof, relation);
    proof.Prove(number);
    return {proof.key_type(), relations[number].name};
  }
  SourceText source = DecodeSource("query", request.query);
  const Parameters parameters{&request.params, &request.untyped_params, &request.param_types,
                              nullptr, true};
  const Program query =
      IsSql(source.text)
          ? CheckSql(std::move(source), relations, relations.size(), parameters, settings)
          : CheckQuery(std::move(source), relations, parameters, settings);
  AnswerOf(query);
  proof.Prove(query);
  return {proof.key_type()};
}

}  // namespace mvdb
