#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <variant>

#include "mvdb/settings.h"

namespace mvdb {

inline constexpr std::int64_t kMostNesting = 500;

/// The commands that a setting matters to, as a bit set.
enum SettingScope : std::uint8_t {
  kBuildScope = 1,
  kQueryScope = 2,
  kServeScope = 4,
  /// A command that only logs.
  kLogScope = 8,
  kChangeScope = 16,
};

/// The one declaration of a setting. `max_rules` is the TOML key `max_rules`, the variable
/// `MVDB_MAX_RULES` and the flag `--max-rules`.
struct Setting {
  std::string_view name;
  std::variant<std::int64_t Settings::*, bool Settings::*, std::string Settings::*,
               double Settings::*>
      field;
  std::string_view default_text;
  unsigned scopes;
  std::string_view help;
  /// For whole numbers. A fraction lies above 0 and up to 0.5.
  std::int64_t min = 0;
  std::int64_t max = 0;
  /// For text that is not free, separated by commas.
  std::string_view choices;

  std::string Flag() const;
  std::string Variable() const;

  /// The values that the setting takes, in words; empty for free text.
  std::string Range() const;

  /// Parses `text` into the setting's field. `origin` says where the text came from, for errors.
  void Assign(Settings& settings, std::string_view text, const std::string& origin) const;
};

std::span<const Setting> AllSettings();

/// Applies a TOML file. An unknown key or a value of the wrong type is an error.
void ApplyTomlFile(Settings& settings, const std::filesystem::path& path);

/// Applies the `MVDB_*` entries of a null-terminated environment. An unknown one is an error.
void ApplyEnvironment(Settings& settings, const char* const* environment);

/// The settings that shape a build, as a generation stores them.
std::string BuildSettingsText(const Settings& settings);

/// `settings` with those in place of its own.
Settings WithBuildSettings(Settings settings, const std::string& text);

/// Throws when a number in `settings` is outside its range.
void Validate(const Settings& settings);

/// The number of threads that `settings.threads` asks for on this machine.
unsigned ThreadCount(const Settings& settings);

}  // namespace mvdb
