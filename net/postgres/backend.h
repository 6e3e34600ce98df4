#pragma once

#include <chrono>
#include <optional>
#include <string>

#include "net/postgres/session/session.h"

namespace mvdb::postgres {

/// The server's side of one connection, as the chapter "Message Flow" of PostgreSQL's manual has
/// it. It turns the client's bytes into its own, and knows no socket. For one thread at a time, but
/// for Cancel and is_cancelled.
class Backend {
 public:
  /// What it needs next.
  enum class Need : std::uint8_t {
    kInput,
    /// Another call, once the output has gone and others have had their turn.
    kPause,
    /// A call of Work on `wanted_pool`, or else of GiveUp.
    kWorker,
    /// TLS, once the output has gone, and then a call of SetCertificateHash.
    kTls,
    kClose
  };

  Backend(Service& service, Shared& shared, bool is_over_limit);

  /// Handles whole messages from the front of `input`, for a few milliseconds at most.
  Need Advance(std::string& input);
  /// Finishes `outbox`.
  void Work(Outbox& outbox);
  /// Fails the message that waits for a worker. The queue is full, or else the message has waited
  /// too long or was cancelled.
  void GiveUp(bool is_queue_full);
  /// How long it may wait, or 0 for any time.
  std::int64_t WaitLimitMs() const;
  /// Safe to call while a worker runs.
  bool is_cancelled() { return session_->cancellation().cancelled(); }
  WorkerPool& wanted_pool() const { return session_->wanted_pool(); }
  void SetCertificateHash(std::string hash) { handshake_.SetCertificateHash(std::move(hash)); }

  /// Moves what should be sent now to `output`, which is empty.
  void TakeOutput(std::string& output);

  /// How long the client may be silent, if there is a limit.
  std::optional<std::chrono::milliseconds> Patience(bool is_inside_message) const;
  /// Follows such a silence. False if the connection must end.
  bool OutlastSilence(bool is_inside_message);
  /// Whether it holds nothing that a stop of the server should wait for.
  bool is_at_rest() const;
  /// Says why the connection ends.
  void End(std::string_view sqlstate, const std::string& cause);
  void Cancel();

 private:
  static constexpr std::size_t kLongestParsedAtOnce = 16 << 10;

  /// What is left of a Query message.
  struct Script {
    std::string text;
    /// The bytes and the characters that are behind it.
    std::size_t next = 0;
    std::size_t characters = 0;
    /// The statement under way, and its tag once it has run.
    std::optional<Portal> portal;
    std::string tag;
  };

  // backend.cc
  Need Greet(const Message& message);
  /// False if it needs a worker. It is then called again with the same message.
  bool Handle(const Message& message, const Lane& lane);
  bool Dispatch(const Message& message, const Lane& lane);
  bool HandleCopy(const Message& message, const Lane& lane);
  bool RunScript(const Lane& lane);
  /// Parses the next statement that is not empty. `characters` counts those of the message before
  /// `text`.
  std::shared_ptr<Statement> TakeCommand(std::string_view& text, std::size_t& characters);
  void Complete(const std::string& tag);
  void Ready();
  void Fail(const std::exception_ptr& failure, char type);
  Report ReportOf(const Error& error);
  void Account(std::string_view what, unsigned status);

  // extended_query.cc
  bool Parse(FieldReader fields, const Lane& lane);
  void Bind(FieldReader fields);
  void Describe(FieldReader fields);
  bool Execute(FieldReader fields, const Lane& lane);
  void CloseNamed(FieldReader fields);

  Service* service_;
  Shared* shared_;
  Handshake handshake_;
  std::optional<Session> session_;
  std::string out_;
  bool is_output_due_ = false;
  bool has_ended_ = false;

  /// The message that waits for a worker.
  std::optional<std::pair<char, std::string>> pending_;
  Stopwatch since_message_;
  std::optional<Script> script_;
  /// After an error in an extended query.
  bool skips_to_sync_ = false;
  /// Whether ReadyForQuery has followed the last message.
  bool is_ready_ = false;
  /// The statement in which an error has its position.
  std::shared_ptr<const Statement> current_;
};

}  // namespace mvdb::postgres
