#include "net/postgres/backend.h"

#include <fmt/core.h>

#include <utility>

#include "base/text/text.h"

namespace mvdb::postgres {
namespace {

/// As in PostgreSQL, less output waits for a Sync or a Flush.
constexpr std::size_t kDueBytes = 8 << 10;
constexpr std::string_view kMessageTypes = "QPBDECHSFXdcf";

std::size_t CharactersBefore(const Place& place, std::string_view text) {
  std::size_t at = 0;
  for (std::size_t line = 1; line < place.line && at != std::string_view::npos; ++line) {
    at = text.find('\n', at);
    if (at != std::string_view::npos) ++at;
  }
  return CountCharacters(text.substr(0, at)) + place.column - 1;
}

}  // namespace

Backend::Backend(Service& service, Shared& shared, bool is_over_limit)
    : service_(&service),
      shared_(&shared),
      handshake_(shared, service.tls.is_set(), is_over_limit) {}

Backend::Need Backend::Advance(std::string& input) {
  const Stopwatch watch;
  std::string_view rest = input;
  Need need = Need::kInput;
  try {
    while (need == Need::kInput && !has_ended_ && !pending_) {
      if (session_ && !rest.empty() && kMessageTypes.find(rest[0]) == std::string_view::npos)
        throw Violation(
            fmt::format("no message has the type {}", static_cast<unsigned char>(rest[0])));
      const std::optional<Message> message =
          session_
              ? TakeMessage(rest, true, static_cast<std::size_t>(service_->settings.max_body_bytes))
              : TakeMessage(rest, handshake_.expects_type(), Handshake::kLongestMessage);
      if (!message) break;
      if (!session_) {
        need = Greet(*message);
        continue;
      }
      since_message_ = {};
      if (std::exchange(is_ready_, false)) session_->cancellation().Reset();
      if (!Handle(*message, {})) pending_.emplace(message->type, message->body);
      if (!rest.empty() && (out_.size() > 8 * kDueBytes || 1000 * watch.Seconds() > kSliceMs))
        need = Need::kPause;
    }
  } catch (const Error& error) {
    End(error.sqlstate(), error.cause());
  }
  input.erase(0, input.size() - rest.size());
  if (has_ended_) return Need::kClose;
  return pending_ ? Need::kWorker : need;
}

Backend::Need Backend::Greet(const Message& message) {
  is_output_due_ = true;
  const Handshake::Outcome outcome = handshake_.Take(message, out_);
  has_ended_ = outcome == Handshake::Outcome::kEnds;
  if (outcome == Handshake::Outcome::kLoggedIn) {
    session_.emplace(*service_, *shared_, handshake_.login(), out_).Greet();
    Ready();
  }
  return outcome == Handshake::Outcome::kStartsTls ? Need::kTls : Need::kInput;
}

void Backend::Work(Outbox& outbox) {
  const auto waited_ms = static_cast<std::int64_t>(1000 * since_message_.Seconds());
  if (Handle({pending_->first, pending_->second}, {&wanted_pool(), &outbox, waited_ms}))
    pending_.reset();
  outbox.Finish({});
}

std::int64_t Backend::WaitLimitMs() const {
  return session_->transaction().variables()->WaitLimitMs(&wanted_pool() ==
                                                          &service_->change_workers);
}

void Backend::GiveUp(bool is_queue_full) {
  Error error(ErrorCode::kTimeout, "canceling statement, because no worker was free in time");
  if (&wanted_pool() == &service_->change_workers) error = NoTurn();
  if (is_cancelled()) error = {ErrorCode::kCancelled, "cancelled"};
  if (is_queue_full) error = {{ErrorCode::kCancelled, "53000"}, QueueIsFull()};
  Fail(std::make_exception_ptr(error), pending_->first);
  pending_.reset();
}

void Backend::TakeOutput(std::string& output) {
  if (std::exchange(is_output_due_, false) || out_.size() >= kDueBytes) output.swap(out_);
}

bool Backend::Handle(const Message& message, const Lane& lane) {
  try {
    return Dispatch(message, lane);
  } catch (...) {
    Fail(std::current_exception(), message.type);
    return true;
  }
}

/// Data that comes after a COPY has failed is dropped.
bool Backend::Dispatch(const Message& message, const Lane& lane) {
  has_ended_ = message.type == 'X';
  if (has_ended_ || (skips_to_sync_ && message.type != 'S')) return true;
  if (session_->is_copying_in()) return HandleCopy(message, lane);
  if (script_) return RunScript(lane);
  FieldReader fields(message.body);
  switch (message.type) {
    case 'Q':
      if (message.body.size() > kLongestParsedAtOnce && !session_->MayRunLong(lane)) return false;
      script_ = {std::string(fields.Text())};
      fields.RequireEnd();
      session_->ClosePortal("");
      session_->CloseStatement("");
      return RunScript(lane);
    case 'P': return Parse(fields, lane);
    case 'B': Bind(fields); break;
    case 'D': Describe(fields); break;
    case 'E': return Execute(fields, lane);
    case 'C': CloseNamed(fields); break;
    case 'H': is_output_due_ = true; break;
    case 'S':
      if (!session_->Sync(lane)) return false;
      Ready();
      break;
    case 'F': throw Unsupported("a function call by its oid");
    default: break;
  }
  return true;
}

bool Backend::HandleCopy(const Message& message, const Lane& lane) {
  switch (message.type) {
    case 'd': session_->AddCopyData(message.body); return true;
    case 'H':
    case 'S': return true;
    case 'f':
      throw Error(ErrorCode::kCancelled,
                  "COPY from stdin failed: " + Printable(FieldReader(message.body).Text()));
    case 'c': break;
    default: throw Violation("only data may come during COPY from stdin");
  }
  std::optional<std::string> tag = session_->FinishCopy(lane);
  if (!tag) return false;
  if (!script_) Complete(*tag);
  if (script_) script_->tag = *std::move(tag);
  return !script_ || RunScript(lane);
}

/// The last statement is complete only once it is committed.
bool Backend::RunScript(const Lane& lane) {
  Script& script = *script_;
  const std::string_view text = script.text;
  for (bool is_first = script.next == 0;; is_first = false) {
    const bool is_last = IsBlank(text.substr(script.next));
    if (script.portal && script.tag.empty()) {
      std::optional<std::string> tag = session_->Execute(*script.portal, kAllRows, lane);
      if (!tag) return false;
      if (session_->is_copying_in()) return is_output_due_ = true;
      script.tag = *std::move(tag);
    }
    if (is_last && !session_->Sync(lane)) return false;
    if (script.portal || (is_first && is_last)) Complete(std::exchange(script.tag, {}));
    script.portal.reset();
    if (is_last) break;
    if (lane.pool == nullptr && 1000 * since_message_.Seconds() > kSliceMs)
      return session_->MayRunLong(lane);
    if (lane.outbox != nullptr && out_.size() >= kDueBytes)
      lane.outbox->Stream(std::exchange(out_, {}));
    std::string_view rest = text.substr(script.next);
    const std::shared_ptr<Statement> statement = TakeCommand(rest, script.characters);
    script.next = text.size() - rest.size();
    script.portal = session_->MakePortal(statement);
    script.portal->describes_rows = true;
  }
  Ready();
  return true;
}

std::shared_ptr<Statement> Backend::TakeCommand(std::string_view& text, std::size_t& characters) {
  auto statement = std::make_shared<Statement>();
  while (!text.empty() && statement->command.verb == Command::Verb::kEmpty) {
    const std::string_view own = TakeStatement(text);
    *statement = {{.query = std::string(own), .query_at = characters}};
    current_ = statement;
    statement->command = ParseCommand(own);
    if (statement->command.query_at) *statement->command.query_at += characters;
    characters += CountCharacters(own) + 1;
  }
  return statement;
}

void Backend::Complete(const std::string& tag) {
  if (tag.empty()) return AppendEmptyMessage('I', out_);
  MessageWriter('C', out_).Text(tag);
  Account(tag, 200);
}

void Backend::Ready() {
  script_.reset();
  current_.reset();
  skips_to_sync_ = false;
  is_output_due_ = is_ready_ = true;
  session_->AppendReady();
}

Report Backend::ReportOf(const Error& error) {
  Report report{"ERROR", error.sqlstate(), error.cause()};
  const Place& place = error.place();
  if (place.file != "query") report.context = ToString(place);
  if (place.file == "query" && place.line > 0 && current_ && current_->command.query_at)
    report.position =
        *current_->command.query_at + CharactersBefore(place, current_->command.query) + 1;
  if (error.code() == ErrorCode::kCancelled && is_cancelled())
    report.message = "canceling statement due to user request";
  if (const std::size_t hint = report.message.find(RaiseHint("timeout_ms"));
      hint != std::string::npos)
    report.message =
        "canceling statement due to statement timeout: " + report.message.substr(0, hint);
  constexpr std::string_view kFlag = "--approximate";
  if (const std::size_t flag = report.message.find(kFlag);
      error.code() != ErrorCode::kUsage && flag != std::string::npos)
    report.message.replace(flag, kFlag.size(), "SET mvdb.approximate = on");
  return report;
}

void Backend::Fail(const std::exception_ptr& failure, char type) {
  Report report;
  unsigned status = 500;
  try {
    std::rethrow_exception(failure);
  } catch (const Error& error) {
    report = ReportOf(error);
    status = StatusOf(error.code());
    if (status == 500) Log(LogLevel::kError, "{}", error.what());
  } catch (const std::bad_alloc&) {
    report = {"ERROR", "53200", std::string(kOutOfMemory)};
  } catch (const std::exception& error) {
    Log(LogLevel::kError, "internal error: {}", error.what());
    report = {"ERROR", "XX000", std::string(kOwnFault)};
  }
  AppendReport(report, out_);
  Account(report.sqlstate,
          report.sqlstate == "57014" && status == 503 ? Metrics::kClientLeft : status);
  const bool is_simple = script_ || type == 'Q' || type == 'F' || type == 'S';
  script_.reset();
  session_->Fail();
  is_output_due_ = skips_to_sync_ = true;
  if (is_simple) Ready();
}

void Backend::Account(std::string_view what, unsigned status) {
  const double seconds = std::exchange(since_message_, {}).Seconds();
  service_->metrics.CountRequest(status, seconds);
  if (service_->settings.log_requests)
    Log(LogLevel::kInfo, "postgres {} {} {:.3f} ms", Quoted(what), status, seconds * 1000);
}

/// A connection that holds nothing may stay for ever, as those of a pool do.
std::optional<std::chrono::milliseconds> Backend::Patience(bool is_inside_message) const {
  const std::chrono::milliseconds usual(service_->settings.idle_timeout_ms);
  if (!session_ || is_inside_message || session_->is_copying_in()) return usual;
  const TransactionState& transaction = session_->transaction();
  if (transaction.status() == TransactionState::Status::kImplicit && is_ready_)
    return session_->has_open_cursor() ? std::optional(usual) : std::nullopt;
  const std::chrono::milliseconds asked(transaction.variables()->idle_timeout_ms());
  if (asked.count() > 0) return transaction.has_turn() ? std::min(asked, usual) : asked;
  return transaction.has_turn() || transaction.has_snapshot() || session_->has_open_cursor()
             ? std::optional(usual)
             : std::nullopt;
}

/// Most drivers begin a transaction unasked, so one that has only read loses no more than its
/// snapshot.
bool Backend::OutlastSilence(bool is_inside_message) {
  if (!session_ || is_inside_message || session_->is_copying_in()) {
    End("08P01", "a message did not arrive in time" + RaiseHint("idle_timeout_ms"));
    return false;
  }
  TransactionState& transaction = session_->transaction();
  if (transaction.has_turn() || session_->has_open_cursor() ||
      transaction.variables()->idle_timeout_ms() > 0) {
    End("25P03",
        "terminating connection due to idle-in-transaction timeout; its transaction is rolled "
        "back, and its cursors are closed");
    return false;
  }
  session_->ClosePortal("");
  transaction.ReleaseSnapshot();
  return true;
}

bool Backend::is_at_rest() const {
  return !session_ || (is_ready_ && !session_->transaction().has_turn());
}

void Backend::End(std::string_view sqlstate, const std::string& cause) {
  AppendReport({"FATAL", sqlstate, cause}, out_);
  is_output_due_ = has_ended_ = true;
}

void Backend::Cancel() {
  if (session_) session_->cancellation().Cancel();
}

}  // namespace mvdb::postgres
