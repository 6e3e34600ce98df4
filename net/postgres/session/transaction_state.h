#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "mvdb/database.h"
#include "net/postgres/session/variables.h"

namespace mvdb::postgres {

inline Error NoTurn() {
  return {ErrorCode::kBusy,
          "this change did not get its turn in time, because another transaction or a fold is "
          "still running"};
}

/// The transaction of one connection, and the variables that end with it. Outside a block that
/// BEGIN opens, it is implicit, and lasts until the client's next Sync or the end of its Query.
///
/// It reads the snapshot of its first query. Its first change takes the writer's turn, which it
/// keeps until it ends.
class TransactionState {
 public:
  /// As ReadyForQuery spells it.
  enum class Status : char { kImplicit = 'I', kInBlock = 'T', kFailed = 'E' };

  TransactionState(Database& database, Variables initial);

  Status status() const { return status_; }
  bool has_turn() const { return writing_.has_value(); }
  bool has_snapshot() const { return snapshot_.has_value(); }
  const std::shared_ptr<const Variables>& variables() const { return variables_.current; }

  /// Without a value it resets the variable, or with an empty name all of them.
  void Set(const std::string& name, const std::optional<std::string>& value, bool is_local);

  /// Once it has the turn, this can take as long as a change.
  Reader ReaderFor(const Request& request);
  /// Waits for the turn if it lacks it.
  ChangeReport Apply(const Change& change);
  /// Lets go of the snapshot. The transaction can go on only if nothing has been committed since.
  void ReleaseSnapshot() { snapshot_.reset(); }

  void Begin() { status_ = Status::kInBlock; }
  /// Returns the commit's warnings.
  std::string Commit(const Cancellation* cancellation);
  void Rollback();
  /// Follows an error in a block.
  void Fail();

  /// RollbackTo returns the `mark` that its savepoint was given.
  void Savepoint(const std::string& name, std::uint64_t mark);
  std::uint64_t RollbackTo(const std::string& name);
  void Release(const std::string& name);

 private:
  struct VariableSets {
    std::shared_ptr<const Variables> current;
    /// Without what SET LOCAL has set.
    std::shared_ptr<const Variables> lasting;
  };

  struct SavedState {
    std::string name;
    VariableSets variables;
    std::uint64_t mark = 0;
  };

  std::size_t FindSavepoint(const std::string& name) const;
  void RequireSameVersion(std::uint64_t version) const;
  void TakeTurn(const Change& change);

  Database* database_;
  Status status_ = Status::kImplicit;
  /// Those of the login, and those from before this transaction.
  std::shared_ptr<const Variables> initial_;
  std::shared_ptr<const Variables> committed_;
  VariableSets variables_;
  std::vector<SavedState> savepoints_;
  /// Whether it has read or written, after which its modes are fixed.
  bool has_worked_ = false;
  std::optional<Reader> snapshot_;
  /// That of what it has read.
  std::optional<std::uint64_t> version_;
  std::optional<Transaction> writing_;
};

}  // namespace mvdb::postgres
