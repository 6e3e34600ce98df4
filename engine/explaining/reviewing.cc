#include "engine/explaining/reviewing.h"

#include <fmt/format.h>

#include <utility>

#include "base/text/text.h"
#include "index/infer/review.h"

namespace mvdb {
namespace {

constexpr std::uint64_t kUsualReviews = 20;

const Relation& Reviewed(const std::string& name, const Snapshot& snapshot) {
  std::vector<std::string> names;
  for (const Relation& relation : snapshot.manifest().relations) {
    if (relation.is_hidden() || names.emplace_back(relation.name) != name) continue;
    if (relation.uncertain) return relation;
    throw Error(ErrorCode::kUsage, name + " is certain, so there is nothing to review");
  }
  throw Error(ErrorCode::kUnknownName,
              "unknown relation " + Quoted(name) + DidYouMean(name, names));
}

/// Tuples may bear on each other if they are not independent. Where very many are not, they must
/// also share a value, as two pairs share a record.
Lists<std::uint32_t> KeysOf(const Rows& rows, std::span<const std::size_t> doubtful,
                            std::span<const Formula> formulas, Evidence& evidence) {
  constexpr std::size_t kLargeGroup = 256;
  const Lists<std::uint32_t> groups = IndependentGroups(formulas, evidence);
  boost::unordered_flat_map<std::pair<std::size_t, Datum>, std::size_t> numbers;
  return Lists<std::uint32_t>::Gather(formulas.size(), [&](auto add) {
    for (std::size_t group = 0; group < groups.size(); ++group) {
      for (const std::uint32_t member : groups[group]) {
        const auto add_key = [&](Datum value) {
          add(member, static_cast<std::uint32_t>(
                          numbers.try_emplace({group, value}, numbers.size()).first->second));
        };
        if (groups[group].size() <= kLargeGroup) add_key(0);
        for (std::size_t i = 0; groups[group].size() > kLargeGroup && i < rows.columns.size(); ++i)
          add_key(rows.columns[i][doubtful[member]]);
      }
    }
  });
}

}  // namespace

Request ReviewQuery(const ReviewRequest& request, const Snapshot& snapshot) {
  const Relation& relation = Reviewed(request.relation, snapshot);
  std::vector<std::string> variables;
  for (std::size_t i = 0; i < relation.columns.size(); ++i)
    variables.push_back(fmt::format("x{}", i));
  std::string head = "Reviewed";
  while (request.query.find(head) != std::string::npos ||
         snapshot.manifest().model.text.find(head) != std::string::npos)
    head += '_';
  Request query = request;
  const std::string_view evidence = Trim(request.query);
  query.query += fmt::format("{0}{1}({3}) :- {2}({3}).",
                             evidence.empty() || evidence.ends_with('.') ? "\n" : "\n.", head,
                             relation.name, fmt::join(variables, ", "));
  query.limit.reset();
  query.min_probability = 0;
  query.approximate = true;
  return query;
}

Result ListForReview(QueryExecution& execution, const ReviewRequest& request) {
  constexpr double kSettled = 1e-3;
  const Rows rows = execution.AnswerRows();
  Inference& inference = execution.inference();
  std::vector<std::size_t> doubtful;
  std::vector<Formula> formulas;
  for (std::size_t row = 0; row < rows.size; ++row) {
    const double probability = inference.Begin(rows.FormulaOf(row), rows.watermark).probability;
    if (std::min(probability, 1 - probability) < kSettled) continue;
    doubtful.push_back(row);
    formulas.push_back(rows.FormulaOf(row));
  }
  const std::optional<Estimator::Traces> worlds = inference.estimator()->TracesOf(formulas);
  if (!worlds)
    throw Error(ErrorCode::kLimit,
                "the tuples of " + request.relation + " are too tied to draw worlds from");
  std::vector<Answer> answers;
  for (const auto [formula, gain] :
       ChooseForReview(*worlds, KeysOf(rows, doubtful, formulas, inference.evidence()),
                       request.limit.value_or(kUsualReviews))) {
    execution.Solve(rows, doubtful[formula], answers.emplace_back());
    answers.back().values.emplace_back(std::round(gain * 1e4) / 1e4);
  }
  Heading heading{.generation = execution.heading().generation,
                  .version = execution.heading().version};
  for (const Column& column : Reviewed(request.relation, *execution.data().snapshot).columns) {
    heading.columns.push_back(column.name);
    heading.types.push_back(column.type);
  }
  heading.columns.emplace_back("gain");
  heading.types.push_back(Type::kFloat);
  return {std::move(heading), execution.Summarise(answers.size()), std::move(answers)};
}

}  // namespace mvdb
