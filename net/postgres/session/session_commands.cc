// Changes, transactions and variables.

#include <fmt/core.h>

#include "base/text/text.h"
#include "net/postgres/session/session.h"

namespace mvdb::postgres {

std::optional<std::string> Session::Execute(Portal& portal, std::uint64_t rows, const Lane& lane) {
  using enum Command::Verb;
  const Command& command = portal.statement->command;
  RequireUsable(command);
  if (command.verb == kQuery) return RunQuery(portal, rows, lane);
  if (portal.has_run) throw Refused("55000", "this portal has already run");
  std::optional<std::string> tag = command.tag;
  switch (command.verb) {
    case kChange: tag = RunChange(portal, lane); break;
    case kCopyOut: tag = RunQuery(portal, kAllRows, lane); break;
    case kCopyIn: tag = BeginCopy(portal, lane); break;
    case kDeclare: tag = Declare(portal, lane); break;
    case kFetch:
    case kMove: tag = RunFetch(portal, lane); break;
    case kCommit:
    case kRollback: tag = End(command, lane); break;
    case kBegin:
      if (transaction_.status() != TransactionState::Status::kImplicit)
        Warn("25001", "there is already a transaction in progress");
      transaction_.Begin();
      [[fallthrough]];
    case kSet: Set(command); break;
    case kShow: Show(portal); break;
    case kSavepoint: transaction_.Savepoint(command.name, portals_made_); break;
    case kRelease: transaction_.Release(command.name); break;
    case kRollbackTo:
      std::erase_if(portals_, [mark = transaction_.RollbackTo(command.name)](const auto& entry) {
        return entry.second->serial > mark;
      });
      break;
    case kClose:
      if (command.name.empty()) portals_.clear();
      if (!command.name.empty() && GetPortal(command.name)) ClosePortal(command.name);
      break;
    case kDeallocate:
      if (command.name.empty()) CloseStatements();
      if (!command.name.empty() && GetStatement(command.name)) CloseStatement(command.name);
      break;
    case kDiscard: Discard(); break;
    default: break;
  }
  portal.has_run = tag.has_value();
  return tag;
}

std::optional<std::string> Session::RunChange(Portal& portal, const Lane& lane) {
  RequireRightToWrite();
  if (!MayWrite(lane)) return std::nullopt;
  portal.request.waited_ms = lane.waited_ms;
  const ChangeReport report = transaction_.Apply({portal.request});
  const std::string& tag = portal.statement->command.tag;
  return fmt::format("{} {}", tag, tag.starts_with("INSERT") ? report.inserted : report.deleted);
}

std::optional<std::string> Session::End(const Command& command, const Lane& lane) {
  const TransactionState::Status status = transaction_.status();
  const bool commits =
      command.verb == Command::Verb::kCommit && status != TransactionState::Status::kFailed;
  if (commits && transaction_.has_turn() && !MayWrite(lane)) return std::nullopt;
  if (status == TransactionState::Status::kImplicit) {
    if (command.outlasts) throw Refused("25P01", "AND CHAIN needs a transaction block");
    Warn("25P01", "there is no transaction in progress");
  }
  const std::shared_ptr<const Variables> before = transaction_.variables();
  commits ? Commit() : Rollback();
  if (command.outlasts) {
    transaction_.Begin();
    for (const char* mode : {"transaction_isolation", "transaction_read_only"})
      transaction_.Set(mode, before->Get(mode), true);
  }
  return commits ? "COMMIT" : "ROLLBACK";
}

void Session::Commit() {
  std::erase_if(portals_, [](const auto& entry) { return !entry.second->is_held; });
  Warn("01000", transaction_.Commit(&key_.cancellation));
  for (const auto& [name, portal] : portals_) portal->is_committed = true;
}

void Session::Rollback() {
  std::erase_if(portals_, [](const auto& entry) { return !entry.second->is_committed; });
  transaction_.Rollback();
}

bool Session::Sync(const Lane& lane) {
  if (transaction_.status() != TransactionState::Status::kImplicit) return true;
  if (transaction_.has_turn() && !MayWrite(lane)) return false;
  Commit();
  return true;
}

void Session::Fail() {
  copy_in_.reset();
  transaction_.status() == TransactionState::Status::kImplicit ? Rollback() : transaction_.Fail();
}

void Session::Set(const Command& command) {
  for (const auto& [name, value] : command.variables) {
    transaction_.Set(name, value, command.is_local);
    if (const std::string zone = AsciiLower(value.value_or("utc"));
        AsciiLower(name) == "timezone" && !zone.ends_with("utc"))
      Warn("01000", "the time zone stays UTC, which is that of every timestamp");
  }
}

Heading Session::HeadingOfShow(const Command& command) {
  Heading heading{{Variables::NameOf(command.name)}, 0, {Type::kText}, true};
  if (command.name == "all") heading = {{"name", "setting"}, 0, {Type::kText, Type::kText}, true};
  return heading;
}

void Session::Show(const Portal& portal) {
  const Command& command = portal.statement->command;
  const Variables& variables = *transaction_.variables();
  std::vector<Answer> rows;
  if (command.name != "all") rows.push_back({{variables.Get(command.name)}});
  for (const auto& [name, value] : variables.all()) {
    if (command.name == "all") rows.push_back({{Variables::NameOf(name), value}});
  }
  const Shape shape(HeadingOfShow(command), false);
  RowWriter writer({portal.describes_rows ? nullptr : &shape, &portal.formats}, *out_);
  writer.Begin(HeadingOfShow(command));
  for (const Answer& row : rows) writer.Add(row);
}

void Session::CloseStatements() {
  statements_.clear();
  statement_bytes_ = 0;
}

void Session::Discard() {
  if (transaction_.status() != TransactionState::Status::kImplicit)
    throw Refused("25001", "DISCARD ALL cannot run inside a transaction block");
  portals_.clear();
  CloseStatements();
  transaction_.Set("", std::nullopt, false);
}

}  // namespace mvdb::postgres
