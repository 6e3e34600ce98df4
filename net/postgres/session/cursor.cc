#include "net/postgres/session/cursor.h"

#include <algorithm>
#include <utility>

#include "engine/answering/listing/answer_ranking.h"
#include "net/serving/service.h"
#include "query/sql/literals.h"

namespace mvdb::postgres {

/// Takes the answers from the query, ranks them if they are few, and passes them to the fetch under
/// way or else keeps them.
class Cursor::Relay final : public AnswerSink {
 public:
  explicit Relay(Cursor& cursor) : cursor_(&cursor) {}

  void Begin(const Heading& heading) override {
    cursor_->heading_ = heading;
    may_rank_ = !heading.ordered;
    if (cursor_->sink_ != nullptr) cursor_->sink_->Begin(heading);
  }

  void Add(const Answer& answer) override {
    if (!may_rank_) return Pass(answer);
    held_.push_back(answer);
    if (held_.size() > kMostRanked) Release();
  }

  void Flush() override {
    if (cursor_->sink_ != nullptr && !may_rank_) cursor_->sink_->Flush();
  }

  void Release() {
    may_rank_ = false;
    std::ranges::sort(held_, [&](const Answer& a, const Answer& b) {
      return Precedes(a, b, cursor_->heading_.types);
    });
    if (cursor_->sink_ == nullptr && cursor_->answers_.empty())
      return held_.swap(cursor_->answers_);
    for (const Answer& answer : std::exchange(held_, {})) Pass(answer);
  }

 private:
  void Pass(const Answer& answer) {
    Cursor& cursor = *cursor_;
    if (cursor.sink_ == nullptr) return cursor.answers_.push_back(answer);
    cursor.sink_->Add(answer);
    ++cursor.position_;
    if (--cursor.wanted_ > 0) return;
    cursor.HandOver(false);
    if (cursor.sink_ == nullptr) throw Error(ErrorCode::kCancelled, "cancelled");
    if (Budget* budget = ThreadBudget()) budget->Restart();
  }

  Cursor* cursor_;
  bool may_rank_ = false;
  std::vector<Answer> held_;
};

Cursor::Cursor(Reader reader, Request request, const Settings& settings,
               std::atomic<std::int64_t>& threads)
    : reader_(std::move(reader)),
      request_(std::move(request)),
      settings_(&settings),
      threads_(&threads) {}

Cursor::~Cursor() {
  if (!thread_.joinable()) return;
  sink_ = nullptr;
  HandOver(true);
  thread_.join();
  --*threads_;
}

void Cursor::Run(const Request& request) {
  Relay relay(*this);
  Summary summary = reader_.Stream(request, relay);
  relay.Release();
  summary_ = std::move(summary);
  is_whole_ = true;
}

/// Many clients write their values into the text, and planning takes longer than a lookup. So the
/// query is first tried without them, and again as it is only if there is something to say about
/// it.
bool Cursor::RunInSlice() {
  const auto run = [&](Request& request) {
    answers_.clear();
    is_whole_ = false;
    summary_.reset();
    return TryInSlice(*settings_, request, [&] { Run(request); });
  };
  std::optional<Request> general =
      request_.query.size() <= kLongestInSlice ? sql::WithoutLiterals(request_) : std::nullopt;
  try {
    if (general && (!run(*general) || summary_->warning.empty())) return is_whole_;
  } catch (const Error&) {
    general.reset();
  }
  return run(request_);
}

bool Cursor::IsQuick() {
  if (!std::exchange(was_tried_, true) && !RunInSlice()) answers_ = {};
  return is_whole_ && answers_.size() - next_ <= kMostRanked;
}

void Cursor::Gather() {
  was_tried_ = true;
  Run(request_);
}

void Cursor::HandOver(bool to_query) {
  std::unique_lock lock(mutex_);
  is_querys_turn_ = to_query;
  handed_over_.notify_one();
  handed_over_.wait(lock, [&] { return is_querys_turn_ != to_query; });
}

void Cursor::RunThread() {
  {
    std::unique_lock lock(mutex_);
    handed_over_.wait(lock, [&] { return is_querys_turn_; });
  }
  try {
    Run(request_);
  } catch (...) {
    failure_ = std::current_exception();
  }
  const std::lock_guard lock(mutex_);
  is_whole_ = true;
  is_querys_turn_ = false;
  handed_over_.notify_one();
}

void Cursor::Continue() {
  if (!thread_.joinable()) {
    if (*threads_ >= settings_->workers + settings_->max_queue)
      throw Error({ErrorCode::kLimit, "53000"},
                  "too many cursors of long queries are open" + RaiseHint("max_queue"));
    thread_ = std::thread(&Cursor::RunThread, this);
    ++*threads_;
  } else {
    sink_->Begin(heading_);
  }
  HandOver(true);
  if (!is_whole_) return;
  thread_.join();
  --*threads_;
}

std::uint64_t Cursor::Fetch(std::uint64_t count, AnswerSink& sink, std::int64_t waited_ms) {
  if (failure_) std::rethrow_exception(failure_);
  const std::uint64_t before = position_;
  was_tried_ = true;
  if (is_whole_) {
    sink.Begin(heading_);
    for (; next_ < answers_.size() && position_ - before < count; ++position_)
      sink.Add(answers_[next_++]);
  } else if (count > 0) {
    request_.waited_ms = waited_ms;
    sink_ = &sink;
    wanted_ = count;
    try {
      count == kAllRows && !thread_.joinable() ? Run(request_) : Continue();
    } catch (...) {
      failure_ = std::current_exception();
    }
    if (failure_) std::rethrow_exception(failure_);
  }
  return position_ - before;
}

std::optional<Summary> Cursor::TakeSummary() {
  return std::exchange(summary_, std::nullopt);
}

}  // namespace mvdb::postgres
