#include "mvdb/database.h"

#include <mutex>
#include <random>
#include <utility>
#include <vector>

#include "config/budgets.h"
#include "config/setting_table.h"
#include "engine/answering/answer_ranking.h"
#include "engine/answering/explainer.h"
#include "engine/answering/query_execution.h"
#include "engine/answering/query_planning.h"
#include "engine/answering/reviewing.h"
#include "engine/changing/follower.h"
#include "engine/changing/writer.h"
#include "engine/inspecting/inspection.h"
#include "engine/worlds/world_listing.h"

namespace mvdb {
namespace {

std::vector<Answer> RankedAnswers(QueryExecution& execution, const Heading& heading,
                                  const Request& request) {
  AnswerRanking ranking(request.limit, heading, execution.budget());
  execution.ForEachAnswer([&](Answer& answer) { ranking.Add(answer); });
  return ranking.Finish();
}

Result Answered(QueryExecution& execution, const Request& request) {
  Heading heading = execution.heading();
  std::vector<Answer> answers = RankedAnswers(execution, heading, request);
  return Result{std::move(heading), execution.Summarise(answers.size()), std::move(answers)};
}

/// Times `work(execution)`. It returns a Summary, or something that extends one.
template <typename Work>
auto TimedOn(const QueryPreparer& preparer, const Settings& settings, const Request& request,
             Work work, Purpose purpose = Purpose::kAnswers) {
  const Stopwatch watch;
  QueryExecution execution(preparer, settings, request, purpose);
  auto outcome = work(execution);
  outcome.elapsed_ms = watch.Seconds() * 1000;
  return outcome;
}

}  // namespace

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

  template <typename Work>
  auto Timed(const Request& request, Work work, Purpose purpose = Purpose::kAnswers) const {
    return TimedOn(*Current(), settings_, request, work, purpose);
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

Result Database::Query(const Request& request) const {
  return state_->Timed(request,
                       [&](QueryExecution& execution) { return Answered(execution, request); });
}

Summary Database::Stream(const Request& request, AnswerSink& sink) const {
  return state_->Timed(request, [&](QueryExecution& execution) {
    const Heading heading = execution.heading();
    sink.Begin(heading);
    std::uint64_t count = 0;
    const auto send = [&](const Answer& answer) {
      sink.Add(answer);
      ++count;
    };
    if (request.limit && !heading.ordered) {
      for (const Answer& answer : RankedAnswers(execution, heading, request)) send(answer);
    } else {
      execution.ForEachAnswer(send, [&] { sink.Flush(); });
    }
    return execution.Summarise(count);
  });
}

Explanations Database::Explain(const ExplainRequest& request) const {
  return state_->Timed(
      request, [&](QueryExecution& execution) { return ExplainAnswers(execution, request); },
      Purpose::kLineage);
}

Result Database::Review(const ReviewRequest& request) const {
  return state_->Timed(
      ReviewQuery(request, state_->Current()->snapshot()),
      [&](QueryExecution& execution) { return ListForReview(execution, request); },
      Purpose::kLineage);
}

QueryPlan Database::Plan(const Request& request) const {
  return state_->Timed(request, PlanQuery);
}

WorldSummary Database::Map(const WorldRequest& request, WorldSink& sink) const {
  return state_->Timed(
      request, [&](QueryExecution& execution) { return ListBestWorld(execution, request, sink); },
      Purpose::kLineage);
}

WorldSummary Database::Sample(const WorldRequest& request, WorldSink& sink) const {
  WorldRequest seeded = request;
  if (!seeded.seed) seeded.seed = std::random_device()();
  return state_->Timed(
      seeded, [&](QueryExecution& execution) { return ListRandomWorlds(execution, seeded, sink); },
      Purpose::kLineage);
}

Schema Database::GetSchema() const {
  const auto current = state_->Current();
  const Snapshot& snapshot = current->snapshot();
  return {snapshot.generation().number(), snapshot.manifest().model.text,
          DescribeRelations(snapshot), ModelWarnings(snapshot)};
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
  State(Writer& writer, const Settings& own, const Cancellation* cancellation)
      : OpenTransaction(writer, {.cancellation = cancellation}), settings(&own) {}

  /// Returns `work(state)`, and ends the transaction if that throws.
  static auto Guarded(std::unique_ptr<State>& state, auto work) {
    if (!state)
      throw Error(ErrorCode::kUsage,
                  "the transaction has ended, by a commit, a rollback or an error");
    try {
      return work(*state);
    } catch (...) {
      state.reset();
      throw;
    }
  }

  const Settings* settings;
};

Transaction Database::Begin(const Cancellation* cancellation) {
  return Transaction(
      std::make_unique<Transaction::State>(state_->writer(), state_->settings(), cancellation));
}

Transaction::Transaction(std::unique_ptr<State> state) : state_(std::move(state)) {}
Transaction::Transaction(Transaction&&) noexcept = default;
Transaction& Transaction::operator=(Transaction&&) noexcept = default;
Transaction::~Transaction() = default;

ChangeReport Transaction::Apply(const Change& change) {
  return State::Guarded(state_, [&](State& state) { return state.Apply(change); });
}

Result Transaction::Query(const Request& request) {
  return State::Guarded(state_, [&](State& state) {
    return TimedOn(*state.PrepareFor(request), *state.settings, request,
                   [&](QueryExecution& execution) { return Answered(execution, request); });
  });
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
