#include "engine/changing/writer.h"

#include <fmt/format.h>

#include "base/running/work.h"
#include "config/budgets.h"

namespace mvdb {

Writer::Writer(const std::filesystem::path& database, const Settings& settings,
               std::shared_ptr<HotTier> hot, const Committer::Publish& publish,
               const Cancellation* cancellation)
    : settings_(&settings),
      hot_(std::move(hot)),
      lock_(database),
      committer_(OpenSnapshot(database, hot_), publish),
      model_(committer_.Head()->manifest(), settings),
      queries_(settings),
      folder_(lock_, turns_, committer_, settings, hot_) {
  const std::shared_ptr<const Snapshot> first = committer_.Head();
  publish(first);
  if (!first->manifest().settings.empty()) return;
  Log(LogLevel::kInfo, "rebuilding {} in format {}, which takes changes", database.string(),
      kFormatVersion);
  Draft draft(model_, lock_, first, hot_);
  draft.Rebuild(cancellation);
  committer_.Switch(draft, first->version());
}

void Writer::Fold(const Cancellation* cancellation) {
  Budget budget({}, cancellation);
  const std::uint64_t version = committer_.Durable()->version();
  while (committer_.Durable()->manifest().history.version < version) folder_.Await(budget);
}

void Writer::Describe(ChangeInfo& info) const {
  info.writable = true;
  folder_.Describe(info);
}

OpenTransaction::OpenTransaction(Writer& writer, const Request& request) : writer_(&writer) {
  if (request.timeout_ms < 0) throw Error(ErrorCode::kUsage, "timeout_ms cannot be negative");
  Budget waiting = QueryBudget(*writer.settings_, request.cancellation, request.timeout_ms);
  waiting.Backdate(request.waited_ms);
  const auto is_full = [&] { return writer.HasDeltaOf(writer.settings_->max_delta_bytes); };
  try {
    while (is_full()) writer.folder_.Await(waiting);
    turn_.emplace(writer.turns_, waiting);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kTimeout) throw;
    throw Error(ErrorCode::kBusy, fmt::format("this change did not get its turn in time, because "
                                              "{}. Send it again later, or raise query_timeout_ms",
                                              is_full() ? "a fold is still running"
                                                        : "another transaction is still open"));
  }
  draft_.emplace(writer.model_, writer.lock_, writer.committer_.Head(), writer.hot_);
}

template <typename Work>
auto OpenTransaction::Metered(const Request& request, Work work) {
  Budget::Limits limits = writer_->model_.limits();
  if (request.timeout_ms > 0) limits.time_ms = {request.timeout_ms, "timeout_ms"};
  Budget budget(limits, request.cancellation);
  const BudgetScope scope(&budget);
  const QuietProgress quiet;
  return work(budget);
}

ChangeReport OpenTransaction::Apply(const Change& change) {
  const Stopwatch watch;
  ChangeReport report{draft_->base()->version()};
  Metered(change,
          [&](Budget& budget) { ApplyChange(change, *draft_, writer_->queries_, budget, report); });
  report_.inserted += report.inserted;
  report_.deleted += report.deleted;
  report.elapsed_ms = 1000 * watch.Seconds();
  return report;
}

std::shared_ptr<const QueryPreparer> OpenTransaction::PrepareFor(const Request& request) {
  const std::unique_ptr<QueryPreparer> live = Metered(request, [&](Budget& budget) {
    return writer_->queries_.PrepareFor(request, *draft_, budget);
  });
  return std::make_shared<QueryPreparer>(draft_->Copy(), live->settings(), live->plans());
}

void OpenTransaction::RequireSavepoint(std::size_t savepoint) const {
  if (savepoint >= savepoints_.size())
    throw Error(ErrorCode::kUsage, fmt::format("the transaction has no savepoint {}", savepoint));
}

void OpenTransaction::RollbackTo(std::size_t savepoint) {
  RequireSavepoint(savepoint);
  savepoints_.resize(savepoint + 1);
  draft_->Restore(savepoints_.back().first);
  report_ = savepoints_.back().second;
}

void OpenTransaction::Release(std::size_t savepoint) {
  RequireSavepoint(savepoint);
  savepoints_.resize(savepoint);
}

ChangeReport OpenTransaction::Commit(const Request& request) {
  savepoints_.clear();
  Metered(request, [&](Budget& budget) {
    draft_->Settle(budget, request.cancellation);
    budget.Poll();
  });
  const bool has_edits = report_.inserted + report_.deleted > 0;
  report_.version = draft_->base()->version() + (has_edits ? 1 : 0);
  report_.warning = fmt::to_string(fmt::join(draft_->warnings(), "\n"));
  if (draft_->has_new_generation()) writer_->folder_.Abandon();
  const std::shared_ptr<Committer::Group> group = writer_->committer_.Add(*draft_, has_edits);
  turn_.reset();
  draft_.reset();
  writer_->committer_.Await(group);
  if (writer_->HasDeltaOf(writer_->settings_->max_delta_bytes / 2)) writer_->folder_.Start();
  report_.elapsed_ms = 1000 * watch_.Seconds();
  return report_;
}

}  // namespace mvdb
