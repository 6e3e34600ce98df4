#pragma once

#include <span>
#include <string>

#include "query/sql/lower/block.h"
#include "query/typing/typer.h"

namespace mvdb::sql {

/// The relations that a statement adds to its program.
class ProgramWriter {
 public:
  ProgramWriter(Program& program, std::span<const Relation> stored, Typer& typer,
                VariableTable& variables, std::size_t most_relations)
      : program_(&program),
        stored_(stored),
        typer_(&typer),
        variables_(&variables),
        most_relations_(most_relations) {}

  Typer& typer() const { return *typer_; }
  VariableTable& variables() const { return *variables_; }
  /// The result lasts until a relation is added.
  const Relation& SchemaOf(std::uint32_t relation) const;
  DefinedRelation& At(std::uint32_t relation) const {
    return program_->relations[relation - program_->first_relation];
  }

  /// Returns its number. Its columns are those of its first rule.
  std::uint32_t AddRelation(std::string name, std::size_t at);
  void AddRule(std::uint32_t relation, Rule rule);
  /// These are for a rule without aggregates.
  Rule PlainRule(const Block& body, const std::vector<Expr>& head, std::size_t at);
  void AddRule(std::uint32_t relation, const Block& body, const std::vector<Expr>& head,
               std::size_t at);
  /// What one atom reads of the clusters of a clustering.
  std::uint32_t AddClusters(std::uint32_t clustering, ClusterUse use, std::size_t at);

 private:
  Program* program_;
  std::span<const Relation> stored_;
  Typer* typer_;
  VariableTable* variables_;
  std::size_t most_relations_;
};

}  // namespace mvdb::sql
