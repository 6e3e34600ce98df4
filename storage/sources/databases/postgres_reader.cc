#include "storage/sources/databases/postgres_reader.h"

#include <libpq-fe.h>
#include <poll.h>

#include <array>
#include <optional>
#include <utility>
#include <vector>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "storage/sources/databases/libpq.h"
#include "storage/sources/databases/result_feeder.h"

namespace mvdb {
namespace {

using PgResult = std::unique_ptr<PGresult, decltype(&PQclear)>;

/// libpq's complaints about a malformed URL quote parts of it, which may be the password.
void CheckUrl(const std::string& url) {
  if (url.find_first_of("=:@/") == std::string::npos) return;  // Empty, or a database's name.
  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options(
      Pq().conninfoParse(url.c_str(), nullptr), Pq().conninfoFree);
  bool is_sound = options != nullptr;
  for (const PQconninfoOption* option = options.get(); is_sound && option->keyword != nullptr;
       ++option) {
    const std::string_view key = option->keyword;
    const std::string_view value = option->val == nullptr ? "" : option->val;
    if (key == "host" || key == "dbname") is_sound = value.find('@', 1) == std::string_view::npos;
    if (key == "port") is_sound = value.find_first_not_of("0123456789,") == std::string_view::npos;
  }
  if (is_sound) return;
  throw Error(ErrorCode::kUsage,
              "--postgres takes a URL such as postgresql://user@host/database; percent-encode a "
              "password's punctuation, or put it in PGPASSWORD or ~/.pgpass");
}

std::string WithoutSemicolon(std::string_view sql) {
  return std::string(sql.substr(0, sql.find_last_not_of("; \t\r\n") + 1));
}

[[noreturn]] void ThrowRewritten() {
  throw Error(ErrorCode::kBusy,
              "a PostgreSQL table was truncated or rewritten while the build read it; build again");
}

/// Splits one row of COPY's text format.
void SplitRow(std::string_view line, std::vector<ResultFeeder::Cell>& cells) {
  constexpr std::string_view kEscapes = "bfnrtv";
  for (ResultFeeder::Cell& cell : cells) cell.text.clear();
  std::size_t field = 0;
  for (std::size_t i = 0; i + 1 < line.size(); ++i) {
    if (line[i] == '\t') {
      ++field;
    } else if (line[i] != '\\') {
      cells.at(field).text += line[i];
    } else if (const char c = line[++i]; c != 'N') {
      const std::size_t escape = kEscapes.find(c);
      cells.at(field).text += escape == std::string_view::npos ? c : "\b\f\n\r\t\v"[escape];
    }
  }
}

}  // namespace

/// Waits for the server in short steps, so that Ctrl-C and the build's time limit still work.
class PostgresReader::Connection {
 public:
  Connection(const std::string& url, Budget& budget) : budget_(&budget) {
    CheckUrl(url);
    // Later entries win, so the URL may set a timeout but not an encoding.
    const char* const timeout = std::getenv("PGCONNECT_TIMEOUT") == nullptr ? "10" : "";
    const std::array<const char*, 5> keys{"connect_timeout", "dbname", "client_encoding",
                                          "fallback_application_name"};
    const std::array<const char*, 5> values{timeout, url.c_str(), "UTF8", "mvdb"};
    handle_.reset(Pq().connectdbParams(keys.data(), values.data(), 1));
    if (Pq().status(get()) != CONNECTION_OK) Lost();
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  ~Connection() {
    if (Pq().transactionStatus(get()) != PQTRANS_ACTIVE) return;
    const std::unique_ptr<PGcancel, decltype(&PQfreeCancel)> cancel(Pq().getCancel(get()),
                                                                    Pq().freeCancel);
    std::array<char, 256> ignored{};
    Pq().cancel(cancel.get(), ignored.data(), ignored.size());
  }

  PGconn* get() const { return handle_.get(); }

  /// The outcome of a command that `sent` says was sent. A COPY is left open.
  PgResult Finish(int sent) {
    if (sent == 0) Lost();
    PgResult last(nullptr, Pq().clear);
    std::optional<std::string> refusal;
    while (Pq().resultStatus(last.get()) != PGRES_COPY_OUT) {
      while (Pq().isBusy(get()) != 0) Receive();
      PgResult next(Pq().getResult(get()), Pq().clear);
      if (!next) break;
      if (Pq().resultStatus(next.get()) == PGRES_FATAL_ERROR) {
        const char* const message = Pq().resultErrorField(next.get(), PG_DIAG_MESSAGE_PRIMARY);
        if (message == nullptr) Lost();
        if (!refusal) refusal = message;
      }
      last = std::move(next);
    }
    if (refusal)
      throw Error(ErrorCode::kData, "PostgreSQL says: " + Printable(Sanitized(*refusal)));
    return last;
  }

  PgResult Execute(const std::string& sql) { return Finish(Pq().sendQuery(get(), sql.c_str())); }

  /// Preparing it proves that it is one whole statement.
  void Prepare(const std::string& select) {
    Finish(Pq().sendPrepare(get(), "", select.c_str(), 0, nullptr));
  }

  /// Whether a table that this transaction has locked was emptied, rewritten or made after its
  /// snapshot, and so would read as empty. The catalogue is read as of the snapshot, and
  /// pg_relation_filenode as of now.
  bool MissesTable() {
    const PgResult found = Execute(
        "SELECT 1 FROM pg_catalog.pg_locks l LEFT JOIN pg_catalog.pg_class c ON c.oid = l.relation "
        "WHERE l.pid = pg_catalog.pg_backend_pid() AND l.locktype = 'relation' AND (c.oid IS NULL "
        "OR (c.relfilenode <> 0 AND c.relfilenode <> pg_catalog.pg_relation_filenode(c.oid)))");
    return Pq().ntuples(found.get()) > 0;
  }

  /// False at the end of the COPY.
  bool NextRow(std::vector<ResultFeeder::Cell>& cells) {
    char* bytes = nullptr;
    int size = 0;
    while ((size = Pq().getCopyData(get(), &bytes, 1)) == 0) Receive();
    if (size < -1) Lost();
    const std::unique_ptr<char, decltype(&PQfreemem)> owner(bytes, Pq().freemem);
    if (size > 0) SplitRow({bytes, static_cast<std::size_t>(size)}, cells);
    return size > 0;
  }

 private:
  void Receive() {
    budget_->Poll();
    pollfd readable{Pq().socket(get()), POLLIN, 0};
    poll(&readable, 1, 50);
    if (Pq().consumeInput(get()) == 0) Lost();
  }

  [[noreturn]] void Lost() const {
    throw Error(ErrorCode::kIo,
                "cannot read from PostgreSQL: " + Sanitized(Trim(Pq().errorMessage(get()))));
  }

  Budget* budget_;
  std::unique_ptr<PGconn, decltype(&PQfinish)> handle_{nullptr, Pq().finish};
};

/// Planning a statement locks all that it reads, partitions and the tables under views too, and
/// needs no more privilege than reading. But the snapshot is taken before the first lock is
/// granted, so it is taken again if a table changed in between.
PostgresReader::PostgresReader(const std::string& url, std::vector<std::string> statements,
                               Budget& budget)
    : connection_(std::make_unique<Connection>(url, budget)) {
  constexpr int kMostAttempts = 20;
  // Values are written the same way whatever the server's and the client's settings, and the
  // connection may idle while other relations are grounded.
  connection_->Execute(
      "SET extra_float_digits = 3; SET DateStyle = 'ISO, MDY'; SET TimeZone = 'UTC'; "
      "SET IntervalStyle = 'postgres'; SET bytea_output = 'hex'; "
      "SET idle_in_transaction_session_timeout = 0");
  for (int attempt = 0; attempt < kMostAttempts; ++attempt) {
    connection_->Execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
    for (const std::string& sql : statements) {
      connection_->Execute("SAVEPOINT planning");
      try {
        connection_->Prepare(WithoutSemicolon(sql));
        connection_->Execute("EXPLAIN " + WithoutSemicolon(sql));
      } catch (const Error& error) {
        if (error.code() != ErrorCode::kData) throw;
        connection_->Execute("ROLLBACK TO planning");  // Read reports it, at its own statement.
      }
      connection_->Execute("RELEASE planning");
    }
    if (!connection_->MissesTable()) return;
    connection_->Execute("ROLLBACK");
  }
  ThrowRewritten();
}

PostgresReader::~PostgresReader() = default;

void PostgresReader::Read(std::string_view sql, TableLoader& loader) {
  const std::string select = WithoutSemicolon(sql);
  PGconn* const server = connection_->get();
  connection_->Prepare(select);
  const PgResult description = connection_->Finish(Pq().sendDescribePrepared(server, ""));
  constexpr Oid kPaddedText = 1042;  // char(n), whose trailing spaces mean nothing
  std::vector<std::size_t> padded;
  std::vector<std::string> header;
  std::vector<ResultFeeder::Cell> cells;
  for (int field = 0; field < Pq().nfields(description.get()); ++field) {
    constexpr std::array<Oid, 3> kFractionalTypes{700, 701,
                                                  1700};  // real, double precision, numeric
    if (Pq().ftype(description.get(), field) == kPaddedText) padded.push_back(header.size());
    header.emplace_back(Pq().fname(description.get(), field));
    cells.push_back(
        {{}, std::ranges::count(kFractionalTypes, Pq().ftype(description.get(), field)) > 0});
  }
  ResultFeeder feeder("postgres " + Quoted(select), header, loader);
  connection_->Execute("COPY (" + select + "\n) TO STDOUT");
  while (connection_->NextRow(cells)) {
    for (const std::size_t field : padded)
      cells[field].text.erase(cells[field].text.find_last_not_of(' ') + 1);
    feeder.Add(cells);
  }
  connection_->Finish(1);
  if (connection_->MissesTable())
    ThrowRewritten();  // A function may read tables that no plan shows.
  feeder.Flush();
}

}  // namespace mvdb
