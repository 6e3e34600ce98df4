#pragma once

#include "mvdb/settings.h"
#include "query/sql/bind/scope.h"
#include "query/sql/catalog/system_tables.h"
#include "query/typing/typer.h"

namespace mvdb::sql {

/// The number of the model's relation of this name. A misspelt one may also have meant one of
/// `names`.
std::uint32_t RelationNamed(const Identifier& name, std::span<const Relation> model,
                            const Typer& typer, std::size_t at, std::vector<std::string> names);

bool HasOwnClauses(const PgQuery__SelectStmt& select);
bool IsStar(const Syntax& node);
bool IsAggregate(const std::string& function);
/// The name of an item of a select list.
std::string NameOfTarget(const PgQuery__ResTarget& target, const Scope& scope);

/// The rows of a subquery.
struct Selection {
  Query query;
  std::vector<Expr> columns;
  std::vector<std::string> names;
  /// That of its ORDER BY.
  std::vector<SortKey> order;
  /// Whether it surely has exactly one row.
  bool is_one_row = false;
  /// Whether it reads an empty catalog, and so surely has none. Its columns are then all NULL.
  bool is_void = false;
};

/// The rows of some items of FROM.
struct Joined {
  Query query;
  std::vector<Field> fields;
  std::vector<SortKey> order;
};

/// Where an expression stands.
struct Site {
  Scope* scope = nullptr;
  /// Receives what its subqueries need.
  Query* nodes = nullptr;
  /// It is evaluated only where all these are true, as in a branch of CASE.
  std::vector<Expr> guards;
};

/// Resolves the names and the types of a SELECT, and writes it in the algebra. Each group of its
/// methods has a file of its own.
class Binder {
 public:
  Binder(const ParseTree& tree, StoredRelations relations, const Settings& settings, Typer& typer,
         Statement& statement)
      : tree_(&tree),
        relations_(relations),
        max_nesting_(static_cast<std::size_t>(settings.max_nesting)),
        typer_(&typer),
        statement_(&statement) {}

  void BindStatement();

 private:
  friend class SelectBinder;
  using Select = PgQuery__SelectStmt;

  /// Counts one level of nesting while it lasts.
  class Nested {
   public:
    Nested(Binder& binder, std::size_t at);
    Nested(const Nested&) = delete;
    Nested& operator=(const Nested&) = delete;
    ~Nested() { --binder_->depth_; }

   private:
    Binder* binder_;
  };

  // binder.cc
  [[noreturn]] void Fail(std::size_t at, const std::string& cause,
                         ErrorKind kind = ErrorCode::kInvalidRule) const {
    typer_->Fail(at, kind, cause);
  }
  [[noreturn]] void Refuse(std::size_t at, std::string_view what,
                           std::string_view advice = {}) const;
  Expr Read(Variable variable, std::size_t at = 0) const {
    return statement_->variables.Read(variable, at);
  }
  Variable DefineIn(Query& query, Expr value);
  Expr Int(std::int64_t value, std::size_t at) { return typer_->Literal(value, at); }
  Expr Connect(Op op, std::vector<Expr> operands, std::size_t at);
  Expr Not(Expr test, bool really = true);
  Expr IsMissing(Expr value);

  // queries.cc
  Selection BindQuery(const Select& select, Scope* outer, bool is_outermost = false);
  Selection BindSubquery(const Syntax& node, Scope* outer);
  void BindWith(const PgQuery__WithClause& with, Scope& scope);
  void BindRecursion(const PgQuery__CommonTableExpr& definition, Table& table, Scope& scope);
  void Fill(Table& table, Selection rows, SyntaxList names, std::size_t at);
  Selection BindSetOperation(const Select& select, Scope& scope);
  Selection BindValues(const Select& select, Scope& scope);
  Selection UnionOf(std::vector<Selection> branches, std::string_view operation, std::size_t at);
  Selection Counted(const Select& select, std::vector<Selection> sides, std::size_t at);

  // modifications.cc
  Selection BindModification(const Syntax& node);
  Selection BindInsert(const PgQuery__InsertStmt& insert);
  Selection BindMatches(PgQuery__RangeVar target, SyntaxList values, SyntaxList others,
                        Syntax* where, PgQuery__WithClause* with);
  const Relation& BindTarget(const PgQuery__RangeVar& name, Modification::Kind kind);
  void BindTargetColumns(SyntaxList names, const Relation& source);
  void Assign(std::span<Expr> values, const Relation& source);

  // from.cc
  Joined BindFrom(SyntaxList items, Scope& scope);
  Joined BindFromItem(const Syntax& item, Scope& scope, Scope& lateral);
  Joined BindTable(const PgQuery__RangeVar& name, Scope& scope);
  Joined BindStored(const PgQuery__RangeVar& name, std::vector<std::string> defined);
  Joined BindSeries(const PgQuery__RangeFunction& function, Scope& lateral);
  Joined BindJoin(const PgQuery__JoinExpr& join, Scope& scope, Scope& lateral);
  std::vector<Field> MergeColumns(const PgQuery__JoinExpr& join, Joined& left, Joined& right,
                                  Query& condition, Query& merged);
  void JoinFully(Joined& left, Joined& right, const Query& condition, const Query& merged,
                 std::vector<Field>& fields);
  Joined ReadFrom(Table& table, bool is_self, std::size_t at);
  Joined AsJoined(Selection selection);
  void Rename(Joined& rows, const PgQuery__Alias* alias, std::size_t at);
  void RequireOwnNames(const std::vector<Field>& earlier, const std::vector<Field>& added);

  // catalog.cc
  bool MayBeSystemTable(const PgQuery__RangeVar& name, const Scope* scope) const;
  std::optional<Joined> BindSystemTable(const PgQuery__RangeVar& name);
  SystemTable SystemTableNamed(std::string_view name);
  Expr LookUp(const SystemTable& table, std::string_view from, std::string_view to,
              const Expr& key);
  std::optional<Expr> BindSystemCall(const std::string& name, SyntaxList arguments, Site& site,
                                     std::size_t at);
  std::optional<Expr> CastToObject(const std::string& type, Expr value);
  Expr Found(Expr result, const Syntax& key, std::string_view kind);
  Expr TypeName(const Expr& oid, const Expr& modifier);

  // arrays.cc
  std::optional<std::vector<Expr>> BindArray(const Syntax& node, Type item_type, Site& site);
  Expr BindSubscript(const PgQuery__AIndirection& subscript, Site& site);

  // void_queries.cc
  bool IsVoid(const Select& select, const Scope* scope) const;
  bool IsVoid(const Syntax& item, const Scope* scope) const;
  Selection VoidRows(std::vector<std::string> names);
  std::optional<Selection> BindIfVoid(const Select& select, const Scope& scope);

  // values.cc
  Expr BindValue(const Syntax& node, Site& site);
  std::vector<Expr> BindEach(SyntaxList nodes, Site& site);
  Expr BindTruth(const Syntax& node, Site& site, std::string_view role);
  Expr BindColumn(const PgQuery__ColumnRef& column, Site& site);
  Expr BindLiteral(const PgQuery__AConst& literal);
  Expr BindCase(const PgQuery__CaseExpr& expr, Site& site);
  Expr BindCoalesce(const PgQuery__CoalesceExpr& expr, Site& site);
  Expr BindCast(const PgQuery__TypeCast& cast, Site& site);
  Expr AsNumeric(Expr value, std::span<const std::int64_t> modifiers, std::size_t at);
  Expr Call(const std::string& name, std::vector<Expr> arguments, std::size_t at);
  Expr BindByKind(const Syntax& node, Site& site, std::size_t at);

  // predicates.cc
  void BindFilter(const Syntax& node, Site& site, std::string_view clause, bool negated = false);
  void AddFilter(Expr test, Query& query);
  Expr BindOperation(const PgQuery__AExpr& expr, Site& site);
  Expr BindBetween(const PgQuery__AExpr& expr, Site& site);
  Expr BindIn(const PgQuery__AExpr& expr, bool is_all, Site& site);
  Expr BindConnective(const PgQuery__BoolExpr& expr, Site& site);
  Expr BindNullTest(const PgQuery__NullTest& test, Site& site);
  Expr BindTruthTest(const PgQuery__BooleanTest& test, Site& site);
  std::vector<Expr> BindRow(const Syntax& node, Site& site);
  Expr CompareRows(const std::string& symbol, std::vector<Expr> left, std::vector<Expr> right,
                   std::size_t at);
  Expr AreNotDistinct(std::vector<Expr> left, std::vector<Expr> right, std::size_t at);

  // subqueries.cc
  Expr BindSublink(const PgQuery__SubLink& link, Site& site);
  bool BindSublinkFilter(const PgQuery__SubLink& link, Site& site, bool negated);
  std::vector<Expr> BindScalar(const PgQuery__SubLink& link, Site& site);
  std::vector<Query> BindQuantified(const PgQuery__SubLink& link, Site& site, bool needs_unknown);
  Query Guarded(Query query, Site& site);
  Expr Mark(Query query, Site& site, std::size_t at);

  // calls.cc
  Expr BindCall(const PgQuery__FuncCall& call, Site& site);
  Expr BindAggregate(const PgQuery__FuncCall& call, const std::string& name, Site& site);
  Expr AggregateOf(const PgQuery__FuncCall& call, const std::string& name, Scope& scope,
                   Query& nodes);
  Expr Collect(Expr aggregate, std::vector<Define>& all);
  Expr BindMeasure(const PgQuery__FuncCall& call, const std::string& name, Site& site);
  Expr BindWindow(const PgQuery__FuncCall& call, const std::string& name, Site& site);
  Calls& CallsOf(Scope& scope, const std::string& name, std::size_t at);
  Item BindItem(const Syntax& node, Scope& scope);
  SortKey DirectionOf(const PgQuery__SortBy& sort);

  const ParseTree* tree_;
  StoredRelations relations_;
  std::size_t max_nesting_;
  Typer* typer_;
  Statement* statement_;
  std::size_t depth_ = 0;
  bool has_measure_ = false;
  /// What each name of a column has meant so far.
  std::vector<Variable> named_columns_;
  /// The last place that was known, for the nodes that have none.
  std::size_t at_ = 0;
};

}  // namespace mvdb::sql
