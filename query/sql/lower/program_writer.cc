#include "query/sql/lower/program_writer.h"

#include <fmt/core.h>

#include <utility>

#include "query/check/clusterings.h"
#include "query/clusters/blocks.h"
#include "query/rewrite/rule_editing.h"
#include "query/sql/lower/body_writer.h"

namespace mvdb::sql {

const Relation& ProgramWriter::SchemaOf(std::uint32_t relation) const {
  return relation < stored_.size() ? stored_[relation] : At(relation).schema;
}

std::uint32_t ProgramWriter::AddRelation(std::string name, std::size_t at) {
  if (program_->relations.size() >= most_relations_)
    typer_->Fail(at, ErrorCode::kLimit,
                 fmt::format("this statement needs more than {} intermediate results{}",
                             most_relations_, RaiseHint("max_rules")));
  program_->relations.push_back({{std::move(name), RelationKind::kDerived}});
  return program_->first_relation + static_cast<std::uint32_t>(program_->relations.size() - 1);
}

void ProgramWriter::AddRule(std::uint32_t relation, Rule rule) {
  Relation& schema = At(relation).schema;
  if (rule.head.size() > kMaxRuleVariables)
    typer_->Fail(rule.at, ErrorCode::kLimit,
                 fmt::format("a result has at most {} columns", kMaxRuleVariables));
  if (At(relation).rules.empty()) {
    for (const Expr& term : rule.head)
      schema.columns.push_back({fmt::format("column{}", schema.columns.size() + 1), term.type});
    if (rule.ranking) schema.columns.push_back({"rank"});
    if (rule.measurement && !rule.is_expected)
      schema.columns.push_back({"probability", Type::kFloat});
  }
  schema.uncertain = schema.uncertain || (rule.body.uncertain() && !rule.measurement);
  At(relation).rules.push_back(std::move(rule));
}

void ProgramWriter::AddRule(std::uint32_t relation, const Block& body,
                            const std::vector<Expr>& head, std::size_t at) {
  AddRule(relation, PlainRule(body, head, at));
}

Rule ProgramWriter::PlainRule(const Block& body, const std::vector<Expr>& head, std::size_t at) {
  BodyWriter writer(*this, body, head, at);
  std::vector<Expr> keys;
  for (const Expr& term : head) keys.push_back(writer.Place(term));
  Rule rule = writer.Finish();
  SetHead(rule, std::move(keys));
  return rule;
}

std::uint32_t ProgramWriter::AddClusters(std::uint32_t clustering, ClusterUse use, std::size_t at) {
  const std::uint32_t number = AddRelation("", at);
  At(number) = ClustersRelation(stored_[clustering], BlocksOf(stored_[clustering], stored_), use,
                                at, number - program_->first_relation);
  return number;
}

}  // namespace mvdb::sql
