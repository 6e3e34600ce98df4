#include "mvdb/database.h"

#include <mutex>
#include <random>
#include <utility>
#include <vector>

#include "config/budgets.h"
#include "config/setting_table.h"
#include "engine/answering/timed.h"
#include "engine/changing/follower.h"
#include "engine/changing/writer.h"
#include "engine/explaining/explainer.h"
#include "engine/explaining/query_planning.h"
#include "engine/explaining/reviewing.h"
#include "engine/inspecting/inspection.h"
#include "engine/inspecting/verdict_rules.h"
#include "engine/inspecting/verification.h"
#include "engine/worlds/world_listing.h"

namespace mvdb {

class Database::State {
 public:
  State(const std::filesystem::path& path, Settings settings, OpenMode mode,
        const Cancellation* cancellation)
      : settings_(std::move(settings)), hot_(std::make_shared<HotTier>(HotBytes(settings_))) {
    const auto publish = std::bind_front(&State::Publish, this);
    if (mode == OpenMode::kWritable) {
      writer_.emplace(path, settings_, hot_, publish, cancellation);
    } else {
      follower_.emplace(path, hot_, publish);
    }
  }

  const Settings& settings() const { return settings_; }
  const HotTier& hot() const { return *hot_; }
  Follower* follower() { return follower_ ? &*follower_ : nullptr; }

  Writer& writer() {
    if (writer_) return *writer_;
    throw Error(ErrorCode::kUsage,
                "the database is open for reading only; open it as writable to change it");
  }

  /// Whoever holds it keeps its generation on disk.
  std::shared_ptr<const QueryPreparer> Current() const {
    const std::lock_guard lock(current_mutex_);
    return current_;
  }

  ChangeInfo DescribeChangesOf(const Snapshot& snapshot) const {
    ChangeInfo info = DescribeChanges(snapshot);
    if (writer_) writer_->Describe(info);
    return info;
  }

 private:
  /// One thread at a time calls it.
  void Publish(std::shared_ptr<const Snapshot> snapshot) {
    const std::shared_ptr<const QueryPreparer> last = Current();
    auto next = std::make_shared<const QueryPreparer>(std::move(snapshot), settings_,
                                                      last ? last->plans() : nullptr);
    const std::lock_guard lock(current_mutex_);
    current_ = std::move(next);
  }

  Settings settings_;
  std::shared_ptr<HotTier> hot_;
  mutable std::mutex current_mutex_;
  std::shared_ptr<const QueryPreparer> current_;
  // It has one of them.
  std::optional<Follower> follower_;
  std::optional<Writer> writer_;
};

Database::Database(const std::filesystem::path& path, const Settings& settings)
    : Database(path, settings, OpenMode::kReadOnly) {}

Database::Database(const std::filesystem::path& path, const Settings& settings, OpenMode mode,
                   const Cancellation* cancellation) {
  Validate(settings);
  state_ = std::make_unique<State>(path, settings, mode, cancellation);
}

Database::Database(Database&&) noexcept = default;
Database& Database::operator=(Database&&) noexcept = default;
Database::~Database() = default;

Reader Database::Read() const {
  return Reader(state_->Current());
}

Result Database::Query(const Request& request) const {
  return Read().Query(request);
}

Summary Database::Stream(const Request& request, AnswerSink& sink) const {
  return Read().Stream(request, sink);
}

Explanations Database::Explain(const ExplainRequest& request) const {
  return Timed(
      *state_->Current(), request,
      [&](QueryExecution& execution) { return ExplainAnswers(execution, request); },
      Purpose::kLineage);
}

Result Database::Review(const ReviewRequest& request) const {
  return Timed(
      *state_->Current(), ReviewQuery(request, state_->Current()->snapshot()),
      [&](QueryExecution& execution) { return ListForReview(execution, request); },
      Purpose::kLineage);
}

QueryPlan Database::Plan(const Request& request) const {
  return Timed(*state_->Current(), request, PlanQuery);
}

WorldSummary Database::Map(const WorldRequest& request, WorldSink& sink) const {
  return Timed(
      *state_->Current(), request,
      [&](QueryExecution& execution) { return ListBestWorld(execution, request, sink); },
      Purpose::kWorlds);
}

WorldSummary Database::Sample(const WorldRequest& request, WorldSink& sink) const {
  WorldRequest seeded = request;
  if (!seeded.seed) seeded.seed = std::random_device()();
  return Timed(
      *state_->Current(), seeded,
      [&](QueryExecution& execution) { return ListRandomWorlds(execution, seeded, sink); },
      Purpose::kWorlds);
}

Schema Database::GetSchema() const {
  const auto current = state_->Current();
  const Snapshot& snapshot = current->snapshot();
  return {snapshot.generation().number(), snapshot.manifest().model.text,
          DescribeRelations(snapshot),    ModelWarnings(snapshot),
          VerdictRulesOf(snapshot),       GetChangeInfo().writable};
}

Status Database::GetStatus() const {
  const HotInfo hot = GetHotInfo();
  const auto current = state_->Current();
  Status status = DescribeSnapshot(current->snapshot(), state_->settings());
  status.hot = hot;
  status.changes = state_->DescribeChangesOf(current->snapshot());
  return status;
}

ChangeInfo Database::GetChangeInfo() const {
  return state_->DescribeChangesOf(state_->Current()->snapshot());
}

HotInfo Database::GetHotInfo() const {
  const HotTierStats stats = state_->hot().stats();
  return {stats.mapped_bytes, stats.budget_bytes, stats.records,
          stats.hits,         stats.misses,       stats.evictions};
}

std::uint64_t Database::generation() const {
  return state_->Current()->snapshot().generation().number();
}

VerifyReport Database::Verify(const Cancellation* cancellation) const {
  return VerifyGeneration(state_->Current()->snapshot().generation(), cancellation);
}

std::uint64_t Database::Reload(const Cancellation* cancellation) {
  if (Follower* follower = state_->follower()) follower->Reload(cancellation);
  return generation();
}

std::uint64_t Database::Follow() {
  if (Follower* follower = state_->follower()) follower->Follow();
  return state_->Current()->snapshot().version();
}

ChangeReport Database::Apply(const Change& change) {
  OpenTransaction transaction(state_->writer(), change);
  transaction.Apply(change);
  return transaction.Commit(change);
}

void Database::Fold(const Cancellation* cancellation) {
  state_->writer().Fold(cancellation);
}

class Transaction::State : public OpenTransaction {
 public:
  using OpenTransaction::OpenTransaction;

  /// Returns `work(state)`. If that throws, the transaction goes back to its last savepoint, or
  /// ends.
  static auto Guarded(std::unique_ptr<State>& state, auto work) {
    if (!state)
      throw Error(ErrorCode::kUsage,
                  "the transaction has ended, by a commit, a rollback or an error");
    try {
      return work(*state);
    } catch (...) {
      state->savepoints() == 0 ? state.reset() : state->RollbackTo(state->savepoints() - 1);
      throw;
    }
  }
};

Transaction Database::Begin(const Cancellation* cancellation, std::int64_t timeout_ms) {
  return Transaction(std::make_unique<Transaction::State>(
      state_->writer(), Request{.timeout_ms = timeout_ms, .cancellation = cancellation}));
}

Transaction::Transaction(std::unique_ptr<State> state) : state_(std::move(state)) {}
Transaction::Transaction(Transaction&&) noexcept = default;
Transaction& Transaction::operator=(Transaction&&) noexcept = default;
Transaction::~Transaction() = default;

ChangeReport Transaction::Apply(const Change& change) {
  return State::Guarded(state_, [&](State& state) { return state.Apply(change); });
}

Reader Transaction::Read(const Request& request) {
  return State::Guarded(state_, [&](State& state) { return Reader(state.PrepareFor(request)); });
}

Result Transaction::Query(const Request& request) {
  return State::Guarded(
      state_, [&](State& state) { return Reader(state.PrepareFor(request)).Query(request); });
}

std::uint64_t Transaction::version() {
  return State::Guarded(state_, [](State& state) { return state.version(); });
}

void Transaction::Savepoint() {
  State::Guarded(state_, [](State& state) { state.Savepoint(); });
}

void Transaction::RollbackTo(std::size_t savepoint) {
  State::Guarded(state_, [&](State& state) { state.RollbackTo(savepoint); });
}

void Transaction::Release(std::size_t savepoint) {
  State::Guarded(state_, [&](State& state) { state.Release(savepoint); });
}

ChangeReport Transaction::Commit(const Cancellation* cancellation) {
  ChangeReport report = State::Guarded(
      state_, [&](State& state) { return state.Commit({.cancellation = cancellation}); });
  state_.reset();
  return report;
}

void Transaction::Rollback() noexcept {
  state_.reset();
}

ChangeReport Changeable::Insert(std::string relation, std::vector<NamedRow> rows) {
  return Apply({{}, {}, {{std::move(relation), std::move(rows)}}});
}

ChangeReport Changeable::Delete(std::string relation, std::vector<NamedRow> rows) {
  return Apply({{}, {{std::move(relation), std::move(rows)}}});
}

ChangeReport Changeable::Execute(std::string sql, std::map<std::string, Value> params) {
  return Apply({{std::move(sql), std::move(params)}});
}

}  // namespace mvdb
