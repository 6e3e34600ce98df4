#include "net/render.h"

#include <fmt/chrono.h>

#include <cmath>

namespace mvdb {
namespace {

void WriteAnswerMembers(const Answer& answer, JsonWriter& json) {
  json.Member("values", answer.values);
  json.Member("probability", answer.probability);
}

double ToThousandths(double number) {
  return std::round(number * 1000) / 1000;
}

void WriteSummaryMembers(const Summary& summary, JsonWriter& json) {
  json.Member("count", summary.count);
  json.Member("exact", summary.exact);
  json.Member("elapsed_ms", ToThousandths(summary.elapsed_ms));
}

void WriteRelations(const std::vector<RelationInfo>& relations, JsonWriter& json) {
  json.Key("relations").Object([&] {
    for (const RelationInfo& relation : relations) {
      json.Key(relation.name).Object([&] {
        json.Member("kind", relation.kind);
        json.Member("rows", relation.rows);
        json.Member("uncertain", relation.uncertain);
        json.Key("columns").Array([&] {
          for (const ColumnInfo& column : relation.columns) {
            json.Object([&] {
              json.Member("name", column.name);
              json.Member("type", Name(column.type));
            });
          }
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
  json.Key("largest").Array([&] {
    for (const PartitionInfo& partition : index.largest) {
      json.Object([&] {
        json.Member("id", partition.id);
        json.Member("variables", partition.variables);
        json.Member("nodes", partition.nodes);
        json.Member("width", partition.width);
        json.Member("tuple", partition.tuple);
      });
    }
  });
}

}  // namespace

void RenderResult(const Result& result, std::string& out) {
  RenderObject(out, [&](JsonWriter& json) {
    json.Member("columns", result.columns);
    json.Key("answers").Array([&] {
      for (const Answer& answer : result.answers)
        json.Object([&] { WriteAnswerMembers(answer, json); });
    });
    json.Member("generation", result.generation);
    WriteSummaryMembers(result, json);
  });
}

void RenderHeading(const Heading& heading, std::string& out) {
  RenderObject(out, [&](JsonWriter& json) {
    json.Member("columns", heading.columns);
    json.Member("generation", heading.generation);
  });
}

void RenderAnswer(const Answer& answer, std::string& out) {
  RenderObject(out, [&](JsonWriter& json) { WriteAnswerMembers(answer, json); });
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

void RenderSchema(const Schema& schema, std::string& out) {
  RenderObject(out, [&](JsonWriter& json) {
    json.Member("generation", schema.generation);
    WriteRelations(schema.relations, json);
  });
}

void WriteStatusMembers(const Status& status, JsonWriter& json) {
  json.Member("generation", status.generation);
  json.Member("format_version", status.format_version);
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
