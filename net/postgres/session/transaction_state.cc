#include "net/postgres/session/transaction_state.h"

#include <algorithm>
#include <utility>

#include "base/text/text.h"
#include "net/postgres/wire/wire.h"

namespace mvdb::postgres {

TransactionState::TransactionState(Database& database, Variables initial)
    : database_(&database),
      initial_(std::make_shared<Variables>(std::move(initial))),
      committed_(initial_),
      variables_{initial_, initial_} {}

void TransactionState::Set(const std::string& name, const std::optional<std::string>& value,
                           bool is_local) {
  const bool is_mode = AsciiLower(name).starts_with("transaction_");
  const auto changed = [&](Variables copy) {
    if (name.empty()) return *initial_;
    value ? copy.Set(name, *value) : copy.Reset(name, *initial_);
    return copy;
  };
  Variables current = changed(*variables_.current);
  if (is_mode && has_worked_ && current.Get(name) != variables()->Get(name) &&
      current.Get(name) != "on")
    throw Refused("25001", "the modes of a transaction must be set before its first query");
  const bool has_begun = status_ != Status::kImplicit || has_worked_;
  if (!is_mode)
    has_begun ? current.TakeModes(*variables(), "") : current.TakeModes(current, "default_");
  variables_.current = std::make_shared<const Variables>(std::move(current));
  if (is_local || is_mode) return;
  Variables lasting = changed(*variables_.lasting);
  lasting.TakeModes(lasting, "default_");
  variables_.lasting = std::make_shared<const Variables>(std::move(lasting));
}

void TransactionState::RequireSameVersion(std::uint64_t version) const {
  if (version_.value_or(version) == version) return;
  throw Error(
      {ErrorCode::kBusy, "40001"},
      std::string(
          "could not serialize access, because another transaction has committed since this one ") +
          (snapshot_ ? "first read" : "was left idle") +
          ". Roll it back and run it again, or use the isolation level READ COMMITTED");
}

Reader TransactionState::ReaderFor(const Request& request) {
  has_worked_ = true;
  if (writing_) return writing_->Read(request);
  if (!variables()->keeps_snapshot()) return database_->Read();
  if (!snapshot_) {
    Reader newest = database_->Read();
    RequireSameVersion(newest.version());
    version_ = snapshot_.emplace(std::move(newest)).version();
  }
  return *snapshot_;
}

/// An implicit transaction goes on from the newest version, as its statements would on their own.
void TransactionState::TakeTurn(const Change& change) {
  const std::int64_t limit_ms = variables()->WaitLimitMs(true);
  Transaction begun = [&] {
    try {
      return database_->Begin(
          change.cancellation,
          limit_ms == 0 ? 0 : std::max<std::int64_t>(1, limit_ms - change.waited_ms));
    } catch (const Error& error) {
      throw error.code() == ErrorCode::kBusy ? NoTurn() : error;
    }
  }();
  has_worked_ = true;
  if (status_ == Status::kInBlock) RequireSameVersion(begun.version());
  for (std::size_t i = 0; i < savepoints_.size(); ++i) begun.Savepoint();
  writing_ = std::move(begun);
  snapshot_.reset();
}

ChangeReport TransactionState::Apply(const Change& change) {
  if (!writing_) TakeTurn(change);
  return writing_->Apply(change);
}

std::string TransactionState::Commit(const Cancellation* cancellation) {
  status_ = Status::kImplicit;
  std::string warning = writing_ ? writing_->Commit(cancellation).warning : "";
  committed_ = variables_.lasting;
  Rollback();
  return warning;
}

void TransactionState::Rollback() {
  status_ = Status::kImplicit;
  variables_ = {committed_, committed_};
  savepoints_.clear();
  has_worked_ = false;
  snapshot_.reset();
  version_.reset();
  writing_.reset();
}

/// Without a savepoint nothing can be saved, so other writers need not wait for the ROLLBACK.
void TransactionState::Fail() {
  if (savepoints_.empty()) Rollback();
  status_ = Status::kFailed;
}

void TransactionState::Savepoint(const std::string& name, std::uint64_t mark) {
  constexpr std::size_t kMostSavepoints = 1000;
  if (status_ == Status::kImplicit) throw Refused("25P01", "a savepoint needs a transaction block");
  if (savepoints_.size() == kMostSavepoints)
    throw Error(ErrorCode::kLimit, "a transaction has at most 1,000 savepoints at a time");
  if (writing_) writing_->Savepoint();
  savepoints_.push_back({name, variables_, mark});
}

std::size_t TransactionState::FindSavepoint(const std::string& name) const {
  if (status_ == Status::kImplicit) throw Refused("25P01", "a savepoint needs a transaction block");
  for (std::size_t i = savepoints_.size(); i-- > 0;) {
    if (savepoints_[i].name == name) return i;
  }
  throw Refused("3B001", "the transaction has no savepoint " + Quoted(name));
}

std::uint64_t TransactionState::RollbackTo(const std::string& name) {
  const std::size_t savepoint = FindSavepoint(name);
  if (writing_) writing_->RollbackTo(savepoint);
  savepoints_.resize(savepoint + 1);
  variables_ = savepoints_.back().variables;
  status_ = Status::kInBlock;
  return savepoints_.back().mark;
}

void TransactionState::Release(const std::string& name) {
  const std::size_t savepoint = FindSavepoint(name);
  if (writing_) writing_->Release(savepoint);
  savepoints_.resize(savepoint);
}

}  // namespace mvdb::postgres
