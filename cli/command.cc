#include "cli/command.h"

#include <fmt/format.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>

#include "base/log.h"
#include "base/text/source_text.h"
#include "base/text/text.h"

namespace mvdb {
namespace {

Cancellation interruption;

/// The first signal asks the work to stop and clean up; a second one ends the process.
void CatchInterrupts() {
  struct sigaction action{};
  action.sa_handler = [](int) { interruption.Cancel(); };
  action.sa_flags = static_cast<int>(SA_RESETHAND);
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
}

CLI::Option* AddSettingFlag(CLI::App& app, const Setting& setting) {
  std::string help(setting.help);
  if (!setting.default_text.empty()) help += " [" + std::string(setting.default_text) + "]";
  if (std::holds_alternative<bool Settings::*>(setting.field))
    return app.add_flag(setting.Flag(), std::as_const(help));
  const bool is_number = !std::holds_alternative<std::string Settings::*>(setting.field);
  return app.add_option(setting.Flag(), CLI::callback_t(), help)
      ->type_name(setting.name.ends_with("_bytes") ? "SIZE" : (is_number ? "N" : "TEXT"));
}

struct SettingFlags {
  std::string config_file;
  std::vector<std::pair<const Setting*, CLI::Option*>> options;

  void Declare(CLI::App& app, unsigned scopes) {
    const std::string group =
        "Settings (each also an MVDB_* variable and a key of the --config file)";
    app.add_option("--config", config_file, "A TOML file of settings")
        ->type_name("FILE")
        ->group(group);
    for (const Setting& setting : AllSettings()) {
      if ((setting.scopes & scopes) != 0)
        options.emplace_back(&setting, AddSettingFlag(app, setting)->group(group));
    }
  }

  void Apply(Settings& settings) const {
    if (!config_file.empty()) ApplyTomlFile(settings, config_file);
    ApplyEnvironment(settings, environ);
    for (const auto& [setting, option] : options) {
      if (option->count() > 0) setting->Assign(settings, option->results().back(), setting->Flag());
    }
  }
};

std::string UsageFault(const CLI::App& app, const CLI::ParseError& error, int argc, char** argv) {
  const CLI::App* chosen = &app;
  std::string path = "mvdb";
  int next = 1;
  for (; !chosen->get_subcommands().empty(); ++next) {
    chosen = chosen->get_subcommands()[0];
    path += " " + chosen->get_name();
  }
  std::vector<std::string> names;
  for (const CLI::App* known : chosen->get_subcommands({})) names.push_back(known->get_name());
  if (names.empty()) return fmt::format("{}; see {} --help", Printable(error.what()), path);
  if (next >= argc) return "name a subcommand\n\n" + app.help();
  return "unknown subcommand " + Quoted(argv[next]) + DidYouMean(argv[next], names) + " (see " +
         path + " --help)";
}

}  // namespace

Command Command::Add(const std::string& name, const std::string& summary,
                     const std::string& example) const {
  app_->require_subcommand(1);
  CLI::App* subcommand = app_->add_subcommand(name, summary)->require_subcommand(0, 0);
  subcommand->footer(example.empty() ? "" : "Example:\n  " + example);
  return Command(*subcommand);
}

void Command::Positional(const std::string& name, std::string& value,
                         const std::string& help) const {
  app_->add_option(name, value, help)->required()->type_name("");
}

void Command::Positional(const std::string& name, std::vector<std::string>& values,
                         const std::string& help) const {
  app_->add_option(name, values, help)->required()->type_name("");
}

void Command::OptionalPositional(const std::string& name, std::string& value,
                                 const std::string& help) const {
  app_->add_option(name, value, help)->type_name("");
}

void Command::Option(const std::string& flag, const std::string& shape, std::string& value,
                     const std::string& help) const {
  app_->add_option(flag, value, help)->type_name(shape);
}

void Command::Required(const std::string& flag, const std::string& shape, std::string& value,
                       const std::string& help) const {
  app_->add_option(flag, value, help)->type_name(shape)->required();
}

void Command::Choice(const std::string& flag, const std::vector<std::string>& choices,
                     std::string& value, const std::string& help) const {
  app_->add_option(flag, value, help)
      ->check(CLI::IsMember(choices).description(""))
      ->type_name(fmt::format("{{{}}}", fmt::join(choices, ",")));
}

void Command::Flag(const std::string& flag, bool& value, const std::string& help) const {
  app_->add_flag(flag, value, help);
}

void Command::Pairs(const std::string& flag, const std::string& shape,
                    std::map<std::string, std::string>& values, const std::string& help) const {
  const auto read = [&values, flag, shape](const CLI::results_t& pairs) {
    for (const std::string& pair : pairs) {
      const std::size_t equals = pair.find('=');
      if (equals == std::string::npos ||
          !values.emplace(pair.substr(0, equals), pair.substr(equals + 1)).second) {
        throw Error(ErrorCode::kUsage, fmt::format("{} takes {}, once for each name, not {}", flag,
                                                   shape, Quoted(pair)));
      }
    }
    return true;
  };
  app_->add_option(flag, CLI::callback_t(read), help)->type_name(shape)->take_all();
}

void Command::SetAction(unsigned scopes, std::function<void(const Invocation&)> run,
                        std::function<void(Settings&)> adjust) {
  auto flags = std::make_shared<SettingFlags>();
  // Only once it is chosen: declaring the flags of every subcommand takes as long as a query.
  app_->preparse_callback(
      [flags, app = app_, scopes](std::size_t) { flags->Declare(*app, scopes); });
  app_->callback([flags, held = held_, run = std::move(run), adjust = std::move(adjust)] {
    Invocation invocation{.cancellation = &interruption};
    if (adjust) adjust(invocation.settings);
    flags->Apply(invocation.settings);
    SetLogLevel(invocation.settings.log_level);
    CatchInterrupts();
    run(invocation);
  });
}

void RunCommandLine(int argc, char** argv, const std::string& version,
                    const std::function<void(const Command&)>& declare) {
  CLI::App app("mvdb: exact probabilities for queries over uncertain, correlated data", "mvdb");
  app.set_version_flag("--version", version);
  app.get_formatter()->column_width(34);
  declare(Command(app));
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& success) {
    app.exit(success);
  } catch (const CLI::ParseError& error) {
    throw Error(ErrorCode::kUsage, UsageFault(app, error, argc, argv));
  }
}

}  // namespace mvdb
