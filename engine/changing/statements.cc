#include "engine/changing/statements.h"

#include <fmt/format.h>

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
  QueryExecution execution(*preparer, queries.settings(), request, Purpose::kChange);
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

/// A row of `source.R` is one of a source if it has no value in the columns that this lacks.
std::uint64_t DeleteMatches(std::span<const std::uint32_t> tables,
                            const std::vector<std::vector<Value>>& rows, const Place& place,
                            Draft& draft, Budget& budget) {
  const auto places = ColumnsOf(tables, draft).places;
  std::uint64_t count = 0;
  for (std::size_t source = 0; source < tables.size(); ++source) {
    std::vector<std::uint32_t> columns;
    for (const std::optional<std::uint32_t> own : places[source]) {
      if (own) columns.push_back(*own);
    }
    std::vector<std::vector<const Value*>> values;
    for (const std::vector<Value>& row : rows) {
      values.emplace_back();
      for (std::size_t i = 0; i < places[source].size(); ++i) {
        if (places[source][i] || !std::holds_alternative<Missing>(row[i]))
          values.back().push_back(&row[i]);
      }
      if (values.back().size() > columns.size()) values.pop_back();
    }
    count += draft.Delete(ConvertValues(tables[source], columns, values, place, draft, budget));
  }
  return count;
}

/// Each has the `width` cells of an old row, and then its new values.
void RequireOneUpdateEach(std::vector<std::vector<Value>>& rows, std::size_t width,
                          const std::string& relation) {
  std::ranges::sort(rows);
  const auto twice = std::ranges::adjacent_find(rows, [&](const auto& one, const auto& other) {
    return one != other &&
           std::ranges::equal(std::span(one).first(width), std::span(other).first(width));
  });
  if (twice == rows.end()) return;
  throw Error(
      errors::kSeveralRows,
      fmt::format(
          "this UPDATE would give {} two different sets of values, since the row has several "
          "matches in FROM. Aggregate those, or narrow them to one",
          ToLiteral(relation, std::span(*twice).first(width))));
}

void Execute(const Request& request, Draft& draft, DraftQueries& queries, Budget& budget,
             ChangeReport& report) {
  Matched matched = MatchRows(request, draft, queries, budget);
  // The statement was typed by the stored columns.
  if (matched.modification.kind != Modification::Kind::kDelete &&
      draft.Widen(SourcesNamed(matched.modification.relation, draft)[0], budget))
    matched = MatchRows(request, draft, queries, budget);
  auto& [modification, rows] = matched;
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
  if (kind == Modification::Kind::kUpdate) RequireOneUpdateEach(rows, all.size(), relation);
  report.deleted += DeleteMatches(tables, rows, place, draft, budget);
  if (kind == Modification::Kind::kDelete) return;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    values.emplace_back();
    for (const std::uint32_t column : all) values[row].push_back(&rows[row][column]);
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
