// COPY FROM STDIN. The data is gathered first, so a slow sender does not hold the writer's turn.

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "base/text/text.h"
#include "config/budgets.h"
#include "net/postgres/session/session.h"

namespace mvdb::postgres {

std::optional<std::string> Session::BeginCopy(Portal& portal, const Lane& lane) {
  RequireRightToWrite();
  std::optional<Description> source = Describe(portal.request, lane);
  if (!source) return std::nullopt;
  const Command& command = portal.statement->command;
  std::vector<std::size_t> places;
  for (const sql::Identifier& name : command.columns) {
    const auto found =
        std::ranges::find_if(source->columns, std::bind_front(&sql::Identifier::Matches, &name));
    if (found == source->columns.end())
      throw Error(errors::kUnknownColumn,
                  fmt::format("the source of {} has no column {}{}", source->relation,
                              Quoted(name.text), DidYouMean(name.text, source->columns)));
    const auto place = static_cast<std::size_t>(found - source->columns.begin());
    if (std::ranges::count(places, place) > 0)
      throw Refused("42701", Quoted(name.text) + " is given twice");
    places.push_back(place);
  }
  if (places.empty()) {
    places.resize(source->columns.size());
    std::iota(places.begin(), places.end(), 0);
  }
  AppendCopyResponse('G', command.copy, places.size(), *out_);
  copy_in_ = {command.copy, *std::move(source), std::move(places)};
  return "";
}

/// Its cells take several times the room of the data.
void Session::AddCopyData(std::string_view bytes) {
  const auto most = static_cast<std::size_t>(service_->settings.query_memory_bytes / 4);
  if (most > 0 && copy_in_->data.size() + bytes.size() > most)
    ThrowLimit(fmt::format("one COPY takes at most {}", FormatBytes(most)), "query_memory_bytes");
  copy_in_->data += bytes;
}

std::optional<std::string> Session::FinishCopy(const Lane& lane) {
  if (!MayWrite(lane)) return std::nullopt;
  auto [format, source, places, data] = *std::exchange(copy_in_, std::nullopt);
  const std::string name = "COPY " + source.relation;
  std::vector<Type> types;
  for (const std::size_t place : places) types.push_back(source.types[place]);
  Change change{RequestFor({})};
  change.waited_ms = lane.waited_ms;
  Budget budget = QueryBudget(service_->settings, change.cancellation, change.timeout_ms);
  std::optional<CopiedRows> rows;
  {
    const BudgetScope scope(&budget);
    rows.emplace(std::move(data), format, types, name);
  }
  for (std::size_t i = 0; i < std::min(places.size(), rows->header().size()); ++i) {
    if (rows->header()[i] == "probability" && source.columns[places[i]] != "probability")
      Warn("01000",
           fmt::format("the column probability goes into {}. An answer's probability is not its "
                       "weight, so to copy a table's own rows, copy out of source.{}",
                       source.columns[places[i]], source.relation));
  }
  Frame frame{rows->count()};
  for (std::size_t i = 0; i < places.size(); ++i)
    frame.columns.push_back({source.columns[places[i]], Frame::Texts{std::move(rows->column(i))}});
  for (std::size_t place = 0; place < source.columns.size(); ++place) {
    if (std::ranges::count(places, place) == 0)
      frame.columns.push_back(
          {source.columns[place], Frame::Texts{std::vector<std::string_view>(frame.rows)}});
  }
  change.inserts.push_back({source.relation, std::move(frame)});
  try {
    return fmt::format("COPY {}", transaction_.Apply(change).inserted);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kData || error.place().line == 0) throw;
    throw Error(error.code(), error.cause(),
                {name, error.place().line + (format.has_header ? 1 : 0), error.place().column});
  }
}

}  // namespace mvdb::postgres
