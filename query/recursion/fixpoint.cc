#include "query/recursion/fixpoint.h"

#include <fmt/format.h>

#include "base/text/text.h"
#include "config/tuning.h"

namespace mvdb {
namespace {

/// Whether its head can hold a value that is in no relation yet.
bool ComputesValues(const Rule& rule) {
  return std::ranges::any_of(rule.keys, [&](const Expr& key) {
    const auto has = [&](const Atom& atom) {
      return std::ranges::count(atom.arguments, key.index) > 0;
    };
    return key.op == Op::kSlot ? std::ranges::none_of(rule.body.atoms, has) : SlotsOf(key).any();
  });
}

/// A relation that is still growing is planned for as a large one with a few rows for each value.
Relation OutlineOf(Relation schema) {
  constexpr std::uint64_t kGrowingRows = 1 << 20;
  constexpr std::uint64_t kGrowingRun = 16;
  schema.rows = kGrowingRows;
  for (Column& column : schema.columns)
    column.stats = {.distinct = kGrowingRows / kGrowingRun,
                    .longest_run = kGrowingRun,
                    .typical_run = kGrowingRun};
  return schema;
}

}  // namespace

Rule OverCandidates(Rule rule) {
  std::erase_if(rule.body.negations, std::mem_fn(&Body::uncertain));
  for (Atom& atom : rule.body.atoms) atom.uncertain = false;
  rule.dependents.clear();
  return rule;
}

/// What follows by one rule from new rows at one of its atoms.
class Fixpoint::Consequence final : public Operator {
 public:
  Consequence(Fixpoint& fixpoint, const Rule& rule, std::size_t atom, Member& target)
      : fixpoint_(&fixpoint),
        target_(&target),
        rule_(OverCandidates(rule)),
        arguments_(rule.body.atoms[atom].arguments),
        is_computed_(ComputesValues(rule)),
        rest_(rule_),
        plan_(PlanRest(atom)),
        workspace_(*fixpoint.context_, rest_, plan_.slot_count, fixpoint.no_gates_, nullptr),
        head_(*fixpoint.context_),
        start_{Columns(plan_.slot_count)},
        values_(rule.keys.size()),
        columns_(rule.keys.size()) {
    workspace_.make_probe = [this](const Step& step, Operator& next) -> std::unique_ptr<Operator> {
      const std::uint32_t relation = step.As<ProbeStep>()->relation;
      if (!fixpoint_->stratum_.Has(relation)) return nullptr;
      return fixpoint_->members_[relation - fixpoint_->stratum_.begin].rows.MakeProbe(
          step, plan_.slot_count, next);
    };
    pipeline_.emplace(plan_.steps, workspace_, *this);
  }

  void Follow(const Batch& rows) {
    start_.size = rows.size;
    for (std::size_t column = 0; column < arguments_.size(); ++column) {
      if (arguments_[column] != kNoSlot) start_.slots[arguments_[column]] = rows.slots[column];
    }
    pipeline_->Push(start_);
  }

  void Push(Batch& matches) override {
    Tick(matches.size);
    for (std::size_t i = 0; i < values_.size(); ++i) {
      head_.EvaluateAll(rule_.keys[i], matches, values_[i]);
      columns_[i] = values_[i].data();
    }
    head_.ThrowIfFailed();
    const std::size_t rows = target_->rows.size();
    const std::size_t bytes = target_->rows.bytes();
    for (std::size_t row = 0; row < matches.size; ++row) target_->rows.Insert(columns_, row);
    if (target_->rows.size() == rows) return;
    fixpoint_->bytes_ += target_->rows.bytes() - bytes;
    fixpoint_->Count(rule_, *target_, target_->rows.size() - rows, is_computed_);
    fixpoint_->Enqueue(*target_);
  }

  void JudgeFailures() {
    if (workspace_.expressions.has_failures())
      FailureJudge(rule_, *fixpoint_->context_).Judge(workspace_.expressions.TakeFailures());
  }

 private:
  Plan PlanRest(std::size_t atom) {
    SlotSet given;
    for (const Slot slot : arguments_) {
      if (slot != kNoSlot) given.set(slot);
    }
    rest_.body.atoms.erase(rest_.body.atoms.begin() + static_cast<std::ptrdiff_t>(atom));
    return PlanContinuation(rest_, given, fixpoint_->stratum_.IsReadBy(rest_), fixpoint_->catalog_);
  }

  Fixpoint* fixpoint_;
  Member* target_;
  Rule rule_;
  std::vector<Slot> arguments_;
  bool is_computed_;
  Rule rest_;
  Plan plan_;
  Workspace workspace_;
  ExpressionEvaluator head_;
  Batch start_;
  Columns values_;
  std::vector<const Datum*> columns_;
  std::optional<Pipeline> pipeline_;
};

Fixpoint::Fixpoint(const Stratum& stratum, std::span<const DefinedRelation> definitions,
                   const EvalContext& context)
    : stratum_(stratum),
      context_(&context),
      catalog_(context.catalog.begin(), context.catalog.end()),
      memory_(*context.budget) {
  for (const DefinedRelation& definition : definitions) {
    catalog_[stratum.begin + members_.size()] =
        &outlines_.emplace_back(OutlineOf(definition.schema));
    members_.push_back({GrowingRelation(definition.schema.columns.size())});
  }
  for (std::size_t place = 0; place < definitions.size(); ++place) {
    if (definitions[place].schema.is_coins) continue;
    for (const Rule& rule : definitions[place].rules) {
      for (std::size_t atom = 0; atom < rule.body.atoms.size(); ++atom) {
        const std::uint32_t read = rule.body.atoms[atom].relation;
        if (!stratum.Has(read)) continue;
        consequences_.push_back(std::make_unique<Consequence>(*this, rule, atom, members_[place]));
        members_[read - stratum.begin].consequences.push_back(consequences_.back().get());
      }
    }
  }
}

Fixpoint::~Fixpoint() = default;

void Fixpoint::Seed(std::uint32_t relation, const Rows& rows) {
  Member& member = members_[relation - stratum_.begin];
  std::vector<const Datum*> columns;
  for (const std::vector<Datum>& column : rows.columns) columns.push_back(column.data());
  for (std::size_t row = 0; row < rows.size; ++row) member.rows.Insert(columns, row);
  memory_.Cover(bytes_ += member.rows.bytes());
  Enqueue(member);
}

void Fixpoint::Enqueue(Member& member) {
  if (!std::exchange(member.is_queued, true)) queue_.push_back(&member);
}

void Fixpoint::Count(const Rule& rule, const Member& member, std::size_t added, bool is_computed) {
  // Its indexes, and sorting it at the end, take about as much again.
  memory_.Cover(2 * bytes_);
  const Budget::Limit& limit = context_->budget->recursion();
  const SourceText& source = context_->program->source;
  if (member.rows.size() > std::numeric_limits<Row>::max() / 2)
    throw source.ErrorAt(rule.at, ErrorCode::kLimit, "this recursive rule gives over 2^31 rows");
  if (!is_computed || std::cmp_less_equal(computed_rows_ += added, limit.amount)) return;
  throw source.ErrorAt(rule.at, ErrorCode::kLimit,
                       fmt::format("this recursive rule has computed more than {}, and may never "
                                   "end; bound its values with a comparison{}",
                                   Counted(static_cast<std::uint64_t>(limit.amount), "new row"),
                                   RaiseHint(limit.setting)));
}

void Fixpoint::Run(Progress* progress) {
  Batch batch;
  for (std::size_t unreported = 0; !queue_.empty(); queue_.pop_front()) {
    Member& member = *queue_.front();
    while (member.rows.Take(batch)) {
      for (Consequence* consequence : member.consequences) consequence->Follow(batch);
      if ((unreported += batch.size) >= tuning.batch_rows && progress != nullptr)
        progress->Advance(std::exchange(unreported, 0));
    }
    member.is_queued = false;
  }
}

Rows Fixpoint::TakeRows(std::uint32_t relation) {
  return std::exchange(members_[relation - stratum_.begin].rows, GrowingRelation(0)).ToRows();
}

void Fixpoint::JudgeFailures() {
  for (const std::unique_ptr<Consequence>& consequence : consequences_)
    consequence->JudgeFailures();
}

}  // namespace mvdb
