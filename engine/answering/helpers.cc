#include "engine/answering/helpers.h"

#include <algorithm>

#include "engine/answering/aggregates/world_draws.h"
#include "query/lifted/unfolded_query.h"
#include "query/recursion/stratum.h"
#include "query/rewrite/strata.h"

namespace mvdb {

Helpers::Helpers(const Snapshot& snapshot, EvalContext& context, Inference& inference,
                 Solvers solvers)
    : context_(&context),
      inference_(&inference),
      solvers_(std::move(solvers)),
      tuples_(snapshot, context, inference),
      memory_(*context.budget) {
  if (program().relations.size() == 1 && program().givens.empty()) return;
  results_.resize(program().relations.size());
  is_begun_.resize(results_.size());
  lacks_lineage_.resize(results_.size());
  catalog_.assign(context.catalog.begin(), context.catalog.end());
  for (const Relation& helper : results_) catalog_.push_back(&helper);
  context.catalog = catalog_;
}

void Helpers::EvaluateForAnswer(Options options) {
  options_ = options;
  // An answer over a wide cycle may still have good bounds, and an aggregate of many such has
  // none.
  has_aggregates_ = std::ranges::any_of(program().relations, [](const DefinedRelation& own) {
    return std::ranges::any_of(
        own.rules, [](const Rule& rule) { return rule.is_per_world || rule.is_expected; });
  });
  EvaluateNeeded(true);
}

void Helpers::EvaluateNeeded(bool with_answer) {
  if (results_.empty()) return;
  const std::vector<bool> needed = NeededHelpers(program(), with_answer);
  for (const Stratum& stratum : program().strata) {
    const DefinedRelation& own = program().RelationsOf(stratum)[0];
    const bool may_wait = options_.may_lift && own.schema.uncertain && !own.schema.is_deep &&
                          !IsAssertion(own) &&
                          std::ranges::all_of(own.rules, lifted::IsConjunctive);
    if (needed[stratum.begin - program().first_relation] && !may_wait) Evaluate(stratum);
  }
}

void Helpers::Require(std::uint32_t relation) {
  if (relation < program().first_relation || is_begun_[relation - program().first_relation]) return;
  Evaluate(*std::ranges::find_if(program().strata,
                                 [&](const Stratum& own) { return own.Has(relation); }));
}

void Helpers::RequireInputs(const DefinedRelation& relation) {
  for (const Rule& rule : relation.rules)
    ForEachAtom(rule, [&](const Atom& atom, bool) { Require(atom.relation); });
}

bool Helpers::MustDraw(const DefinedRelation& relation) const {
  bool must = false;
  for (const Rule& rule : relation.rules)
    ForEachAtom(rule, [&](const Atom& atom, bool) { must = must || LacksLineage(atom.relation); });
  return must;
}

std::span<Relation> Helpers::ResultsOf(const Stratum& stratum) {
  return std::span(results_).subspan(stratum.begin - program().first_relation,
                                     stratum.end - stratum.begin);
}

EvalContext Helpers::ContextFor(const Stratum& stratum) {
  EvalContext context = *context_;
  if (options_.may_lift && !stratum.is_recursive) context.independence = &tuples_;
  return context;
}

void Helpers::Evaluate(const Stratum& stratum) {
  const auto first = static_cast<std::ptrdiff_t>(stratum.begin - program().first_relation);
  if (is_begun_.begin()[first]) return;
  const std::span<const DefinedRelation> members = program().RelationsOf(stratum);
  const std::span<Relation> results = ResultsOf(stratum);
  std::fill_n(is_begun_.begin() + first, members.size(), true);
  if (IsMeasured(members[0])) {
    results[0] = solvers_.measure(members[0]);
  } else {
    for (const DefinedRelation& member : members) RequireInputs(member);
    LineageLimit limit{
        has_aggregates_,
        std::ranges::any_of(members, [&](const DefinedRelation& own) { return MustDraw(own); })};
    EvalContext context = ContextFor(stratum);
    if (options_.may_draw) context.lineage_limit = &limit;
    const std::uint32_t first_variable = inference_->solver().variables().variable_count();
    EvaluateStratum(stratum, results, context, inference_->solver().lineage());
    if (context.independence != nullptr && !members[0].schema.is_deep)
      tuples_.NoteHelper(stratum.begin, first_variable);
    std::fill_n(lacks_lineage_.begin() + first, members.size(), limit.is_passed);
  }
  if (IsAssertion(members[0])) solvers_.check(members[0], results[0]);
  for (const Relation& helper : results) cells_ += helper.rows * (helper.columns.size() + 1);
  memory_.Cover((cells_ * sizeof(Datum)) + inference_->solver().lineage().bytes());
}

Rows Helpers::Draw(const DefinedRelation& relation, Inference& inference,
                   AnswerAggregates& aggregates) {
  std::vector<bool> is_read(results_.size());
  const auto note = [&](const DefinedRelation& reader) {
    for (const Rule& rule : reader.rules)
      ForEachAtom(rule, [&](const Atom& atom, bool) {
        if (LacksLineage(atom.relation)) is_read[atom.relation - program().first_relation] = true;
      });
  };
  note(relation);
  std::vector<Stratum> strata;
  for (auto stratum = program().strata.rbegin(); stratum != program().strata.rend(); ++stratum) {
    const auto first = is_read.begin() + (stratum->begin - program().first_relation);
    if (std::count(first, first + (stratum->end - stratum->begin), true) == 0) continue;
    strata.insert(strata.begin(), *stratum);
    std::ranges::for_each(program().RelationsOf(*stratum), note);
  }
  return DrawRows(relation, *context_, inference, aggregates,
                  [&](const EvalContext& context) { EvaluateInWorlds(strata, context); });
}

/// An assertion needs the lineage of what it reads, which then serves in every world too.
std::vector<Stratum> Helpers::EvaluateForAllWorlds() {
  if (results_.empty()) return {};
  const std::vector<bool> needed = NeededHelpers(program());
  std::vector<Stratum> strata;
  for (const Stratum& stratum : program().strata) {
    if (!needed[stratum.begin - program().first_relation]) continue;
    const std::span<const DefinedRelation> members = program().RelationsOf(stratum);
    const bool varies = std::ranges::any_of(members, [](const DefinedRelation& own) {
      return own.schema.uncertain && !IsAssertion(own);
    });
    varies ? strata.push_back(stratum) : Evaluate(stratum);
  }
  std::erase_if(strata, [&](const Stratum& stratum) -> bool {
    return is_begun_[stratum.begin - program().first_relation];
  });
  return strata;
}

void Helpers::EvaluateInWorlds(std::span<const Stratum> strata, const EvalContext& context) {
  for (const Stratum& stratum : strata)
    EvaluateStratum(stratum, ResultsOf(stratum), context, inference_->solver().lineage());
}

}  // namespace mvdb
