#include "engine/changing/statements.h"

#include <algorithm>
#include <numeric>

#include "engine/answering/query_execution.h"
#include "engine/changing/source_rows.h"
#include "query/sql/check_sql.h"

namespace mvdb {
namespace {

bool ReadsModel(const Program& program, std::size_t model_count) {
  bool reads = false;
  for (const auto* list : {&program.relations, &program.givens}) {
    for (const DefinedRelation& relation : *list) {
      for (const Rule& rule : relation.rules)
        ForEachAtom(rule,
                    [&](const Atom& atom, bool) { reads = reads || atom.relation < model_count; });
    }
  }
  return reads;
}

struct Matched {
  Modification modification;
  std::vector<std::vector<Value>> rows;
};

/// All rows are found before any is changed.
Matched MatchRows(const Request& request, Draft& draft, DraftQueries& queries, Budget& budget) {
  const std::unique_ptr<QueryPreparer> preparer = queries.PrepareFor(request, draft, budget);
  QueryExecution execution(*preparer, queries.settings(), request, true);
  if (!execution.program().modification)
    throw execution.program().source.ErrorAt(
        request.query.find_first_not_of(" \t\r\n"), ErrorCode::kUsage,
        "a change is an INSERT, an UPDATE or a DELETE, and this is a query");
  Matched matched{*execution.program().modification};
  Reservation memory(execution.budget());
  std::size_t bytes = 0;
  execution.ForEachAnswer([&](Answer& answer) {
    memory.Cover(bytes += BytesOf(matched.rows.emplace_back(answer.values)));
  });
  if (!execution.Summarise(0).exact)
    throw Error(ErrorCode::kLimit,
                "the rows of this statement rest on approximate probabilities. A change needs "
                "exact ones, so query the rows first and then send them");
  return matched;
}

void Execute(const Request& request, Draft& draft, DraftQueries& queries, Budget& budget,
             ChangeReport& report) {
  const auto [modification, rows] = MatchRows(request, draft, queries, budget);
  const auto& [kind, relation, targets] = modification;
  const std::vector<std::uint32_t> tables = SourcesNamed(relation, draft);
  const Place place{"the statement's rows for " + relation, 1};
  std::vector<std::vector<const Value*>> values;
  if (kind == Modification::Kind::kInsert) {
    for (const std::vector<Value>& row : rows) {
      for (std::size_t i = 0; i < row.size(); ++i)
        (i % targets.size() == 0 ? values.emplace_back() : values.back()).push_back(&row[i]);
    }
    report.inserted +=
        draft.Insert(ConvertValues(tables[0], targets, values, place, draft, budget));
    return;
  }
  if (rows.empty()) return;
  std::vector<std::uint32_t> all(rows[0].size() - targets.size());
  std::iota(all.begin(), all.end(), 0);
  for (const std::vector<Value>& row : rows) {
    values.emplace_back();
    for (const std::uint32_t column : all) values.back().push_back(&row[column]);
  }
  for (const std::uint32_t table : tables)
    report.deleted += draft.Delete(ConvertValues(table, all, values, place, draft, budget));
  if (kind == Modification::Kind::kDelete) return;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (std::size_t i = 0; i < targets.size(); ++i)
      values[row][targets[i]] = &rows[row][all.size() + i];
  }
  report.inserted += draft.Insert(ConvertValues(tables[0], all, values, place, draft, budget));
}

}  // namespace

std::unique_ptr<QueryPreparer> DraftQueries::PrepareFor(const Request& request, Draft& draft,
                                                        Budget& budget) {
  const auto prepare = [&] {
    auto preparer = std::make_unique<QueryPreparer>(draft.snapshot(), *settings_, plans_);
    plans_ = preparer->plans();
    return preparer;
  };
  if (ReadsModel(prepare()->Prepare(request)->program,
                 draft.snapshot()->manifest().relations.size()))
    draft.Settle(budget, request.cancellation);
  return prepare();
}

void ApplyChange(const Change& change, Draft& draft, DraftQueries& queries, Budget& budget,
                 ChangeReport& report) {
  for (const SourceRows& rows : change.deletes) report.deleted += DeleteRows(rows, draft, budget);
  for (const SourceRows& rows : change.inserts) report.inserted += InsertRows(rows, draft, budget);
  if (change.query.empty()) return;
  if (!IsSql(change.query))
    throw Error(ErrorCode::kSyntax,
                "a change is written in SQL, as an INSERT, an UPDATE or a DELETE");
  Request request = change;
  request.limit.reset();
  for (std::string& statement : SplitSql(change.query)) {
    request.query = std::move(statement);
    Execute(request, draft, queries, budget, report);
  }
}

}  // namespace mvdb
