// A session's statements and portals.

#include "net/postgres/session/session.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text/text.h"

namespace mvdb::postgres {
namespace {

Variables VariablesOf(const Login& login, const Settings& settings, std::int32_t process) {
  Variables variables(settings, login.user, login.database, process,
                      settings.writable && login.access >= Access::kWrite);
  for (const auto& [name, value] : login.settings) variables.Set(name, value);
  variables.TakeModes(variables, "default_");
  return variables;
}

std::size_t SizeOf(const std::string& name, const Statement& statement) {
  constexpr std::size_t kOverhead = 1024;
  return kOverhead + name.size() + (2 * statement.text.size()) +
         (2 * sizeof(Oid) * statement.parameters.size());
}

}  // namespace

Session::Session(Service& service, Shared& shared, const Login& login, std::string& out)
    : service_(&service),
      shared_(&shared),
      out_(&out),
      access_(login.access),
      key_(shared),
      transaction_(*service.database, VariablesOf(login, service.settings, key_.process)) {}

void Session::Greet() {
  reported_ = transaction_.variables();
  reported_->Report(nullptr, *out_);
  MessageWriter('K', *out_).Int32(key_.process).Bytes(key_.secret);
}

void Session::AppendReady() {
  if (const auto& now = transaction_.variables(); now != reported_)
    now->Report(std::exchange(reported_, now).get(), *out_);
  const auto status = static_cast<char>(transaction_.status());
  MessageWriter('Z', *out_).Bytes({&status, 1});
}

void Session::Warn(std::string_view sqlstate, const std::string& lines) {
  if (!lines.empty()) AppendReport({"WARNING", sqlstate, lines}, *out_);
}

bool Session::MayRunLong(const Lane& lane) {
  wanted_pool_ = transaction_.has_turn() ? &service_->transaction_workers : &service_->workers;
  return lane.pool == wanted_pool_ || (lane.pool != nullptr && transaction_.has_turn());
}

bool Session::MayWrite(const Lane& lane) {
  if (transaction_.has_turn()) return MayRunLong(lane);
  wanted_pool_ = &service_->change_workers;
  return lane.pool == wanted_pool_;
}

void Session::RequireRightToWrite() const {
  if (!service_->settings.writable) throw Refused("25006", std::string(kNeedsWritable));
  if (access_ < Access::kWrite) throw Refused("42501", std::string(kNeedsWriteToken));
  if (transaction_.variables()->is_read_only())
    throw Refused("25006", "this transaction is read-only");
}

void Session::RequireUsable(const Command& command) const {
  using enum Command::Verb;
  if (transaction_.status() == TransactionState::Status::kFailed && command.verb != kCommit &&
      command.verb != kRollback && command.verb != kRollbackTo && command.verb != kEmpty)
    throw Refused(
        "25P02", "current transaction is aborted, commands ignored until end of transaction block");
}

/// No change alters the model, so the newest version serves any transaction.
std::optional<Description> Session::Describe(Request& request, const Lane& lane) {
  std::optional<Description> description;
  const auto describe = [&] { description = service_->database->Read().Describe(request); };
  if (MayRunLong(lane)) {
    describe();
  } else {
    TryInSlice(service_->settings, request, describe);
  }
  return description;
}

bool Session::Prepare(Statement& statement, const Lane& lane) {
  const Command& command = statement.command;
  statement.parameters = statement.declared;
  if (command.query.empty()) return true;
  Request request = RequestFor(command);
  for (std::size_t i = 0; i < statement.declared.size(); ++i)
    DeclareType(statement.declared[i], std::to_string(i + 1), request);
  std::optional<Description> description = Describe(request, lane);
  if (!description) return false;
  std::vector<Oid>& oids = statement.parameters;
  oids.resize(std::max(oids.size(), CountParameters(command.query)));
  for (const auto& [name, parameter] : description->params) {
    const std::size_t number = ParseNumber<std::uint16_t>(name).value_or(0);
    if (name != std::to_string(number) || number == 0)
      throw Error(errors::kUnknownParameter,
                  "a client's parameters are $1, $2 and so on, and not " + Quoted("$" + name));
    oids.resize(std::max(oids.size(), number));
    const PostgresType& type = sql::PostgresTypeOf(parameter.type);
    if (oids[number - 1] == 0 || oids[number - 1] == kUnknownOid)
      oids[number - 1] = parameter.is_array ? type.array_oid : type.oid;
  }
  std::ranges::replace(oids, 0, sql::PostgresTypeOf(Type::kText).oid);
  statement.heading = *std::move(description);
  return true;
}

Request Session::RequestFor(const Command& command) {
  const Variables& variables = *transaction_.variables();
  return {.query = command.query,
          .timeout_ms = variables.statement_timeout_ms(),
          .cancellation = &key_.cancellation,
          .approximate = variables.is_approximate(),
          .tolerance = variables.tolerance(),
          .session = &variables.all()};
}

Portal Session::MakePortal(const std::shared_ptr<Statement>& statement) {
  return {statement, transaction_.variables(), RequestFor(statement->command)};
}

std::optional<Shape> Session::ShapeOf(const Statement& statement, const Variables& variables) {
  const Command& command = statement.command;
  if (command.verb == Command::Verb::kFetch) {
    const auto cursor = portals_.find(command.name);
    if (cursor == portals_.end() ||
        cursor->second->statement->command.verb != Command::Verb::kQuery)
      return std::nullopt;
    return ShapeOf(*cursor->second->statement, *cursor->second->variables);
  }
  if (command.verb == Command::Verb::kShow) return Shape(HeadingOfShow(command), false);
  if (command.verb != Command::Verb::kQuery || !statement.heading) return std::nullopt;
  Shape shape(*statement.heading, variables.is_approximate());
  shape.has_fixed_scales = statement.parameters.empty();
  return shape;
}

void Session::AddStatement(const std::string& name, std::shared_ptr<Statement> statement) {
  constexpr std::size_t kMostBytes = 64 << 20;
  if (name.empty()) CloseStatement(name);
  if (statements_.contains(name))
    throw Refused("42P05", "the prepared statement " + Quoted(name) + " already exists");
  if (!name.empty() && statement_bytes_ + SizeOf(name, *statement) > kMostBytes)
    throw Error(ErrorCode::kLimit,
                "the prepared statements of a connection take at most 64 MiB; close some");
  statement_bytes_ += SizeOf(name, *statement);
  statements_.emplace(name, std::move(statement));
}

std::shared_ptr<Statement> Session::FindStatement(const std::string& name) const {
  const auto found = statements_.find(name);
  return found == statements_.end() ? nullptr : found->second;
}

std::shared_ptr<Statement> Session::GetStatement(const std::string& name) const {
  if (std::shared_ptr<Statement> statement = FindStatement(name)) return statement;
  throw Refused("26000", "the prepared statement " + Quoted(name) + " does not exist");
}

void Session::CloseStatement(const std::string& name) {
  if (const auto entry = statements_.extract(name))
    statement_bytes_ -= SizeOf(name, *entry.mapped());
}

void Session::AddPortal(const std::string& name, Portal portal) {
  constexpr std::size_t kMostPortals = 256;
  if (name.empty()) portals_.erase(name);
  if (portals_.contains(name))
    throw Refused("42P03", "the cursor " + Quoted(name) + " already exists");
  if (!name.empty() && portals_.size() >= kMostPortals)
    throw Error(ErrorCode::kLimit,
                "a connection has at most 256 open cursors and portals; close some");
  portal.serial = ++portals_made_;
  portals_.emplace(name, std::make_shared<Portal>(std::move(portal)));
}

std::shared_ptr<Portal> Session::GetPortal(const std::string& name) const {
  if (const auto found = portals_.find(name); found != portals_.end()) return found->second;
  throw Refused("34000", "the cursor " + Quoted(name) + " does not exist");
}

bool Session::has_open_cursor() const {
  return std::ranges::any_of(portals_, [](const auto& entry) {
    const Portal& portal = *entry.second;
    return !entry.first.empty() && portal.cursor &&
           (!portal.is_committed || portal.cursor->has_thread());
  });
}

}  // namespace mvdb::postgres
