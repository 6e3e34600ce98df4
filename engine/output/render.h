#pragma once

#include <string>

#include "engine/output/json_writer.h"
#include "mvdb/change.h"
#include "mvdb/database.h"
#include "mvdb/plan.h"

// The JSON that the server and the command share. Each function appends one line to `out`.

namespace mvdb {

void RenderResult(const Result& result, std::string& out);

void RenderExplanations(const Explanations& result, std::string& out);
void RenderQueryPlan(const QueryPlan& plan, std::string& out);

// The lines of an NDJSON stream.
void RenderHeading(const Heading& heading, std::string& out);
void RenderAnswer(const Answer& answer, const Heading& heading, std::string& out);
void RenderSummary(const Summary& summary, std::string& out);

void RenderError(std::string_view code, std::string_view message, const Place& place,
                 std::string& out);
void RenderError(const Error& error, std::string& out);
void RenderChangeReport(const ChangeReport& report, std::string& out);
void RenderSchema(const Schema& schema, std::string& out);
void RenderVerdictRules(const Schema& schema, std::string& out);

// These write members of an object that the caller has opened, and may add to.
void WriteSummaryMembers(const Summary& summary, JsonWriter& json);
void WritePlanMembers(const BuildPlan& plan, JsonWriter& json);
void WriteStatusMembers(const Status& status, JsonWriter& json);

/// Appends the object that `fill(json)` fills, and a newline.
template <typename Fill>
void RenderObject(std::string& out, Fill fill) {
  JsonWriter json(out);
  json.Object([&] { fill(json); });
  out += '\n';
}

/// A Unix time in RFC 3339 form.
std::string FormatTime(std::int64_t seconds);

}  // namespace mvdb
