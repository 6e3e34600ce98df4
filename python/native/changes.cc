#include "python/native/changes.h"

#include "engine/output/render.h"
#include "engine/requests/request_json.h"
#include "python/native/options.h"

namespace mvdb {
namespace {

void AddTables(const py::dict& tables, FrameHolder& holder, std::vector<SourceRows>& rows) {
  py::dict frames;
  for (const auto& [name, table] : tables) {
    if (py::isinstance<py::bytes>(table)) {
      rows.push_back({name.cast<std::string>(), std::filesystem::path(table.cast<std::string>())});
    } else {
      frames[name] = table;
    }
  }
  for (auto& [name, frame] : holder.FramesOf(frames)) rows.push_back({name, std::move(frame)});
}

}  // namespace

std::string JsonOfReport(const ChangeReport& report) {
  std::string json;
  RenderChangeReport(report, json);
  return json;
}

std::string ApplyBody(Changeable& target, const Settings& settings, std::string_view body,
                      const py::dict& deletes, const py::dict& inserts) {
  Change change = ParseChange(body, settings);
  FrameHolder holder;
  AddTables(deletes, holder, change.deletes);
  AddTables(inserts, holder, change.inserts);
  const WithoutGil released;
  change.cancellation = released.cancellation();
  return JsonOfReport(target.Apply(change));
}

}  // namespace mvdb
