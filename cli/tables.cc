#include "cli/tables.h"

#include <fmt/format.h>

#include <cstdint>
#include <optional>
#include <sstream>
#include <utility>
#include <variant>
#include <vector>

#include "base/log.h"
#include "base/text/text.h"
#include "base/text/unicode.h"
#include "base/types/cells.h"
#include "cli/output.h"
#include "engine/output/csv_writer.h"

namespace mvdb {
namespace {

constexpr std::size_t kWidestValue = 60;
constexpr std::size_t kWidestTuple = 80;

/// Cuts the middle out of a text that would push the columns after it off the screen.
std::string Shortened(std::string_view text, std::size_t most_columns) {
  if (DisplayWidth(text) <= most_columns) return std::string(text);
  const std::size_t tail_columns = most_columns / 3;
  std::size_t head = 0;
  for (std::size_t next = 0;
       DisplayWidth(text.substr(0, next)) < most_columns - tail_columns && next < 8 * most_columns;
       NextCodePoint(text, next))
    head = next;
  std::size_t tail = std::max(head, text.size() - std::min(text.size(), 4 * tail_columns));
  while (tail < text.size() &&
         (IsContinuationByte(text[tail]) || DisplayWidth(text.substr(tail)) > tail_columns))
    ++tail;
  return fmt::format("{}…{}", text.substr(0, head), text.substr(tail));
}

std::string IntervalText(const Answer& answer) {
  std::vector<std::string> means;
  for (const auto& interval : answer.value_intervals) {
    if (interval) means.push_back(fmt::format("{:.6g} to {:.6g}", (*interval)[0], (*interval)[1]));
  }
  if (!means.empty()) return fmt::format("mean {}", fmt::join(means, ", "));
  return answer.interval
             ? fmt::format("{:.4g} to {:.4g}{}", (*answer.interval)[0], (*answer.interval)[1],
                           answer.method == Method::kBounds ? ", proven" : "")
             : (answer.method == Method::kExact ? "exact" : "not exact");
}

std::string Rounded(std::optional<double> number) {
  return number ? fmt::format("{:.6g}", *number) : "-";
}

/// A probability just below 1 gets the digits that show it.
std::string ProbabilityText(double probability) {
  const std::string text = Rounded(probability);
  return text == "1" ? fmt::format("{:.12g}", probability) : text;
}

/// Fifteen digits keep all that was written in a file, and hide the rounding of arithmetic.
std::string ValueText(const Value& value, Type type) {
  if (const auto* number = std::get_if<double>(&value))
    return CellText(ParseNumber<double>(fmt::format("{:.15g}", *number)).value_or(*number));
  return std::holds_alternative<Missing>(value) ? "null"
                                                : Shortened(CellText(value, type), kWidestValue);
}

std::string WeightText(double weight, std::optional<double> log_weight) {
  return log_weight ? "exp(" + Rounded(log_weight) + ")" : Rounded(weight);
}

/// The table, and a line for the rows that it leaves out.
std::string Listing(const TextTable& table, std::uint64_t shown, std::uint64_t count) {
  if (count == 0) return "";
  return "\n" + table.Render() +
         (shown < count ? fmt::format("({} more)\n", WithCommas(count - shown)) : "");
}

std::string AsText(const Explanation& explanation, const Heading& heading) {
  std::vector<ColumnInfo> columns;
  for (const Type type : heading.types) columns.push_back({"", type});
  const std::optional<std::uint64_t> mean = explanation.mean_column;
  TextTable tuples({"tuple", "weight", "probability",
                    mean ? "mean if present" : "answer if present", "if absent", "influence"});
  for (const ExplainedTuple& tuple : explanation.tuples) {
    tuples.Add({Shortened(tuple.name, kWidestTuple), WeightText(tuple.weight, tuple.log_weight),
                Rounded(tuple.probability), Rounded(tuple.if_present), Rounded(tuple.if_absent),
                Rounded(tuple.influence)});
  }
  TextTable views({"view tuple", "weight"});
  for (const ExplainedView& view : explanation.views)
    views.Add({Shortened(view.name, kWidestTuple), WeightText(view.weight, view.log_weight)});
  std::string interval;
  if (explanation.interval)
    interval = (explanation.method == Method::kBounds ? " (" : " (sampled; ") +
               IntervalText(explanation) + ")";
  const std::string figures =
      mean ? "what moves " + heading.columns[*mean]
           : fmt::format("{}{} with the views, {} without", Rounded(explanation.probability),
                         interval, Rounded(explanation.probability_without_views));
  return fmt::format("{}: {}\n", Printable(TupleLiteral("answer ", explanation.values, columns)),
                     figures) +
         Listing(tuples, explanation.tuples.size(), explanation.tuple_count) +
         Listing(views, explanation.views.size(), explanation.view_count);
}

}  // namespace

std::string AsTable(const Result& result) {
  std::vector<std::string> heading = result.columns;
  if (!result.certain) heading.emplace_back("probability");
  if (!result.exact) heading.emplace_back("95% interval");
  TextTable table(heading);
  for (const Answer& answer : result.answers) {
    std::vector<std::string> cells;
    for (const Value& value : answer.values) {
      const Type type = result.types[cells.size()];
      if (IsNumeric(type) && !std::holds_alternative<Missing>(value))
        table.AlignRight(cells.size());
      cells.push_back(ValueText(value, type));
    }
    if (!result.certain) cells.push_back(ProbabilityText(answer.probability));
    if (!result.exact) cells.push_back(IntervalText(answer));
    table.Add(cells);
  }
  const std::size_t shown = result.answers.size();
  return fmt::format(
      "{}({}{})\n", table.Render(), Counted(result.count, result.certain ? "row" : "answer"),
      shown < result.count
          ? fmt::format(": the {} {}, and {} more", result.ordered ? "first" : "likeliest",
                        WithCommas(shown), WithCommas(result.count - shown))
          : "");
}

std::string AsTable(const std::vector<RelationInfo>& relations) {
  TextTable table({"relation", "kind", "rows", "columns"});
  table.AlignRight(2);
  for (const RelationInfo& relation : relations) {
    std::vector<std::string> columns;
    for (const ColumnInfo& column : relation.columns)
      columns.push_back(fmt::format("{}: {}", column.name, Name(column.type)));
    table.Add({relation.name, relation.kind, WithCommas(relation.rows),
               fmt::format("{}", fmt::join(columns, ", "))});
  }
  return table.Render();
}

std::string AsText(const Explanations& result) {
  std::string text;
  for (const Explanation& explanation : result.answers)
    text += (text.empty() ? "" : "\n") + AsText(explanation, result);
  return text.empty() ? "(0 answers)\n" : text;
}

std::string AsText(const QueryPlan& plan) {
  TextTable joins({"rule", "reads", "rows", "by"});
  joins.AlignRight(2);
  for (const PlannedRule& rule : plan.rules) {
    std::string head =
        fmt::format("{}, line {}{}", rule.head, rule.line, rule.recursive ? ", recursive" : "");
    for (const PlannedJoin& join : rule.joins) {
      joins.Add({std::exchange(head, ""), (join.negated ? "not " : "") + join.relation,
                 join.rows ? WithCommas(*join.rows) : "-",
                 fmt::format("{}{}{}", join.access, join.columns.empty() ? "" : " on ",
                             fmt::join(join.columns, ", "))});
    }
  }
  TextTable methods({"method", "parts", "estimated steps"});
  methods.AlignRight(1);
  methods.AlignRight(2);
  for (const PlannedMethod& method : plan.methods) {
    methods.Add({method.method, WithCommas(method.parts),
                 method.steps ? WithCommas(static_cast<std::uint64_t>(*method.steps)) : "-"});
  }
  return fmt::format("{}{}({}{})\n", plan.rules.empty() ? "" : joins.Render() + "\n",
                     plan.methods.empty() ? "" : methods.Render(),
                     Counted(plan.count, plan.grouped ? "group" : "candidate answer"),
                     plan.planned < plan.count
                         ? ", of which the first " + WithCommas(plan.planned) + " were planned"
                         : "");
}

void Warn(const Summary& summary) {
  std::istringstream lines(summary.warning);
  for (std::string line; std::getline(lines, line);) Log(LogLevel::kWarn, "{}", line);
}

}  // namespace mvdb
