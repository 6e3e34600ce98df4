// Queries and cursors.

#include <fmt/core.h>

#include "base/text/text.h"
#include "net/postgres/session/session.h"

namespace mvdb::postgres {
namespace {

struct IgnoringSink final : AnswerSink {
  void Begin(const Heading& /*heading*/) override {}
  void Add(const Answer& /*answer*/) override {}
};

}  // namespace

bool Session::Open(Portal& portal, const Lane& lane) {
  if (portal.cursor) return true;
  if (transaction_.has_turn() && !MayRunLong(lane)) return false;
  Reader reader = transaction_.ReaderFor(portal.request);
  portal.cursor = std::make_unique<Cursor>(std::move(reader), std::move(portal.request),
                                           service_->settings, shared_->open_cursors);
  return true;
}

bool Session::MayFetch(Portal& portal, const Lane& lane) {
  return Open(portal, lane) && (MayRunLong(lane) || portal.cursor->IsQuick());
}

std::uint64_t Session::Fetch(Portal& from, const Portal& to, std::uint64_t count,
                             const Lane& lane) {
  const Command& command = to.statement->command;
  const bool copies = command.verb == Command::Verb::kCopyOut;
  const std::optional<Shape> shape = ShapeOf(*from.statement, *from.variables);
  const std::optional<std::size_t> told_width = to.statement->told_width;
  if (shape && told_width && told_width != shape->types.size()) throw ChangedShape();
  const bool takes_own_formats = to.describes_rows || &from == &to;
  RowWriter writer(
      {shape && !to.describes_rows ? &*shape : nullptr,
       takes_own_formats ? &from.formats : &to.formats, copies ? &command.copy : nullptr,
       from.variables->is_approximate(), lane.outbox},
      *out_);
  if (count == 0) writer.Begin(from.statement->heading.value());
  const std::uint64_t fetched = count == 0 ? 0 : from.cursor->Fetch(count, writer, lane.waited_ms);
  if (copies) writer.EndCopy();
  service_->metrics.CountAnswers(fetched);
  const Summary summary = from.cursor->TakeSummary().value_or(Summary());
  if (writer.has_unlabelled_row() && !std::exchange(from.has_warned, true))
    Warn("01000", from.variables->is_approximate()
                      ? "some of these values are approximate"
                      : "some of these values are approximate; after SET mvdb.approximate = on, "
                        "each probability comes with its interval");
  Warn("01000", summary.warning);
  return fetched;
}

std::optional<std::string> Session::RunQuery(Portal& portal, std::uint64_t rows, const Lane& lane) {
  if (!MayFetch(portal, lane)) return std::nullopt;
  const std::uint64_t count = Fetch(portal, portal, rows, lane);
  return count == rows ? "" : fmt::format("{} {}", portal.statement->command.tag, count);
}

/// What a transaction has written cannot be read after its end, so a cursor that outlasts it
/// gathers its rows.
std::optional<std::string> Session::Declare(Portal& portal, const Lane& lane) {
  const Command& command = portal.statement->command;
  if (!command.outlasts && transaction_.status() == TransactionState::Status::kImplicit)
    throw Refused("25P01", "DECLARE CURSOR needs a transaction block, or WITH HOLD");
  std::optional<Description> description = Describe(portal.request, lane);
  if (!description) return std::nullopt;
  if (description->kind != Description::Kind::kQuery)
    throw Refused("42601", "a cursor reads a query, and this is a change");
  const Statement query{.command = {Command::Verb::kQuery, "SELECT"},
                        .heading = *std::move(description)};
  Portal cursor{std::make_shared<Statement>(query),
                portal.variables,
                portal.request,
                {{command.copy.kind == CopyFormat::Kind::kBinary}}};
  cursor.is_held = command.outlasts;
  if (!Open(cursor, lane)) return std::nullopt;
  if (cursor.is_held && transaction_.has_turn()) cursor.cursor->Gather();
  AddPortal(command.name, std::move(cursor));
  return command.tag;
}

std::optional<std::string> Session::RunFetch(Portal& portal, const Lane& lane) {
  const Command& command = portal.statement->command;
  const std::shared_ptr<Portal> from = GetPortal(command.name);
  if (from->statement->command.verb != Command::Verb::kQuery)
    throw Refused("55000", Quoted(command.name) + " is no cursor of a query");
  if (!MayFetch(*from, lane)) return std::nullopt;
  Cursor& cursor = *from->cursor;
  const bool repeats =
      command.verb == Command::Verb::kFetch && command.count == 0 && cursor.position() > 0;
  if (repeats || (command.is_absolute && command.skip < cursor.position())) throw CannotGoBack();
  IgnoringSink ignored;
  cursor.Fetch(command.skip - (command.is_absolute ? cursor.position() : 0), ignored,
               lane.waited_ms);
  return fmt::format("{} {}", command.tag,
                     command.verb == Command::Verb::kMove
                         ? cursor.Fetch(command.count, ignored, lane.waited_ms)
                         : Fetch(*from, portal, command.count, lane));
}

}  // namespace mvdb::postgres
