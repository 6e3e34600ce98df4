#include "engine/output/render.h"

#include <fmt/chrono.h>

#include <cmath>
#include <vector>

#include "engine/output/number_text.h"

namespace mvdb {
namespace {

void WriteHeadingMembers(const Heading& heading, JsonWriter& json) {
  json.Member("columns", heading.columns);
  json.Key("types").Array([&] {
    for (const Type type : heading.types) json.Write(Name(type));
  });
  if (heading.certain) json.Member("certain", true);
  if (heading.ordered) json.Member("ordered", true);
}

bool IsExact(const Answer& answer) {
  return !answer.interval && answer.value_intervals.empty() && answer.method == Method::kExact;
}

void WriteAnswerMembers(const Answer& answer, const Heading& heading, JsonWriter& json) {
  json.Key("values").Write(answer.values, heading.types);
  json.Member("probability", answer.probability);
  if (IsExact(answer)) return;
  if (answer.interval) json.Member("interval", answer.interval);
  if (!answer.value_intervals.empty()) json.Member("value_intervals", answer.value_intervals);
  json.Member("exact", false);
  json.Member("method", std::string_view(answer.method == Method::kBounds ? "bounds" : "sampling"));
}

double ToThousandths(double number) {
  return std::round(number * 1000) / 1000;
}

/// An array with an object for each item, which `fill(item)` fills.
template <typename Item, typename Fill>
void WriteObjects(const std::vector<Item>& items, JsonWriter& json, Fill fill) {
  json.Array([&] {
    for (const Item& item : items) json.Object([&] { fill(item); });
  });
}

void WriteDiagram(const std::vector<DiagramLevel>& levels, JsonWriter& json) {
  WriteObjects(levels, json, [&](const DiagramLevel& level) {
    json.Member("tuple", level.tuple);
    WriteObjects(level.nodes, json.Key("nodes"), [&](const DiagramLevel::Node& node) {
      json.Member("low", node.low);
      json.Member("high", node.high);
      json.Member("probability", node.probability);
    });
  });
}

void WriteExplanationMembers(const Explanation& explanation, const Heading& heading,
                             JsonWriter& json) {
  WriteAnswerMembers(explanation, heading, json);
  if (explanation.mean_column) json.Member("mean_column", *explanation.mean_column);
  json.Member("probability_without_views", explanation.probability_without_views);
  WriteObjects(explanation.tuples, json.Key("tuples"), [&](const ExplainedTuple& tuple) {
    json.Member("name", tuple.name);
    json.Member("weight", tuple.weight);
    if (tuple.log_weight) json.Member("log_weight", tuple.log_weight);
    json.Member("in_lineage", tuple.in_lineage);
    json.Member("probability", tuple.probability);
    json.Member("if_present", tuple.if_present);
    json.Member("if_absent", tuple.if_absent);
    json.Member("influence", tuple.influence);
  });
  WriteObjects(explanation.views, json.Key("views"), [&](const ExplainedView& view) {
    json.Member("name", view.name);
    json.Member("rule", view.rule);
    json.Member("weight", view.weight);
    if (view.log_weight) json.Member("log_weight", view.log_weight);
    json.Member("tuples", view.tuples);
  });
  json.Member("tuple_count", explanation.tuple_count);
  json.Member("view_count", explanation.view_count);
  json.Key("diagrams").Array([&] {
    for (const std::vector<DiagramLevel>& levels : explanation.diagrams) WriteDiagram(levels, json);
  });
}

template <typename Outcome, typename WriteMembers>
void RenderAnswers(const Outcome& result, std::string& out, WriteMembers write) {
  RenderObject(out, [&](JsonWriter& json) {
    WriteHeadingMembers(result, json);
    WriteObjects(result.answers, json.Key("answers"),
                 [&](const auto& answer) { write(answer, result, json); });
    json.Member("generation", result.generation);
    json.Member("version", result.version);
    WriteSummaryMembers(result, json);
  });
}

void WriteChangeMembers(const ChangeInfo& changes, JsonWriter& json) {
  json.Member("writable", changes.writable);
  json.Member("delta_commits", changes.delta_commits);
  json.Member("delta_bytes", changes.delta_bytes);
  json.Member("folds", changes.folds);
  json.Member("folding", changes.folding);
  if (!changes.fold_error.empty()) json.Member("fold_error", changes.fold_error);
  if (changes.folds == 0) return;
  json.Key("last_fold").Object([&] {
    json.Member("finished_at", FormatTime(changes.folded_at));
    json.Member("seconds", ToThousandths(changes.fold_seconds));
  });
}

void WriteRelations(const std::vector<RelationInfo>& relations, JsonWriter& json) {
  json.Key("relations").Object([&] {
    for (const RelationInfo& relation : relations) {
      json.Key(relation.name).Object([&] {
        json.Member("kind", relation.kind);
        json.Member("rows", relation.rows);
        json.Member("uncertain", relation.uncertain);
        WriteObjects(relation.columns, json.Key("columns"), [&](const ColumnInfo& column) {
          json.Member("name", column.name);
          json.Member("type", Name(column.type));
          json.Member("distinct", column.distinct);
        });
      });
    }
  });
}

void WriteIndexMembers(const IndexInfo& index, JsonWriter& json) {
  json.Member("partitions", index.partitions);
  json.Member("variables", index.variables);
  json.Member("nodes", index.nodes);
  json.Member("max_width", index.max_width);
  json.Member("size_histogram", index.size_histogram);
  json.Member("sampled_partitions", index.sampled_partitions);
  json.Member("tree_partitions", index.tree_partitions);
  json.Member("tree_entries", index.tree_entries);
  WriteObjects(index.sampled, json.Key("sampled"), [&](const SampledInfo& partition) {
    json.Member("id", partition.id);
    json.Member("variables", partition.variables);
    json.Member("tuple", partition.tuple);
    json.Member("steps", partition.steps);
    json.Member("worlds", partition.worlds);
    json.Member("temperatures", partition.temperatures);
    json.Member("widest", partition.widest);
    json.Member("disputed", partition.disputed);
    json.Member("mixed", partition.mixed);
  });
  WriteObjects(index.largest, json.Key("largest"), [&](const PartitionInfo& partition) {
    json.Member("id", partition.id);
    json.Member("variables", partition.variables);
    json.Member("nodes", partition.nodes);
    json.Member("width", partition.width);
    json.Member("tuple", partition.tuple);
    json.Member("kind", partition.kind);
    json.Member("entries", partition.entries);
  });
}

}  // namespace

void WritePlanMembers(const BuildPlan& plan, JsonWriter& json) {
  WriteObjects(plan.rules, json.Key("rules"), [&](const RulePlan& rule) {
    json.Member("relation", rule.relation);
    json.Member("line", rule.line);
    json.Member("estimated_rows", rule.estimated_rows);
    json.Member("too_large", rule.is_too_large);
  });
  json.Member("grounded", plan.is_grounded);
  json.Member("exact", plan.exact);
  WriteObjects(plan.groups, json.Key("partitions"), [&](const PartitionGroup& group) {
    json.Member("kind", group.kind);
    json.Member("least_variables", group.least_variables);
    json.Member("count", group.partitions);
    json.Member("cost", group.cost);
  });
  WriteObjects(plan.worst, json.Key("worst"), [&](const PartitionPlan& partition) {
    json.Member("kind", partition.kind);
    json.Member("variables", partition.variables);
    json.Member("cost", partition.cost);
    json.Member("width", partition.width);
    json.Member("tuple", partition.tuple);
    WriteObjects(partition.views, json.Key("views"), [&](const ViewShare& view) {
      json.Member("name", view.name);
      json.Member("tuples", view.tuples);
      json.Member("exact_without", view.exact_without);
    });
  });
  json.Member("cut_off", plan.cut_off);
  json.Member("warnings", plan.warnings);
}

void WriteSummaryMembers(const Summary& summary, JsonWriter& json) {
  json.Member("count", summary.count);
  json.Member("exact", summary.exact);
  if (!summary.warning.empty()) json.Member("warning", summary.warning);
  json.Member("elapsed_ms", ToThousandths(summary.elapsed_ms));
}

void RenderResult(const Result& result, std::string& out) {
  RenderAnswers(result, out, WriteAnswerMembers);
}

void RenderExplanations(const Explanations& result, std::string& out) {
  RenderAnswers(result, out, WriteExplanationMembers);
}

void RenderQueryPlan(const QueryPlan& plan, std::string& out) {
  RenderObject(out, [&](JsonWriter& json) {
    json.Member("columns", plan.columns);
    WriteObjects(plan.rules, json.Key("rules"), [&](const PlannedRule& rule) {
      json.Member("head", rule.head);
      json.Member("line", rule.line);
      json.Member("recursive", rule.recursive);
      WriteObjects(rule.joins, json.Key("joins"), [&](const PlannedJoin& join) {
        json.Member("relation", join.relation);
        json.Member("access", join.access);
        json.Member("columns", join.columns);
        json.Member("negated", join.negated);
        json.Member("rows", join.rows);
      });
    });
    WriteObjects(plan.methods, json.Key("methods"), [&](const PlannedMethod& method) {
      json.Member("method", method.method);
      json.Member("parts", method.parts);
      json.Member("steps", method.steps);
    });
    json.Member("planned", plan.planned);
    json.Member("grouped", plan.grouped);
    json.Member("generation", plan.generation);
    WriteSummaryMembers(plan, json);
  });
}

void RenderHeading(const Heading& heading, std::string& out) {
  RenderObject(out, [&](JsonWriter& json) {
    WriteHeadingMembers(heading, json);
    json.Member("generation", heading.generation);
    json.Member("version", heading.version);
  });
}

/// A stream may have millions, so the usual line is put together from whole pieces.
void RenderAnswer(const Answer& answer, const Heading& heading, std::string& out) {
  if (!IsExact(answer))
    return RenderObject(out, [&](JsonWriter& json) { WriteAnswerMembers(answer, heading, json); });
  std::array<char, 16 * kNumberChars> line;
  char* end = line.data();
  const auto add = [&](std::string_view text) { end = std::ranges::copy(text, end).out; };
  const auto flush = [&] {
    out.append(line.data(),
               static_cast<std::size_t>(std::exchange(end, line.data()) - line.data()));
  };
  add(R"({"values":[)");
  for (std::size_t i = 0; i < answer.values.size(); ++i) {
    if (i > 0) add(",");
    if (char* after =
            heading.types[i] == Type::kBool ? nullptr : SpellNumber(answer.values[i], end)) {
      end = after;
    } else {
      flush();
      JsonWriter(out).Write(answer.values[i], heading.types[i]);
    }
    if (end > &line[8 * kNumberChars]) flush();
  }
  add(R"(],"probability":)");
  end = std::to_chars(end, end + kNumberChars, answer.probability).ptr;
  add("}\n");
  flush();
}

void RenderSummary(const Summary& summary, std::string& out) {
  RenderObject(out, [&](JsonWriter& json) { WriteSummaryMembers(summary, json); });
}

void RenderError(std::string_view code, std::string_view message, const Place& place,
                 std::string& out) {
  RenderObject(out, [&](JsonWriter& json) {
    json.Key("error").Object([&] {
      json.Member("code", code);
      json.Member("message", message);
      if (place.line != 0) json.Member("line", place.line);
      if (place.column != 0) json.Member("column", place.column);
    });
  });
}

void RenderError(const Error& error, std::string& out) {
  RenderError(Name(error.code()), error.what(), error.place(), out);
}

void RenderChangeReport(const ChangeReport& report, std::string& out) {
  RenderObject(out, [&](JsonWriter& json) {
    json.Member("version", report.version);
    json.Member("inserted", report.inserted);
    json.Member("deleted", report.deleted);
    json.Member("elapsed_ms", ToThousandths(report.elapsed_ms));
    if (!report.warning.empty()) json.Member("warning", report.warning);
  });
}

/// The Python client of 0.1.0 fails on any further member.
void RenderSchema(const Schema& schema, std::string& out) {
  RenderObject(out, [&](JsonWriter& json) {
    json.Member("generation", schema.generation);
    WriteRelations(schema.relations, json);
    json.Member("model", schema.model);
    json.Member("warnings", schema.warnings);
  });
}

void RenderVerdictRules(const Schema& schema, std::string& out) {
  RenderObject(out, [&](JsonWriter& json) {
    json.Member("writable", schema.writable);
    WriteObjects(schema.verdicts, json.Key("verdicts"), [&](const VerdictRule& rule) {
      json.Member("relation", rule.relation);
      json.Member("holds", rule.holds);
      json.Member("table", rule.table);
      json.Member("columns", rule.columns);
      json.Key("values").Object([&] {
        for (const auto& [column, value] : rule.values) json.Member(column, value);
      });
    });
  });
}

void WriteStatusMembers(const Status& status, JsonWriter& json) {
  json.Member("generation", status.generation);
  json.Member("identity", status.identity);
  json.Member("format_version", status.format_version);
  json.Member("version", status.changes.version);
  json.Key("changes").Object([&] { WriteChangeMembers(status.changes, json); });
  WriteRelations(status.relations, json);
  json.Key("index").Object([&] { WriteIndexMembers(status.index, json); });
  json.Key("storage").Object([&] {
    for (const FamilyInfo& family : status.storage) {
      json.Key(family.name).Object([&] {
        json.Member("records", family.records);
        json.Member("bytes", family.bytes);
      });
    }
  });
  json.Key("build").Object([&] {
    json.Member("finished_at", FormatTime(status.built_at));
    json.Key("seconds").Object([&] {
      for (const PhaseInfo& phase : status.build_phases)
        json.Member(phase.name, ToThousandths(phase.seconds));
    });
  });
}

std::string FormatTime(std::int64_t seconds) {
  return fmt::format("{:%FT%TZ}", fmt::gmtime(static_cast<std::time_t>(seconds)));
}

}  // namespace mvdb
