#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>

#include "change.h"
#include "error.h"
#include "explanation.h"
#include "export.h"
#include "query_plan.h"
#include "request.h"
#include "settings.h"
#include "status.h"
#include "world.h"

namespace mvdb {

enum class OpenMode : std::uint8_t { kReadOnly, kWritable };

/// A stored database. Every method may be called from any thread at any time, and reports a failure
/// by throwing an Error. A query runs on the version that was current when it started.
class MVDB_EXPORT Database : public Changeable {
 public:
  /// Opens the newest generation with its changes. A process that asks one query does best with
  /// `hot_bytes` = 0.
  explicit Database(const std::filesystem::path& path, const Settings& settings = {});
  /// One process at a time has a database writable, and none can build it meanwhile. A database of
  /// format 1 or 2 is first rebuilt in the current format, under `settings`.
  Database(const std::filesystem::path& path, const Settings& settings, OpenMode mode,
           const Cancellation* cancellation = nullptr);
  Database(Database&&) noexcept;
  Database& operator=(Database&&) noexcept;
  virtual ~Database();

  Result Query(const Request& request) const;

  /// Hands each answer to `sink` as it is computed, in no set order unless the heading says
  /// `ordered`. With a limit, the answers come at the end, since any of them could still be
  /// displaced.
  Summary Stream(const Request& request, AnswerSink& sink) const;

  /// The current version, for several queries that must agree.
  Reader Read() const;

  /// The answers with what lies behind each.
  Explanations Explain(const ExplainRequest& request) const;
  /// Runs the joins and checks the evidence, but only plans how to solve the answers.
  QueryPlan Plan(const Request& request) const;
  /// The tuples whose verdicts would remove the most uncertainty, best first. After its own values,
  /// each has its `gain`: an estimate of the variance that it removes, over the whole relation.
  Result Review(const ReviewRequest& request) const;

  /// Hands `sink` the most likely world. Among equally likely ones, the choice is always the same.
  WorldSummary Map(const WorldRequest& request, WorldSink& sink) const;
  /// Hands `sink` independent random worlds. A seed repeats them on the same generation.
  WorldSummary Sample(const WorldRequest& request, WorldSink& sink) const;

  /// Commits a change, and returns once it is on disk.
  ChangeReport Apply(const Change& change) override;

  /// Waits for the open transaction, if there is one, for up to `query_timeout_ms` or a shorter
  /// `timeout_ms`.
  Transaction Begin(const Cancellation* cancellation = nullptr, std::int64_t timeout_ms = 0);

  /// Folds the changes so far into a new generation, and waits for that. A writer also does it
  /// unasked, in the background.
  void Fold(const Cancellation* cancellation = nullptr);

  /// Takes in what another process has committed or folded since, and returns the version. It is
  /// cheap enough to call many times a second. Unlike Reload, it ignores builds and rebuilds.
  std::uint64_t Follow();

  Schema GetSchema() const;
  Status GetStatus() const;
  /// The hot tier's counters alone, which cost no read.
  HotInfo GetHotInfo() const;
  /// The same for the changes.
  ChangeInfo GetChangeInfo() const;
  std::uint64_t generation() const;

  /// Reads and checks every record of the open generation.
  VerifyReport Verify(const Cancellation* cancellation = nullptr) const;

  /// Switches to the newest generation and its changes, once it has passed Verify, and returns its
  /// number. On a failure the old one stays. Takes as long as reading the whole generation.
  std::uint64_t Reload(const Cancellation* cancellation = nullptr);

 private:
  class __attribute__((visibility("hidden"))) State;
  std::unique_ptr<State> state_;
};

}  // namespace mvdb
