#include "mvdb/reader.h"

#include <utility>

#include "config/budgets.h"
#include "engine/answering/listing/answer_ranking.h"
#include "engine/answering/timed.h"

namespace mvdb {
namespace {

const QueryPreparer& PreparerAt(const std::shared_ptr<const void>& preparer) {
  return *static_cast<const QueryPreparer*>(preparer.get());
}

std::vector<Answer> RankedAnswers(QueryExecution& execution, const Heading& heading,
                                  const Request& request) {
  AnswerRanking ranking(request.limit, heading, execution.budget());
  execution.ForEachAnswer([&](Answer& answer) { ranking.Add(answer); });
  return ranking.Finish();
}

}  // namespace

Result Reader::Query(const Request& request) const {
  return Timed(PreparerAt(preparer_), request, [&](QueryExecution& execution) {
    Heading heading = execution.heading();
    std::vector<Answer> answers = RankedAnswers(execution, heading, request);
    return Result{std::move(heading), execution.Summarise(answers.size()), std::move(answers)};
  });
}

Summary Reader::Stream(const Request& request, AnswerSink& sink) const {
  return Timed(PreparerAt(preparer_), request, [&](QueryExecution& execution) {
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

/// Of a parameter's uses, the first that has a type decides.
Description Reader::Describe(const Request& request) const {
  const QueryPreparer& preparer = PreparerAt(preparer_);
  Budget budget = QueryBudget(preparer.settings(), request.cancellation, request.timeout_ms);
  budget.Interrupt(request.trial_ms);
  const BudgetScope scope(&budget);
  const std::shared_ptr<const PreparedQuery> prepared = preparer.Prepare(request, false);
  const Program& program = prepared->program;
  Description description{HeadingOf(program, preparer.snapshot())};
  if (program.modification) {
    description.kind =
        static_cast<Description::Kind>(static_cast<int>(program.modification->kind) + 1);
    description.relation = program.modification->relation;
  }
  for (const Program::ParameterUse& use : program.parameters) {
    if (use.name == kNowParameter || request.params.contains(use.name)) continue;
    Type& type = description.params[use.name].type;
    if (type == Type::kText) type = use.type.value_or(type);
  }
  for (const auto& [name, type] : program.lists) {
    if (description.params.contains(name)) description.params[name] = {type, true};
  }
  return description;
}

std::uint64_t Reader::version() const {
  return PreparerAt(preparer_).snapshot().version();
}

std::uint64_t Reader::generation() const {
  return PreparerAt(preparer_).snapshot().generation().number();
}

}  // namespace mvdb
