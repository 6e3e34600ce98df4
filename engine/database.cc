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
#include "engine/inspecting/inspection.h"
#include "engine/worlds/world_listing.h"

namespace mvdb {
namespace {

/// A generation with what is derived from it. Whoever holds one keeps it on disk.
struct OpenGeneration {
  OpenGeneration(const std::filesystem::path& path, const Settings& settings,
                 std::shared_ptr<HotTier> hot)
      : generation(path, std::move(hot)), preparer(generation, settings) {}

  Generation generation;
  QueryPreparer preparer;
};

std::vector<Answer> RankedAnswers(QueryExecution& execution, const Heading& heading,
                                  const Request& request) {
  AnswerRanking ranking(request.limit, heading, execution.budget());
  execution.ForEachAnswer([&](Answer& answer) { ranking.Add(answer); });
  return ranking.Finish();
}

}  // namespace

class Database::State {
 public:
  State(std::filesystem::path path, Settings settings)
      : path_(std::move(path)),
        settings_(std::move(settings)),
        hot_(std::make_shared<HotTier>(HotBytes(settings_))),
        current_(std::make_shared<OpenGeneration>(path_, settings_, hot_)) {}

  const Settings& settings() const { return settings_; }
  const HotTier& hot() const { return *hot_; }

  std::shared_ptr<const OpenGeneration> Current() const {
    const std::lock_guard lock(current_mutex_);
    return current_;
  }

  /// Times `work(execution)` on the current generation. It returns a Summary, or something that
  /// extends one.
  template <typename Work>
  auto Timed(const Request& request, Work work) const {
    const Stopwatch watch;
    const auto open = Current();
    QueryExecution execution(open->generation, open->preparer, settings_, request);
    auto outcome = work(execution);
    outcome.elapsed_ms = watch.Seconds() * 1000;
    return outcome;
  }

  std::uint64_t Reload(const Cancellation* cancellation) {
    const std::lock_guard reloading(reload_mutex_);
    const std::shared_ptr<const OpenGeneration> serving = Current();
    if (serving->generation.IsNewest()) return serving->generation.number();
    std::shared_ptr<const OpenGeneration> next =
        std::make_shared<OpenGeneration>(path_, settings_, hot_);
    const std::uint64_t number = VerifyGeneration(next->generation, cancellation).generation;
    serving->generation.NoteVerified(next->generation);
    const std::lock_guard lock(current_mutex_);
    current_.swap(next);  // The old one closes once the lock is released and its queries end.
    return number;
  }

 private:
  std::filesystem::path path_;
  Settings settings_;
  std::shared_ptr<HotTier> hot_;
  std::mutex reload_mutex_;
  mutable std::mutex current_mutex_;
  std::shared_ptr<const OpenGeneration> current_;
};

Database::Database(const std::filesystem::path& path, const Settings& settings) {
  Validate(settings);
  state_ = std::make_unique<State>(path, settings);
}

Database::Database(Database&&) noexcept = default;
Database& Database::operator=(Database&&) noexcept = default;
Database::~Database() = default;

Result Database::Query(const Request& request) const {
  return state_->Timed(request, [&](QueryExecution& execution) {
    Heading heading = execution.heading();
    std::vector<Answer> answers = RankedAnswers(execution, heading, request);
    return Result{std::move(heading), execution.Summarise(answers.size()), std::move(answers)};
  });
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
      execution.ForEachAnswer(send);
    }
    return execution.Summarise(count);
  });
}

Explanations Database::Explain(const ExplainRequest& request) const {
  return state_->Timed(
      request, [&](QueryExecution& execution) { return ExplainAnswers(execution, request); });
}

Result Database::Review(const ReviewRequest& request) const {
  return state_->Timed(
      ReviewQuery(request, state_->Current()->generation),
      [&](QueryExecution& execution) { return ListForReview(execution, request); });
}

QueryPlan Database::Plan(const Request& request) const {
  return state_->Timed(request, PlanQuery);
}

WorldSummary Database::Map(const WorldRequest& request, WorldSink& sink) const {
  return state_->Timed(
      request, [&](QueryExecution& execution) { return ListBestWorld(execution, request, sink); });
}

WorldSummary Database::Sample(const WorldRequest& request, WorldSink& sink) const {
  WorldRequest seeded = request;
  if (!seeded.seed) seeded.seed = std::random_device()();
  return state_->Timed(
      seeded, [&](QueryExecution& execution) { return ListRandomWorlds(execution, seeded, sink); });
}

Schema Database::GetSchema() const {
  const auto open = state_->Current();
  return {open->generation.number(), open->generation.manifest().model.text,
          DescribeRelations(open->generation), ModelWarnings(open->generation)};
}

Status Database::GetStatus() const {
  const HotInfo hot = GetHotInfo();
  Status status = DescribeGeneration(state_->Current()->generation, state_->settings());
  status.hot = hot;
  return status;
}

HotInfo Database::GetHotInfo() const {
  const HotTierStats stats = state_->hot().stats();
  return {stats.mapped_bytes, stats.budget_bytes, stats.records,
          stats.hits,         stats.misses,       stats.evictions};
}

std::uint64_t Database::generation() const {
  return state_->Current()->generation.number();
}

VerifyReport Database::Verify(const Cancellation* cancellation) const {
  return VerifyGeneration(state_->Current()->generation, cancellation);
}

std::uint64_t Database::Reload(const Cancellation* cancellation) {
  return state_->Reload(cancellation);
}

}  // namespace mvdb
