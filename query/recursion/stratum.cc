#include "query/recursion/stratum.h"

#include "query/clusters/blocks.h"
#include "query/recursion/equations.h"
#include "query/recursion/fixpoint.h"
#include "query/rows/packed_rows.h"
#include "query/weights/weights.h"

namespace mvdb {
namespace {

/// A certain relation that is negated in its own cycle is solved like an uncertain one, and every
/// row's formula then comes out true or false. Returns the definitions for that, or none.
std::vector<DefinedRelation> WithAllUncertain(const Stratum& stratum,
                                              std::span<const DefinedRelation> definitions) {
  const auto is_certain_member = [&](const Atom& atom) {
    return stratum.Has(atom.relation) &&
           !definitions[atom.relation - stratum.begin].schema.uncertain;
  };
  bool is_needed = false;
  for (const DefinedRelation& definition : definitions) {
    for (const Rule& rule : definition.rules) {
      for (const Body& negation : rule.body.negations)
        is_needed = is_needed || is_certain_member(negation.atoms[0]);
    }
  }
  if (!is_needed) return {};
  std::vector<DefinedRelation> changed(definitions.begin(), definitions.end());
  for (DefinedRelation& definition : changed) {
    definition.schema.uncertain = true;
    for (Rule& rule : definition.rules)
      ForEachAtom(rule, [&](Atom& atom, bool) {
        atom.uncertain = atom.uncertain || is_certain_member(atom);
      });
  }
  return changed;
}

class StratumEvaluator {
 public:
  StratumEvaluator(const Stratum& stratum, std::span<Relation> results, const EvalContext& context,
                   Lineage& lineage, const BuildHooks& hooks)
      : stratum_(stratum),
        declared_(hooks.definitions.empty() ? context.program->RelationsOf(stratum)
                                            : hooks.definitions),
        changed_(WithAllUncertain(stratum, declared_)),
        definitions_(changed_.empty() ? declared_ : std::span<const DefinedRelation>(changed_)),
        results_(results),
        context_(&context),
        lineage_(&lineage),
        hooks_(&hooks) {
    for (std::size_t place = 0; place < definitions_.size(); ++place) {
      unions_.emplace_back(definitions_[place].schema, context);
      const Relation& schema = definitions_[place].schema;
      if (!schema.is_coins && schema.role != RelationRole::kBlocks) members_.push_back(place);
    }
  }

  void Evaluate() {
    for (const std::size_t place : members_) AddRules(place, false);
    if (!stratum_.is_recursive) return Finish(members_[0]);
    FindCandidates();
    std::vector<std::size_t> derived;
    for (const std::size_t place : members_) {
      if (definitions_[place].schema.kind == RelationKind::kUncertain) {
        AddRules(place, true);
        Finish(place);
      } else if (definitions_[place].schema.uncertain) {
        derived.push_back(place);
      }
    }
    if (!derived.empty()) FindLineage(derived);
  }

 private:
  std::uint32_t NumberOf(std::size_t place) const {
    return stratum_.begin + static_cast<std::uint32_t>(place);
  }

  void AddRules(std::size_t place, bool recursive) {
    const auto read_source = [&](const Rule& rule) {
      return hooks_->read_source(NumberOf(place), rule);
    };
    for (const Rule& rule : definitions_[place].rules) {
      if (stratum_.IsReadBy(rule) != recursive) continue;
      rule.coins
          ? AddCause(rule, unions_[place])
          : AddRule(rule, *context_, *lineage_, unions_[place], read_source, hooks_->progress);
    }
  }

  /// Each binding's coin is a row, and the effect holds where that and its body do.
  void AddCause(const Rule& cause, RowUnion& effects) {
    const std::size_t place = cause.coins.value_or(0) - stratum_.begin;
    Rows coins = EvaluateRules(definitions_[place], *context_, *lineage_);
    const std::vector<Expr>& head = definitions_[place].rules[0].effect;
    Rows rows{Columns(head.size()), coins.size, {}, std::exchange(coins.lineage, {})};
    Batch bindings{std::move(coins.columns), coins.size};
    ExpressionEvaluator expressions(*context_);
    for (std::size_t i = 0; i < head.size(); ++i)
      expressions.EvaluateAll(head[i], bindings, rows.columns[i]);
    expressions.ThrowIfFailed();
    coins.columns = std::move(bindings.slots);
    std::vector<Datum> tags = std::move(coins.tags);
    Store(place, MakeRelation(definitions_[place].schema, std::move(coins), context_->threads),
          std::move(tags));

    RowLineage tosses(results_[place], nullptr);
    rows.lineage.resize(rows.size, Formula::True().bits());
    for (Row row = 0; row < rows.size; ++row)
      rows.lineage[row] = lineage_->And(rows.FormulaOf(row), tosses[row]).bits();
    effects.BeginRule(cause);
    effects.Add(rows);
  }

  void Finish(std::size_t place) {
    std::vector<Datum> tags;
    Relation relation = unions_[place].FinishRelation(*lineage_, tags);
    Store(place, std::move(relation), std::move(tags));
    if (const std::optional<std::uint32_t> blocks = definitions_[place].blocks) {
      const std::size_t own = *blocks - stratum_.begin;
      results_[own] = MakeRelation(
          definitions_[own].schema,
          BlockRows(results_[place], AllRowsOf(results_[place]), unions_[place].lone_records(),
                    nullptr, *context_->texts, *lineage_),
          context_->threads);
    }
  }

  void Store(std::size_t place, Relation relation, std::vector<Datum> tags) {
    const RelationKind kind = relation.kind;
    results_[place] = std::move(relation);
    if (kind == RelationKind::kUncertain || kind == RelationKind::kView)
      hooks_->add_weighted(results_[place], std::move(tags));
  }

  void FindCandidates() {
    Fixpoint fixpoint(stratum_, definitions_, *context_);
    for (const std::size_t place : members_) {
      fixpoint.Seed(NumberOf(place), unions_[place].SoFar());
      // No new row sets off a rule that reads the stratum only under a negation.
      DefinedRelation starts{definitions_[place].schema};
      starts.schema.uncertain = false;
      for (const Rule& rule : definitions_[place].rules) {
        if (stratum_.IsNegatedBy(rule) && !stratum_.IsJoinedBy(rule.body))
          starts.rules.push_back(OverCandidates(rule));
      }
      if (!starts.rules.empty())
        fixpoint.Seed(NumberOf(place), EvaluateRules(starts, *context_, *lineage_));
    }
    fixpoint.Run(hooks_->progress);
    for (const std::size_t place : members_) {
      Rows rows = fixpoint.TakeRows(NumberOf(place));
      if (!rows.columns.empty()) SortDistinct(rows.columns);
      results_[place] =
          MakeRelation(definitions_[place].schema, std::move(rows), context_->threads);
    }
    fixpoint.JudgeFailures();
  }

  /// The unknowns are variables at the far end of their numbers.
  void FindLineage(std::span<const std::size_t> places) {
    std::size_t count = 0;
    for (const std::size_t place : places) count += results_[place].rows;
    if (count > kMaxFormulaIndex / 4)
      throw Error(ErrorCode::kLimit, "an uncertain recursion has at most 2^28 rows");
    const VariableId first_unknown{kMaxFormulaIndex - static_cast<std::uint32_t>(count)};
    std::vector<Formula> formulas;
    for (std::uint32_t unknown = 0; unknown < count; ++unknown)
      formulas.push_back(Formula::Variable(VariableId{Index(first_unknown) + unknown}));
    SetLineage(places, formulas);

    const std::uint32_t first_gate = lineage_->gate_count();
    formulas.clear();
    std::vector<Rows> all_rows;
    for (const std::size_t place : places) {
      AddRules(place, true);
      const Rows& rows = all_rows.emplace_back(unions_[place].Finish(*lineage_));
      if (rows.size != results_[place].rows)
        throw InternalError("a recursion's candidates are not closed");
      for (std::size_t row = 0; row < rows.size; ++row) formulas.push_back(rows.FormulaOf(row));
    }
    if (const auto unknown =
            SolveEquations(formulas, first_unknown, first_gate, *lineage_, *context_))
      FailAtParadox(places, all_rows, *unknown);
    SetLineage(places, formulas);
    for (std::size_t i = 0, first = 0; i < places.size(); ++i) {
      const std::span<const Formula> own = std::span(formulas).subspan(first, all_rows[i].size);
      first += own.size();
      if (!declared_[places[i]].schema.uncertain) KeepTrueRows(places[i], all_rows[i], own);
    }
  }

  void KeepTrueRows(std::size_t place, const Rows& candidates, std::span<const Formula> formulas) {
    Rows rows{Columns(candidates.columns.size())};
    for (std::size_t row = 0; row < candidates.size; ++row) {
      if (formulas[row] != Formula::True()) continue;
      for (std::size_t column = 0; column < rows.columns.size(); ++column)
        rows.columns[column].push_back(candidates.columns[column][row]);
      ++rows.size;
    }
    results_[place] = MakeRelation(declared_[place].schema, std::move(rows), context_->threads);
  }

  [[noreturn]] void FailAtParadox(std::span<const std::size_t> places, std::span<const Rows> rows,
                                  std::size_t unknown) const {
    std::size_t i = 0;
    while (unknown >= rows[i].size) unknown -= rows[i++].size;
    const DefinedRelation& relation = definitions_[places[i]];
    const auto rule = std::ranges::find_if(relation.rules,
                                           [&](const Rule& own) { return stratum_.IsReadBy(own); });
    throw context_->program->source.ErrorAt(
        rule->at, ErrorCode::kInvalidRule,
        fmt::format(
            "{} depends on its own negation, so it is neither true nor false. A negation in a "
            "recursion must lead to other rows, such as those of an earlier step",
            DescribeRow(relation.schema, rows[i].columns, unknown, *context_->texts)));
  }

  void SetLineage(std::span<const std::size_t> places, std::span<const Formula> formulas) {
    for (const std::size_t place : places) {
      std::vector<std::uint32_t> bits(results_[place].rows);
      std::ranges::transform(formulas.first(bits.size()), bits.begin(), &Formula::bits);
      results_[place].lineage = Array::Of(bits);
      formulas = formulas.subspan(bits.size());
    }
  }

  Stratum stratum_;
  std::span<const DefinedRelation> declared_;
  std::vector<DefinedRelation> changed_;
  std::span<const DefinedRelation> definitions_;
  std::span<Relation> results_;
  const EvalContext* context_;
  Lineage* lineage_;
  const BuildHooks* hooks_;
  std::deque<RowUnion> unions_;
  /// The places of all but the coins and the blocks.
  std::vector<std::size_t> members_;
};

}  // namespace

void EvaluateStratum(const Stratum& stratum, std::span<Relation> results,
                     const EvalContext& context, Lineage& lineage, const BuildHooks& hooks) {
  StratumEvaluator(stratum, results, context, lineage, hooks).Evaluate();
}

}  // namespace mvdb
