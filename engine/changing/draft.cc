#include "engine/changing/draft.h"

#include <algorithm>
#include <numeric>

#include "config/tuning.h"
#include "engine/building/builder.h"
#include "engine/building/source_resolver.h"
#include "storage/columns/row_finder.h"

namespace mvdb {
namespace {

/// Some rows of a source of `snapshot`, whose pages `pager` reads.
TypedRows CopyRows(const Snapshot& snapshot, std::uint32_t table, std::span<const Row> rows,
                   Pager& pager, Budget& budget) {
  const Relation& source = *snapshot.Catalog()[table];
  TypedRows copy{table,
                 {},
                 {.rows = rows.size(), .parts = {{0, "the stored table " + source.name}}},
                 std::make_unique<StoredTexts>(snapshot.manifest().dictionary, pager, budget)};
  copy.cells.lines.resize(rows.size());
  for (const Column& column : source.columns) {
    copy.columns.push_back(static_cast<std::uint32_t>(copy.columns.size()));
    std::vector<Datum>& cells = copy.cells.columns.emplace_back(rows.size());
    ArrayReader(column.values, &pager).Gather(rows, [&](std::size_t i, Datum cell) {
      cells[i] = cell;
    });
  }
  return copy;
}

/// The cell with its text, if it has one, numbered by `texts`.
Datum CellIn(Texts& texts, const Relation& source, const TypedRows& rows, std::size_t row,
             std::size_t i) {
  const Datum cell = rows.cells.columns[i][row];
  const bool is_text = source.columns[rows.columns[i]].type == Type::kText && cell != kMissing;
  return is_text ? texts.Intern(rows.texts->Text(cell)) : cell;
}

}  // namespace

Draft::Draft(LiveModel& model, const WriterLock& lock, std::shared_ptr<const Snapshot> base,
             std::shared_ptr<HotTier> hot)
    : model_(&model), lock_(&lock), hot_(std::move(hot)), base_(std::move(base)) {
  StartFrom(base_);
}

void Draft::StartFrom(std::shared_ptr<const Snapshot> settled) {
  editor_.reset();
  pager_.reset();
  settled_ = std::move(settled);
  state_ = std::make_shared<Snapshot>(*settled_);
  editor_.emplace(*state_, pager_.emplace(*state_, unlimited_));
  changes_.clear();
}

std::shared_ptr<const Snapshot> Draft::Copy() const {
  const auto both =
      std::make_shared<std::pair<std::shared_ptr<PendingGeneration>, Snapshot>>(pending_, *state_);
  return {both, &both->second};
}

Draft::Saved Draft::Save() const {
  return {pending_, settled_, Copy(), editor_->journal(), changes_, origins_, warnings_};
}

void Draft::Restore(const Saved& saved) {
  StartFrom(saved.state);
  settled_ = saved.settled;
  pending_ = saved.pending;
  editor_->ResumeJournal(saved.journal);
  changes_ = saved.changes;
  origins_ = saved.origins;
  warnings_ = saved.warnings;
}

const Relation& Draft::SourceAt(std::uint32_t table) const {
  return state_->manifest().sources.at(table - state_->manifest().relations.size());
}

void Draft::CommitTexts(const StoredTexts& texts) {
  for (const std::string_view text : texts.own_texts()) editor_->AddText(text);
}

std::uint64_t Draft::Insert(const TypedRows& rows, bool by_append) {
  const Relation& source = SourceAt(rows.table);
  StoredTexts texts(state_->manifest().dictionary, *pager_, unlimited_);
  Origin origin{static_cast<Row>(source.rows)};
  std::vector<Datum> cells(source.columns.size(), kMissing);
  Progress progress("insert into " + source.name, "row");
  for (std::size_t row = 0; row < rows.cells.rows; ++row) {
    for (std::size_t i = 0; i < rows.columns.size(); ++i)
      cells[rows.columns[i]] = CellIn(texts, source, rows, row, i);
    progress.Advance(1);
    if (RowFinder(source, &*pager_).Find(cells)) continue;
    changes_.resize(state_->manifest().relations.size() + state_->manifest().sources.size());
    changes_[rows.table].added.push_back(editor_->AppendRow(rows.table, cells));
    Place place = rows.cells.PlaceOf(row);
    if (origin.places.parts.empty() || origin.places.parts.back().name != place.file)
      origin.places.parts.push_back({origin.places.lines.size(), std::move(place.file)});
    origin.places.lines.push_back(static_cast<std::uint32_t>(place.line));
  }
  const std::uint64_t count = origin.places.lines.size();
  if (count == 0) return 0;
  CommitTexts(texts);
  editor_->MarkSource(rows.table, by_append);
  origins_[rows.table].push_back(std::move(origin));
  return count;
}

std::uint64_t Draft::Delete(const TypedRows& rows) {
  const Relation& source = SourceAt(rows.table);
  StoredTexts texts(state_->manifest().dictionary, *pager_, unlimited_);
  RowFinder finder(source, &*pager_);
  std::vector<ColumnValue> wanted(rows.columns.size());
  std::vector<Row> found;
  std::uint64_t count = 0;
  for (std::size_t row = 0; row < rows.cells.rows; ++row, count += found.size()) {
    for (std::size_t i = 0; i < wanted.size(); ++i)
      wanted[i] = {rows.columns[i], CellIn(texts, source, rows, row, i)};
    found.clear();
    finder.FindAll(wanted, found);
    for (const Row own : found) {
      editor_->DeleteRow(rows.table, own);
      changes_.resize(state_->manifest().relations.size() + state_->manifest().sources.size());
      changes_[rows.table].removed.push_back(own);
    }
  }
  if (count > 0) editor_->MarkSource(rows.table, false);
  return count;
}

/// An append does that, even of no rows.
bool Draft::Widen(std::uint32_t table, Budget& budget) {
  const Relation& source = SourceAt(table);
  const Rule& rule = *model_->source_rules()[table - state_->manifest().relations.size()];
  bool is_narrow = false;
  for (std::size_t i = 0; i < rule.source_columns.size(); ++i)
    is_narrow = is_narrow ||
                source.columns.at(FindColumn(source, rule, i)).type != rule.source_columns[i].type;
  if (!is_narrow) return false;
  Frame none;
  for (const Column& column : source.columns) none.columns.push_back({column.name, Frame::Texts()});
  Rebuild(budget.cancellation(), {{source.name, std::move(none)}});
  return true;
}

void Draft::Repeat(const Snapshot& from, const Snapshot& to) {
  Pager pager(to, unlimited_);
  for (const Rule* rule : model_->source_rules()) {
    const std::uint32_t table = model_->TableOf(*rule);
    const std::size_t place = table - to.manifest().relations.size();
    const Relation& before = from.manifest().sources[place];
    const Relation& after = to.manifest().sources[place];
    if (after.deleted_rows > before.deleted_rows)
      Delete(CopyRows(to, table, RowsDeletedSince(before, after), pager, unlimited_));
    std::vector<Row> added;
    for (auto row = static_cast<Row>(before.rows); row < after.rows; ++row) {
      if (!after.IsDeleted(row)) added.push_back(row);
    }
    if (!added.empty()) Insert(CopyRows(to, table, added, pager, unlimited_));
  }
}

Place Draft::PlaceOf(std::uint32_t table, Row row) const {
  if (const auto origins = origins_.find(table); origins != origins_.end()) {
    const auto after = std::ranges::upper_bound(origins->second, row, {}, &Origin::first);
    if (after != origins->second.begin())
      return (after - 1)->places.PlaceOf(row - (after - 1)->first);
  }
  return {"the stored table " + SourceAt(table).name};
}

void Draft::Settle(Budget& budget, const Cancellation* cancellation) {
  try {
    if (!changes_.empty()) Propagate(budget, cancellation);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kLimit) throw;
    throw error.WithCause(
        error.cause() +
        ". A change has the settings of the build, so give such flags to mvdb rebuild first");
  }
}

void Draft::Propagate(Budget& budget, const Cancellation* cancellation) {
  const auto is_large = [](const RowChanges& own) { return own.size() > tuning.changed_rows; };
  if (std::ranges::any_of(changes_, is_large)) return Rebuild(cancellation);
  model_->PlanFor(*state_);
  bool is_done = false;
  {
    StoredTexts texts(state_->manifest().dictionary, *pager_, budget);
    Propagation work{model_,
                     settled_.get(),
                     state_.get(),
                     &*editor_,
                     &*pager_,
                     &texts,
                     &budget,
                     std::exchange(changes_, {}),
                     std::bind_front(&Draft::PlaceOf, this)};
    is_done = UpdateRelations(work) && UpdateIndex(work);
    CommitTexts(texts);
    if (is_done) std::ranges::move(work.warnings, std::back_inserter(warnings_));
  }
  const std::uint64_t own_bytes = state_->delta().bytes - (pending_ ? 0 : base_->delta().bytes);
  if (!is_done || std::cmp_greater(own_bytes, model_->settings().max_delta_bytes / 2))
    return Rebuild(cancellation);
  settled_ = std::make_shared<Snapshot>(*state_);
}

void Draft::Rebuild(const Cancellation* cancellation, std::map<std::string, Frame> appended) {
  const BudgetScope own_budget(nullptr);
  auto pending = std::make_unique<PendingGeneration>(*lock_);
  const History& before = base_->manifest().history;
  RebuildOptions options{{.settings = model_->settings(), .cancellation = cancellation}};
  options.append_frames = std::move(appended);
  BuildGeneration(model_->program(), options, {}, state_.get(),
                  {base_->version(), before.build, before.folds + 1}, *pending);
  auto generation = std::make_shared<Generation>(
      lock_->database(), LeaseGeneration(pending->path(), pending->number()), hot_);
  // The old generation is removed only once the new one has passed its checksums. This spares the
  // query that lets go of it last from reading them.
  generation->VerifyChecksums();
  base_->generation().NoteVerified(*generation);
  StartFrom(std::make_shared<Snapshot>(std::move(generation)));
  origins_.clear();
  pending_ = std::move(pending);
}

void Draft::MoveToCopy() {
  if (pending_) return;
  pending_ = std::make_unique<PendingGeneration>(*lock_);
  CopyGeneration(base_->generation().path(), *pending_);
}

Commit Draft::Finish(std::uint64_t version) {
  editor_->SetVersion(version);
  return {version, editor_->TakeJournal()};
}

/// RocksDB opens its files by their paths, so the generation is opened again under its new name.
void Draft::Publish(std::uint64_t version,
                    const std::function<void(std::shared_ptr<const Snapshot>)>& publish) {
  const BudgetScope unmetered(nullptr);
  if (const std::uint64_t before = state_->version(); version > before)
    LogWriter(pending_->path(), before).Append(std::array{Finish(version)});
  std::exception_ptr failure;
  try {
    pending_->Publish();
  } catch (const Error&) {
    if (!pending_->is_published()) throw;
    failure = std::current_exception();
  }
  publish(
      std::make_shared<Snapshot>(*state_, std::make_shared<Generation>(lock_->database(), hot_)));
  if (failure) std::rethrow_exception(failure);
}

}  // namespace mvdb
