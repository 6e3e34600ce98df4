// Reads settings from a TOML file and from the environment.

#include <fmt/core.h>
#include <toml++/toml.h>

#include <cstdlib>
#include <vector>

#include "base/text/source_text.h"
#include "base/text/text.h"
#include "config/setting_table.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

/// The setting that `spell` spells as `key`.
template <typename Spell>
const Setting& Find(std::string_view key, Spell spell, const Place& place) {
  std::vector<std::string> known;
  for (const Setting& setting : AllSettings()) {
    known.push_back(spell(setting));
    if (known.back() == key) return setting;
  }
  throw Error(ErrorCode::kUsage,
              fmt::format("unknown setting {}{}", Quoted(key), DidYouMean(key, known)), place);
}

/// Kubernetes and Docker describe a service named mvdb, or mvdb-something, to every container
/// beside it in variables such as MVDB_SERVICE_HOST and MVDB_PORT_8080_TCP.
bool DescribesService(std::string_view variable, std::string_view value) {
  const auto has = [&](std::string_view part) {
    return variable.find(part) != std::string_view::npos;
  };
  if (has("_SERVICE_HOST") || has("_SERVICE_PORT")) return true;
  if (variable.ends_with("_PORT"))
    return value.find("://") != std::string_view::npos ||
           std::getenv(
               (std::string(variable.substr(0, variable.size() - 4)) + "SERVICE_HOST").c_str()) !=
               nullptr;
  return has("_PORT_") && (has("_TCP") || has("_UDP") || has("_SCTP"));
}

std::string TomlText(const Setting& setting, const toml::node& node, const Place& place) {
  const bool is_flag = std::holds_alternative<bool Settings::*>(setting.field);
  const bool is_text = std::holds_alternative<std::string Settings::*>(setting.field);
  if (is_flag && node.is_boolean()) return node.as_boolean()->get() ? "true" : "false";
  if (!is_flag && node.is_string()) return node.as_string()->get();
  if (!is_flag && !is_text && node.is_integer()) return std::to_string(node.as_integer()->get());
  if (!is_flag && !is_text && node.is_floating_point())
    return fmt::format("{:#}", node.as_floating_point()->get());
  throw Error(ErrorCode::kUsage,
              fmt::format("{} takes {}", setting.name, is_text ? "a string" : setting.Range()),
              place);
}

}  // namespace

void ApplyTomlFile(Settings& settings, const std::filesystem::path& path) {
  const auto place_of = [&](const toml::source_region& region) {
    return Place{path.string(), region.begin.line, region.begin.column};
  };
  toml::table table;
  try {
    table = toml::parse_file(path.string());
  } catch (const toml::parse_error& error) {
    // The parser quotes what it saw, which on a token's line would put a secret in the log.
    const std::string_view description = error.description();
    throw Error(ErrorCode::kUsage, std::string(description.substr(0, description.find(", saw"))),
                place_of(error.source()));
  }
  for (const auto& [key, node] : table) {
    const Place place = place_of(key.source());
    const Setting& setting =
        Find(key.str(), [](const Setting& s) { return std::string(s.name); }, place);
    setting.Assign(settings, TomlText(setting, node, place), ToString(place));
  }
}

void ApplyEnvironment(Settings& settings, const char* const* environment) {
  for (; *environment != nullptr; ++environment) {
    const std::string_view entry = *environment;
    const std::size_t equals = entry.find('=');
    if (!entry.starts_with("MVDB_") || equals == std::string_view::npos) continue;
    const std::string variable(entry.substr(0, equals));
    if (DescribesService(variable, entry.substr(equals + 1))) continue;
    Find(variable, [](const Setting& s) { return s.Variable(); }, {})
        .Assign(settings, entry.substr(equals + 1), variable);
  }
}

}  // namespace mvdb
