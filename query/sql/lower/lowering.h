#pragma once

#include "query/sql/lower/agenda.h"
#include "query/sql/lower/program_writer.h"

namespace mvdb::sql {

/// Turns the algebra into rules.
///
/// As many nodes as can be go into one block, so that the planner sees all their joins. A node that
/// cannot, such as a Group, becomes a helper relation. If it is correlated, it is computed once for
/// all the distinct outer values that it reads, and joined back on those (Neumann and Kemper,
/// 2015).
class Lowering {
 public:
  explicit Lowering(ProgramWriter& program)
      : program_(&program), variables_(&program.variables()), typer_(&program.typer()) {}

  /// Adds the answer, and returns its number. The listing comes to be over its columns.
  std::uint32_t LowerStatement(Statement& statement);

 private:
  /// Where the rules of a helper start: a row for each of the outer values that it reads.
  struct Context {
    Variables outer;
    Block start;
    std::size_t at = 0;
  };

  // lowering.cc
  /// `filters` read what the query defines.
  void Lower(const Query& query, Want want, Block& block, const std::vector<Expr>& filters = {});
  Block Lowered(const Query& query, Want want, const Context& context,
                const std::vector<Expr>& filters = {});
  void LowerSimpleNodes(Agenda& agenda, Block& block);
  bool LowerIfSimple(const Agenda::Task& task, Block& block);
  Use UseOf(const Node& node, bool counts_repeats, Block& block);
  std::uint32_t IndexedSource(const Scan& scan, std::size_t at);
  void AddTest(const Expr& test, Block& block);
  bool AddSimpleNegation(const Query& query, Block& block);

  // helpers.cc
  void LowerHelper(const Agenda::Task& task, Agenda& agenda, Block& block);
  Context Enter(Variables outer, const Block& block, std::size_t at);
  std::vector<Expr> Head(const Context& context, const Block& block,
                         std::span<const Variable> identity,
                         std::span<const Variable> columns) const;
  Use Keyed(std::uint32_t relation, const Variables& outer, const Block& block, std::size_t at);
  Use& Join(std::uint32_t relation, const Variables& outer, std::size_t identity,
            std::span<const Variable> columns, Block& block, std::size_t at);
  Use Absence(const Query& query, const Context& context, const Block& block);
  void LowerOptional(const Agenda::Task& task, const Optional& optional,
                     const std::vector<Variable>& columns, Block& block);
  void RequireOneRow(const Context& context, const Block& rows, const Block& block);
  void LowerUnion(const Agenda::Task& task, const Union& all, Agenda& agenda, Block& block);
  void LowerRank(const Agenda::Task& task, const Rank& rank, Agenda& agenda, Block& block);
  struct Stored {
    std::uint32_t relation = 0;
    std::size_t identity = 0;
  };
  Stored Store(const Node& node, const Reference& reference, const Block& block);

  // groups.cc
  void LowerGroup(const Agenda::Task& task, const Group& group, Agenda& agenda, Block& block);
  struct Grouping {
    std::vector<Variable> keys;
    std::vector<Define> aggregates;
    std::vector<Expr> having;
    /// The keys, and those of the aggregates that are needed.
    std::vector<Variable> columns;
  };
  Rule GroupRule(const Context& context, Block rows, const Grouping& grouping);
  Measurement MeasurementOf(const Measure& measure, std::size_t at);
  void AddEmptyGroups(std::uint32_t relation, const Context& context, const Query& query,
                      const Grouping& grouping);

  ProgramWriter* program_;
  VariableTable* variables_;
  Typer* typer_;
  std::size_t depth_ = 0;
  /// For each variable that is a column of the model.
  std::map<Variable, const Column*> stored_columns_;
  /// The tables that read no outer value, and the recursions in progress with the outer values of
  /// each.
  std::map<const Table*, Stored> tables_;
  std::map<const Table*, std::pair<std::uint32_t, Variables>> recursions_;
  std::map<std::uint32_t, std::uint32_t> sources_;
};

}  // namespace mvdb::sql
