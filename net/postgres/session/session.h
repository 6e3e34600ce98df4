#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "net/postgres/session/portal.h"
#include "net/postgres/session/transaction_state.h"
#include "net/postgres/startup/handshake.h"
#include "net/serving/service.h"

namespace mvdb::postgres {

/// Where a message is being handled: on its connection's own thread, which must not be kept
/// waiting, or on a worker.
struct Lane {
  WorkerPool* pool = nullptr;
  Outbox* outbox = nullptr;
  std::int64_t waited_ms = 0;
};

/// What one client has made and begun, and the commands that act on it. Results are appended to
/// `out` as messages.
///
/// A method that takes a Lane returns false or null if it must run elsewhere. Nothing that the
/// client could see has then happened, and it is called again on a worker of `wanted_pool`. For one
/// thread at a time.
class Session {
 public:
  Session(Service& service, Shared& shared, const Login& login, std::string& out);

  /// The messages that follow the login, but for ReadyForQuery.
  void Greet();
  /// Reports the variables that have changed, and then the transaction's status.
  void AppendReady();

  /// Checks a statement, and finds the types of its parameters and columns.
  bool Prepare(Statement& statement, const Lane& lane);
  /// Whether that was done for the generation that is now served.
  bool IsCurrent(const Statement& statement) const {
    return !statement.heading || statement.heading->generation == service_->database->generation();
  }
  Portal MakePortal(const std::shared_ptr<Statement>& statement);
  /// Nothing if it gives no rows.
  std::optional<Shape> ShapeOf(const Statement& statement, const Variables& variables);

  /// Runs a portal for up to so many rows, and returns its tag. That is empty if it stopped there,
  /// or waits for the data of COPY.
  std::optional<std::string> Execute(Portal& portal, std::uint64_t rows, const Lane& lane);
  /// Ends an implicit transaction.
  bool Sync(const Lane& lane);
  /// Follows an error.
  void Fail();

  bool is_copying_in() const { return copy_in_.has_value(); }
  void AddCopyData(std::string_view bytes);
  std::optional<std::string> FinishCopy(const Lane& lane);

  // The empty name is that of the unnamed one, which a new one replaces.
  void AddStatement(const std::string& name, std::shared_ptr<Statement> statement);
  std::shared_ptr<Statement> FindStatement(const std::string& name) const;
  std::shared_ptr<Statement> GetStatement(const std::string& name) const;
  void CloseStatement(const std::string& name);
  void AddPortal(const std::string& name, Portal portal);
  /// A command may close its own portal, so the caller shares it.
  std::shared_ptr<Portal> GetPortal(const std::string& name) const;
  void ClosePortal(const std::string& name) { portals_.erase(name); }

  /// Throws in a failed transaction, unless the command is one that ends it.
  void RequireUsable(const Command& command) const;
  /// False unless it is a worker that may run long queries.
  bool MayRunLong(const Lane& lane);
  WorkerPool& wanted_pool() const { return *wanted_pool_; }

  TransactionState& transaction() { return transaction_; }
  const TransactionState& transaction() const { return transaction_; }
  /// Whether it has one that belongs to the transaction, or that keeps a thread.
  bool has_open_cursor() const;
  Cancellation& cancellation() { return key_.cancellation; }

 private:
  struct CopyIn {
    CopyFormat format;
    Description source;
    /// The place in the source of each column that comes.
    std::vector<std::size_t> places;
    std::string data;
  };

  // session.cc
  Request RequestFor(const Command& command);
  bool MayWrite(const Lane& lane);
  void RequireRightToWrite() const;
  std::optional<Description> Describe(Request& request, const Lane& lane);
  void Warn(std::string_view sqlstate, const std::string& lines);

  // session_commands.cc
  std::optional<std::string> RunChange(Portal& portal, const Lane& lane);
  std::optional<std::string> End(const Command& command, const Lane& lane);
  void Commit();
  void Rollback();
  void Set(const Command& command);
  static Heading HeadingOfShow(const Command& command);
  void Show(const Portal& portal);
  void CloseStatements();
  void Discard();

  // session_copy.cc
  std::optional<std::string> BeginCopy(Portal& portal, const Lane& lane);

  // session_queries.cc
  bool Open(Portal& portal, const Lane& lane);
  bool MayFetch(Portal& portal, const Lane& lane);
  /// Sends the rows of one portal in the way that another asks for.
  std::uint64_t Fetch(Portal& from, const Portal& to, std::uint64_t count, const Lane& lane);
  std::optional<std::string> RunQuery(Portal& portal, std::uint64_t rows, const Lane& lane);
  std::optional<std::string> Declare(Portal& portal, const Lane& lane);
  std::optional<std::string> RunFetch(Portal& portal, const Lane& lane);

  Service* service_;
  Shared* shared_;
  std::string* out_;
  Access access_;
  Shared::Key key_;
  TransactionState transaction_;
  std::shared_ptr<const Variables> reported_;
  std::map<std::string, std::shared_ptr<Statement>> statements_;
  std::size_t statement_bytes_ = 0;
  std::map<std::string, std::shared_ptr<Portal>> portals_;
  std::uint64_t portals_made_ = 0;
  std::optional<CopyIn> copy_in_;
  WorkerPool* wanted_pool_ = nullptr;
};

}  // namespace mvdb::postgres
