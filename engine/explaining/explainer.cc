#include "engine/explaining/explainer.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <utility>
#include <variant>
#include <vector>

#include "base/running/work.h"
#include "base/text/text.h"
#include "base/types/cells.h"
#include "engine/answering/listing/answer_ranking.h"
#include "index/infer/influence.h"
#include "index/infer/reduced_model.h"
#include "index/kinds/open_partition.h"
#include "query/check/checker.h"
#include "query/language/parser.h"
#include "query/typing/parameters.h"

namespace mvdb {
namespace {

constexpr std::uint64_t kLargestDrawn = 64;
constexpr std::size_t kMostDrawn = 3;

std::optional<double> LogIfWide(TupleWeight weight) {
  return weight.is_wide() ? std::optional(weight.Odds().Log()) : std::nullopt;
}

/// What is explained: that an answer holds, or the mean in one of its columns.
struct Subject {
  Formula formula;
  std::optional<QueryExecution::Mean> mean;
};

class Explainer {
 public:
  Explainer(QueryExecution& execution, std::uint64_t top)
      : execution_(&execution),
        data_(&execution.data()),
        index_(&execution.inference().index()),
        top_(top),
        without_views_(execution.inference(), data_->pager, execution.options()),
        memory_(execution.budget()) {}

  void Explain(const Subject& subject, Explanation& explanation) {
    explanation.probability_without_views = WithoutViews(subject.formula, explanation.probability);
    std::vector<Formula> formulas;
    if (subject.mean) {
      explanation.mean_column = subject.mean->column;
      for (const auto& [value, formula] : subject.mean->terms) formulas.push_back(formula);
    } else {
      formulas.push_back(subject.formula);
    }
    const std::vector<VariableId> lineage = TuplesOf(formulas);
    std::optional<std::vector<Influence>> found;
    if (!explanation.interval && explanation.value_intervals.empty() &&
        !execution_->inference().IsSampled(formulas))
      found = subject.mean ? InfluencesOnMean(subject.mean->terms) : InfluencesOn(subject.formula);
    const bool lacks_influences = !found;
    const std::vector<Influence> ranked = Ranked(std::move(found), lineage);
    explanation.tuple_count = ranked.size();
    Places places;
    for (const Influence& tuple : std::span(ranked).first(std::min(top_, ranked.size()))) {
      places.emplace(tuple.variable, places.size());
      const TupleWeight weight = data_->weights[tuple.variable];
      explanation.tuples.push_back(
          {data_->Describe(tuple.variable), weight.NearestOdds(),
           std::ranges::binary_search(lineage, tuple.variable),
           lacks_influences ? std::nullopt : std::optional(tuple.probability), tuple.if_present,
           tuple.if_absent, tuple.difference, LogIfWide(weight)});
    }
    const std::vector<PartitionId> partitions = PartitionsOf(ranked);
    ListViews(partitions, places, explanation);
    for (const PartitionId partition : partitions) {
      if (explanation.diagrams.size() == kMostDrawn) break;
      if (!index_->IsExact(partition)) continue;
      if (const auto diagram =
              OpenPartition(*index_, partition, execution_->budget())->SmallDiagram(kLargestDrawn))
        explanation.diagrams.push_back(Draw(*diagram));
    }
    constexpr std::size_t kBytesPerItem = 512;
    memory_.Cover(bytes_ += kBytesPerItem * (1 + places.size() + explanation.views.size() +
                                             (explanation.diagrams.size() * kLargestDrawn / 4)));
  }

 private:
  using Places = boost::unordered_flat_map<VariableId, std::uint64_t>;

  /// A link stands for the pairs of its records.
  std::vector<VariableId> TuplesOf(std::span<const Formula> formulas) {
    std::set<VariableId> tuples;
    for (const VariableId variable : Support(execution_->lineage(), formulas)) {
      const auto link = index_->links().find(variable);
      if (link == index_->links().end()) {
        tuples.insert(variable);
        continue;
      }
      const auto& [block, kind, first, second, example] = link->second;
      for (const std::uint32_t record : {first, kind == Link::Kind::kTogether ? second : first}) {
        for (const RecordEdge edge : index_->GraphOf(block)[record])
          tuples.insert(VariableId{edge.variable});
      }
    }
    return {tuples.begin(), tuples.end()};
  }

  const Relation& RelationOf(const Factor& factor) const {
    return data_->snapshot->manifest().relations.at(factor.view);
  }

  /// Choices, clusterings and verdicts stay. It is NaN where that is too hard to find.
  double WithoutViews(Formula formula, double probability) {
    Lineage& lineage = execution_->lineage();
    std::vector<Formula> givens(execution_->evidence().begin(), execution_->evidence().end());
    std::vector<Formula> read = givens;
    read.push_back(formula);
    const bool has_more =
        std::ranges::any_of(data_->snapshot->manifest().relations, [](const Relation& relation) {
          return relation.key_columns || relation.is_clustering() || relation.has_verdicts();
        });
    std::vector<Factor> kept =
        has_more ? FactorsAbout(read, *index_, lineage) : std::vector<Factor>();
    const std::size_t views = std::erase_if(
        kept, [&](const Factor& factor) { return RelationOf(factor).kind == RelationKind::kView; });
    if (has_more && views == 0) return probability;
    return without_views_.Probability(formula, std::move(givens), std::move(kept))
        .value_or(std::numeric_limits<double>::quiet_NaN());
  }

  /// Nothing if that is too hard, and an approximation was asked for.
  std::optional<std::vector<Influence>> InfluencesOn(Formula formula) {
    Inference& inference = execution_->inference();
    std::optional<std::vector<Influence>> found = inference.solver().TryHard(
        [&](Effort effort) { return mvdb::InfluencesOn(formula, inference.evidence(), effort); });
    if (!found && !execution_->options().approximate)
      throw Error(ErrorCode::kLimit,
                  "this answer is too hard to explain: " + inference.solver().refusal());
    return found;
  }

  /// A mean is linear, so a tuple moves it by the sum of what it moves each term by.
  std::optional<std::vector<Influence>> InfluencesOnMean(
      std::span<const AnswerAggregates::MeanTerm> terms) {
    std::map<Formula, double> values;
    for (const auto& [value, formula] : terms) values[formula] += value;
    std::map<VariableId, Influence> moves;
    Reservation memory(execution_->budget());
    double mean = 0;
    const auto add = [](std::optional<double>& sum, std::optional<double> part, double base,
                        double value) {
      if (part) sum = sum.value_or(0) + (value * (*part - base));
    };
    for (const auto& [formula, value] : values) {
      const std::optional<std::vector<Influence>> own = InfluencesOn(formula);
      if (!own) return std::nullopt;
      const double probability = execution_->inference().Probability(formula).probability;
      mean += value * probability;
      for (const Influence& tuple : *own) {
        Influence& move =
            moves.try_emplace(tuple.variable, Influence{tuple.variable, tuple.probability})
                .first->second;
        add(move.if_present, tuple.if_present, probability, value);
        add(move.if_absent, tuple.if_absent, probability, value);
        add(move.difference, tuple.difference, 0, value);
      }
      memory.Cover(moves.size() * 2 * sizeof(Influence));
    }
    std::vector<Influence> influences;
    for (auto& [variable, move] : moves) {
      if (move.if_present) *move.if_present += mean;
      if (move.if_absent) *move.if_absent += mean;
      influences.push_back(move);
    }
    return influences;
  }

  static std::vector<Influence> Ranked(std::optional<std::vector<Influence>> found,
                                       std::span<const VariableId> lineage) {
    std::vector<Influence> ranked;
    if (!found) {
      for (const VariableId variable : lineage) ranked.push_back({variable});
      return ranked;
    }
    ranked = *std::move(found);
    std::ranges::stable_sort(ranked, std::greater(), [](const Influence& tuple) {
      return tuple.difference ? std::abs(*tuple.difference) : -1;
    });
    return ranked;
  }

  std::vector<PartitionId> PartitionsOf(std::span<const Influence> tuples) {
    std::vector<PartitionId> partitions;
    std::set<PartitionId> seen;
    for (const Influence& tuple : tuples) {
      const std::optional<PartitionId> partition = index_->PartitionOf(tuple.variable);
      if (partition && seen.insert(*partition).second) partitions.push_back(*partition);
    }
    return partitions;
  }

  void ListViews(std::span<const PartitionId> partitions, const Places& places,
                 Explanation& explanation) {
    // A hard view tuple may have been split into several factors.
    using Entry = std::pair<std::pair<std::uint32_t, Row>, std::set<std::uint64_t>>;
    std::map<Entry::first_type, Entry::second_type> tied;
    for (const PartitionId partition : partitions) {
      for (const Factor& factor : index_->FactorsOf(partition)) {
        std::set<std::uint64_t>& listed = tied[{factor.view, factor.row}];
        for (const VariableId variable : Support(execution_->lineage(), factor.formula)) {
          Tick();
          if (const auto place = places.find(variable); place != places.end())
            listed.insert(place->second);
        }
      }
    }
    explanation.view_count = tied.size();
    std::vector<Entry> views(tied.begin(), tied.end());
    std::ranges::stable_sort(views, {}, [&](const Entry& view) {
      return view.second.empty() ? places.size() : *view.second.begin();
    });
    views.resize(std::min(top_, views.size()));
    for (const auto& [name, listed] : views) {
      const Relation& view = data_->snapshot->manifest().relations.at(name.first);
      if (view.kind != RelationKind::kView) {
        explanation.views.push_back(
            {DescribeHardTuple({&view, name.second}, &data_->pager, data_->texts),
             kInfinity,
             {listed.begin(), listed.end()},
             std::nullopt,
             RuleOf(view.has_verdicts() ? "observe " + view.owner() : view.owner())});
        continue;
      }
      const auto weight = RowWeights(view, &data_->pager)[name.second];
      explanation.views.push_back({DescribeTuple({&view, name.second}, &data_->pager, data_->texts),
                                   weight.NearestOdds(),
                                   {listed.begin(), listed.end()},
                                   LogIfWide(weight),
                                   RuleOf(view.name)});
    }
  }

  const std::string& RuleOf(const std::string& view) {
    constexpr std::size_t kLongestRule = 2000;
    if (!rules_.empty()) return rules_[view];
    const SourceText& model = data_->snapshot->manifest().model;
    for (const syntax::Statement& statement : Parse(model, SettingsForStoredModel())) {
      using enum syntax::Statement::Keyword;
      const syntax::Statement::Keyword keyword = statement.keyword;
      if (keyword != kView && keyword != kChoice && keyword != kClustering && keyword != kObserve)
        continue;
      std::string& text = rules_[(keyword == kObserve ? "observe " : "") + statement.name];
      if (text.size() < kLongestRule)
        text +=
            (text.empty() ? "" : "\n") +
            model.text.substr(statement.span.first, statement.span.second - statement.span.first) +
            ".";
    }
    return rules_[view];
  }

  std::vector<DiagramLevel> Draw(const Diagram& diagram) {
    const auto child = [](std::uint32_t place) {
      return place == Branches::kFalse ? -1 : std::int64_t{place};
    };
    std::vector<DiagramLevel> levels(diagram.variables.size());
    for (std::size_t i = 0; i < levels.size(); ++i) {
      levels[i].tuple = data_->Describe(diagram.variables[i]);
      for (const BddNode& bdd_node : diagram.levels[i])
        levels[i].nodes.push_back({child(bdd_node.branches.low), child(bdd_node.branches.high),
                                   bdd_node.high.ToDouble()});
    }
    return levels;
  }

  QueryExecution* execution_;
  StoredData* data_;
  IndexReader* index_;
  std::size_t top_;
  ReducedModel without_views_;
  /// By name.
  std::map<std::string, std::string> rules_;
  std::size_t bytes_ = 0;
  Reservation memory_;
};

/// JSON does not tell 2 from 2.0, and a value of a later type has many spellings.
bool IsSameValue(const Value& found, const Value& wanted, Type type) {
  const auto* integer = std::get_if<std::int64_t>(&wanted);
  const Value as_float = integer != nullptr ? Value(static_cast<double>(*integer)) : wanted;
  if (found == wanted || found == as_float) return true;
  const auto* digits = std::get_if<std::string>(&found);
  if (digits != nullptr && IsDecimal(type) && std::holds_alternative<double>(wanted))
    return ParseNumber<double>(*digits) == std::get<double>(wanted);
  const std::optional<Datum> cell =
      type > Type::kText ? CellOfSpelling(wanted, type) : std::nullopt;
  return cell && *cell != kMissing && CellValue(*cell, type) == found;
}

}  // namespace

Explanations ExplainAnswers(QueryExecution& execution, const ExplainRequest& request) {
  const Heading heading = execution.heading();
  const bool is_boolean = heading.columns.empty();
  const Rows rows = execution.AnswerRows();
  std::vector<std::pair<Answer, Subject>> answers;
  Reservation memory(execution.budget());
  const auto is_wanted = [&](const Answer& answer) {
    for (std::size_t i = 0; request.answer && i < heading.types.size(); ++i) {
      if (request.answer->size() != heading.types.size() ||
          !IsSameValue(answer.values[i], (*request.answer)[i], heading.types[i]))
        return false;
    }
    return !request.answer || request.answer->size() == heading.types.size();
  };
  const auto keep = [&](Answer& answer, std::size_t row) {
    if (is_wanted(answer))
      answers.emplace_back(
          std::move(answer),
          Subject{heading.certain ? Formula::True() : rows.FormulaOf(row),
                  execution.has_means() ? std::optional(execution.FirstMeanOf(rows, row))
                                        : std::nullopt});
    memory.Cover(BytesOf(answers) + (answers.size() * rows.columns.size() * sizeof(Value)));
  };
  std::optional<AnswerListing> listing = execution.ListingFor(std::nullopt, keep);
  for (std::size_t row = 0; row < rows.size; ++row) {
    Tick(16);
    Answer answer;
    if (request.answer && !listing) execution.ReadValues(rows, row, answer.values);
    if ((!listing && !is_wanted(answer)) || (!execution.Solve(rows, row, answer) && !is_boolean))
      continue;
    listing ? void(listing->Add(rows, row, answer, row)) : keep(answer, row);
  }
  if (listing) listing->Finish();
  if (rows.size == 0 && is_boolean) answers.emplace_back(Answer(), Subject{Formula::False()});
  if (!heading.ordered)
    std::ranges::sort(answers, [&](const auto& a, const auto& b) {
      return Precedes(a.first, b.first, heading.types);
    });
  answers.resize(std::min(answers.size(), request.limit.value_or(answers.size())));

  Explanations result{execution.heading(), execution.Summarise(answers.size())};
  if (heading.certain)
    AddWarning(result,
               "these rows are certain, so no tuple explains them; explain the SELECT without "
               "probability() or expected(...)");
  Explainer explainer(execution, request.top);
  for (auto& [answer, subject] : answers) {
    execution.budget().Poll();
    explainer.Explain(subject, result.answers.emplace_back(Explanation{std::move(answer)}));
  }
  return result;
}

}  // namespace mvdb
