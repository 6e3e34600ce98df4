#include "storage/sources/databases/postgres_reader.h"

#include <libpq-fe.h>
#include <poll.h>

#include <array>
#include <utility>
#include <vector>

#include "base/text.h"
#include "base/unicode.h"
#include "storage/sources/databases/result_feeder.h"

namespace mvdb {
namespace {

using PgResult = std::unique_ptr<PGresult, decltype(&PQclear)>;

/// libpq's complaints about a malformed URL quote parts of it, which may be the password.
void CheckUrl(const std::string& url) {
  if (url.find_first_of("=:@/") == std::string::npos) return;  // Empty, or a database's name.
  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options(
      PQconninfoParse(url.c_str(), nullptr), PQconninfoFree);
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
    handle_.reset(PQconnectdbParams(keys.data(), values.data(), 1));
    if (PQstatus(get()) != CONNECTION_OK) Lost();
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  ~Connection() {
    if (PQtransactionStatus(get()) != PQTRANS_ACTIVE) return;
    const std::unique_ptr<PGcancel, decltype(&PQfreeCancel)> cancel(PQgetCancel(get()),
                                                                    PQfreeCancel);
    std::array<char, 256> ignored{};
    PQcancel(cancel.get(), ignored.data(), ignored.size());
  }

  PGconn* get() const { return handle_.get(); }

  /// The outcome of a command that `sent` says was sent. A COPY is left open.
  PgResult Finish(int sent) {
    if (sent == 0) Lost();
    PgResult last(nullptr, PQclear);
    while (PQresultStatus(last.get()) != PGRES_COPY_OUT) {
      while (PQisBusy(get()) != 0) Receive();
      PgResult next(PQgetResult(get()), PQclear);
      if (!next) break;
      if (PQresultStatus(next.get()) == PGRES_FATAL_ERROR) {
        const char* const message = PQresultErrorField(next.get(), PG_DIAG_MESSAGE_PRIMARY);
        if (message == nullptr) Lost();
        throw Error(ErrorCode::kData, "PostgreSQL says: " + Printable(Sanitized(message)));
      }
      last = std::move(next);
    }
    return last;
  }

  /// False at the end of the COPY.
  bool NextRow(std::vector<ResultFeeder::Cell>& cells) {
    char* bytes = nullptr;
    int size = 0;
    while ((size = PQgetCopyData(get(), &bytes, 1)) == 0) Receive();
    if (size < -1) Lost();
    const std::unique_ptr<char, decltype(&PQfreemem)> owner(bytes, PQfreemem);
    if (size > 0) SplitRow({bytes, static_cast<std::size_t>(size)}, cells);
    return size > 0;
  }

 private:
  void Receive() {
    budget_->Poll();
    pollfd readable{PQsocket(get()), POLLIN, 0};
    poll(&readable, 1, 50);
    if (PQconsumeInput(get()) == 0) Lost();
  }

  [[noreturn]] void Lost() const {
    throw Error(ErrorCode::kIo,
                "cannot read from PostgreSQL: " + Sanitized(Trim(PQerrorMessage(get()))));
  }

  Budget* budget_;
  std::unique_ptr<PGconn, decltype(&PQfinish)> handle_{nullptr, PQfinish};
};

PostgresReader::PostgresReader(const std::string& url, Budget& budget)
    : connection_(std::make_unique<Connection>(url, budget)) {
  // Floats keep all their digits, and the connection may idle while other relations are grounded.
  connection_->Finish(
      PQsendQuery(connection_->get(),
                  "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET extra_float_digits = 3; "
                  "SET idle_in_transaction_session_timeout = 0"));
}

PostgresReader::~PostgresReader() = default;

void PostgresReader::Read(std::string_view sql, TableLoader& loader) {
  const std::string select(sql.substr(0, sql.find_last_not_of("; \t\r\n") + 1));
  PGconn* const server = connection_->get();
  // Preparing it proves that it is one whole statement, and gives its columns.
  connection_->Finish(PQsendPrepare(server, "", select.c_str(), 0, nullptr));
  const PgResult description = connection_->Finish(PQsendDescribePrepared(server, ""));
  std::vector<std::string> header;
  std::vector<ResultFeeder::Cell> cells;
  for (int field = 0; field < PQnfields(description.get()); ++field) {
    constexpr std::array<Oid, 3> kFractionalTypes{700, 701,
                                                  1700};  // real, double precision, numeric
    header.emplace_back(PQfname(description.get(), field));
    cells.push_back(
        {{}, std::ranges::count(kFractionalTypes, PQftype(description.get(), field)) > 0});
  }
  ResultFeeder feeder("postgres " + Quoted(select), header, loader);
  connection_->Finish(PQsendQuery(server, ("COPY (" + select + "\n) TO STDOUT").c_str()));
  while (connection_->NextRow(cells)) feeder.Add(cells);
  connection_->Finish(1);
  feeder.Flush();
}

}  // namespace mvdb
