#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "export.h"
#include "frame.h"
#include "reader.h"
#include "request.h"

namespace mvdb {

/// Cells by the names of their columns. They are converted as those of a file are.
using NamedRow = std::map<std::string, Value>;

/// Rows of the source of a relation.
struct SourceRows {
  /// A file is read with the options of the source.
  using Rows = std::variant<std::vector<NamedRow>, Frame, std::filesystem::path>;

  /// `R#2` names the second source of `R`. Plain `R` inserts into the first, and deletes from all.
  std::string relation;
  Rows rows;
};

/// Deletes, then inserts, and then the INSERT, UPDATE and DELETE statements in `query`, which may
/// be empty. Its `timeout_ms` limits the whole change.
struct Change : Request {
  /// A row may name only some columns, and then stands for every row that agrees with it.
  std::vector<SourceRows> deletes;
  std::vector<SourceRows> inserts;
};

struct ChangeReport {
  /// That of the database afterwards. A transaction that touches no row leaves it as it is.
  std::uint64_t version = 0;
  /// An updated row counts as both.
  std::uint64_t inserted = 0;
  std::uint64_t deleted = 0;
  double elapsed_ms = 0;
  /// A line for each thing that is probably not meant, such as a verdict on no candidate.
  std::string warning;
};

/// The ways to spell a change, which a Database commits at once and a Transaction gathers.
class MVDB_EXPORT Changeable {
 public:
  virtual ChangeReport Apply(const Change& change) = 0;

  ChangeReport Insert(std::string relation, std::vector<NamedRow> rows);
  ChangeReport Delete(std::string relation, std::vector<NamedRow> rows);
  ChangeReport Execute(std::string sql, std::map<std::string, Value> params = {});

 protected:
  ~Changeable() = default;
};

/// Changes that are committed together or not at all. Other writers wait while it is open, and
/// readers do not see it. Any error ends it, as destruction does, and leaves nothing. If it has a
/// savepoint, an error only takes it back to the last.
///
/// It must not outlive its database. For one thread at a time.
class MVDB_EXPORT Transaction final : public Changeable {
 public:
  Transaction(Transaction&&) noexcept;
  Transaction& operator=(Transaction&&) noexcept;
  ~Transaction();

  /// Constraints are checked only by Commit, or by a statement that reads more than sources.
  ChangeReport Apply(const Change& change) override;

  /// Answers from the database as the changes so far would leave it.
  Result Query(const Request& request);
  /// The same database, for this request alone. It can be read only until the transaction ends.
  Reader Read(const Request& request);
  /// The version that it began from.
  std::uint64_t version();

  /// Marks the changes so far. Savepoints are numbered from 0.
  void Savepoint();
  /// Undoes the changes since a savepoint, and forgets the later ones.
  void RollbackTo(std::size_t savepoint);
  /// Forgets a savepoint and the later ones.
  void Release(std::size_t savepoint);

  /// Returns once the changes are on disk. It reports them all.
  ChangeReport Commit(const Cancellation* cancellation = nullptr);
  void Rollback() noexcept;
  bool is_open() const { return state_ != nullptr; }

 private:
  friend class Database;
  class __attribute__((visibility("hidden"))) State;
  explicit Transaction(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace mvdb
