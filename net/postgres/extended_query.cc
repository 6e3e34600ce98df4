// The messages of the extended query protocol.

#include <fmt/core.h>

#include "net/postgres/backend.h"

namespace mvdb::postgres {
namespace {

Formats ReadFormats(FieldReader& fields) {
  Formats formats;
  for (auto count = fields.Read<std::uint16_t>(); count > 0; --count) {
    const auto code = fields.Read<std::uint16_t>();
    if (code > 1)
      throw Refused("22023",
                    fmt::format("a format is 0 for text or 1 for binary, and not {}", code));
    formats.codes.push_back(code == 1);
  }
  return formats;
}

void BindParameter(std::optional<std::string_view> bytes, Oid oid, bool is_binary,
                   const std::string& name, Request& request) {
  try {
    request.params[name] = bytes ? Decode(*bytes, oid, is_binary) : Value();
  } catch (const Error& error) {
    throw Error({error.code(), error.sqlstate()}, error.cause(), {"parameter $" + name});
  }
  DeclareType(oid, name, request);
}

/// Whether Describe or Close names a statement, and not a portal.
bool ReadIsStatement(FieldReader& fields) {
  const char kind = fields.Read<char>();
  if (kind != 'S' && kind != 'P') throw Violation("Describe and Close take S or P");
  return kind == 'S';
}

}  // namespace

/// Many clients send the same unnamed statement again and again.
bool Backend::Parse(FieldReader fields, const Lane& lane) {
  if (fields.rest().size() > kLongestParsedAtOnce && !session_->MayRunLong(lane)) return false;
  const std::string name(fields.Text());
  const std::string_view text = fields.Text();
  std::vector<Oid> declared;
  for (auto count = fields.Read<std::uint16_t>(); count > 0; --count)
    declared.push_back(fields.Read<Oid>());
  fields.RequireEnd();
  std::shared_ptr<Statement> statement = name.empty() ? session_->FindStatement(name) : nullptr;
  if (name.empty()) session_->CloseStatement(name);
  if (statement && statement->text == text && statement->declared == declared &&
      session_->IsCurrent(*statement)) {
    session_->RequireUsable(statement->command);
    statement->told_width.reset();
  } else {
    std::string_view rest = text;
    std::size_t characters = 0;
    statement = TakeCommand(rest, characters);
    if (!IsBlank(rest))
      throw Refused("42601", "cannot insert multiple commands into a prepared statement");
    statement->text = text;
    statement->declared = std::move(declared);
    session_->RequireUsable(statement->command);
    if (!session_->Prepare(*statement, lane)) return false;
  }
  session_->AddStatement(name, std::move(statement));
  AppendEmptyMessage('1', out_);
  return true;
}

void Backend::Bind(FieldReader fields) {
  const std::string name(fields.Text());
  const std::shared_ptr<Statement> statement = session_->GetStatement(std::string(fields.Text()));
  session_->RequireUsable(statement->command);
  const Formats formats = ReadFormats(fields);
  const std::size_t count = fields.Read<std::uint16_t>();
  formats.RequireFit(count);
  if (count != statement->parameters.size())
    throw Violation(fmt::format("Bind has {} parameters, and the statement takes {}", count,
                                statement->parameters.size()));
  Portal portal = session_->MakePortal(statement);
  for (std::size_t i = 0; i < count; ++i)
    BindParameter(fields.Counted(), statement->parameters[i], formats[i], std::to_string(i + 1),
                  portal.request);
  portal.formats = ReadFormats(fields);
  fields.RequireEnd();
  session_->AddPortal(name, std::move(portal));
  AppendEmptyMessage('2', out_);
}

void Backend::Describe(FieldReader fields) {
  const bool is_statement = ReadIsStatement(fields);
  const std::string name(fields.Text());
  fields.RequireEnd();
  const std::shared_ptr<Portal> portal =
      is_statement ? std::make_shared<Portal>(session_->MakePortal(session_->GetStatement(name)))
                   : session_->GetPortal(name);
  Statement& statement = *portal->statement;
  const std::optional<Shape> shape = session_->ShapeOf(statement, *portal->variables);
  if (shape) session_->RequireUsable(statement.command);
  if (is_statement) {
    MessageWriter message('t', out_);
    message.Int16(statement.parameters.size());
    for (const Oid oid : statement.parameters) message.Int32(oid);
  }
  if (!shape) return AppendEmptyMessage('n', out_);
  AppendRowDescription(*shape, portal->formats, out_);
  statement.told_width = shape->types.size();
}

bool Backend::Execute(FieldReader fields, const Lane& lane) {
  const std::shared_ptr<Portal> portal = session_->GetPortal(std::string(fields.Text()));
  const auto rows = fields.Read<std::int32_t>();
  fields.RequireEnd();
  current_ = portal->statement;
  const std::optional<std::string> tag =
      session_->Execute(*portal, rows > 0 ? static_cast<std::uint64_t>(rows) : kAllRows, lane);
  if (!tag) return false;
  if (session_->is_copying_in()) {
    is_output_due_ = true;
  } else if (tag->empty() && portal->cursor) {
    AppendEmptyMessage('s', out_);
  } else {
    Complete(*tag);
  }
  return true;
}

void Backend::CloseNamed(FieldReader fields) {
  const bool is_statement = ReadIsStatement(fields);
  const std::string name(fields.Text());
  fields.RequireEnd();
  is_statement ? session_->CloseStatement(name) : session_->ClosePortal(name);
  AppendEmptyMessage('3', out_);
}

}  // namespace mvdb::postgres
