#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "config/setting_table.h"
#include "mvdb/cancellation.h"

namespace CLI {
class App;
}

namespace mvdb {

/// What a subcommand runs with.
struct Invocation {
  Settings settings;
  /// Set by Ctrl-C and SIGTERM.
  const Cancellation* cancellation = nullptr;
};

/// Declares one subcommand. It keeps CLI11's large header out of the subcommands' files.
class Command {
 public:
  explicit Command(CLI::App& app) : app_(&app) {}

  Command Add(const std::string& name, const std::string& summary,
              const std::string& example = {}) const;

  /// A place for the subcommand's arguments that lives as long as the parser.
  template <typename Arguments>
  Arguments& Hold() {
    auto arguments = std::make_shared<Arguments>();
    held_.push_back(arguments);
    return *arguments;
  }

  void Positional(const std::string& name, std::string& value, const std::string& help) const;
  void Positional(const std::string& name, std::vector<std::string>& values,
                  const std::string& help) const;
  void OptionalPositional(const std::string& name, std::string& value,
                          const std::string& help) const;
  void Option(const std::string& flag, const std::string& shape, std::string& value,
              const std::string& help) const;
  void Required(const std::string& flag, const std::string& shape, std::string& value,
                const std::string& help) const;
  void Choice(const std::string& flag, const std::vector<std::string>& choices, std::string& value,
              const std::string& help) const;
  void Flag(const std::string& flag, bool& value, const std::string& help) const;
  /// A repeatable `--flag NAME=VALUE`.
  void Pairs(const std::string& flag, const std::string& shape,
             std::map<std::string, std::string>& values, const std::string& help) const;

  /// Adds `--config` and a flag for each setting in `scopes`, and sets what the subcommand does.
  /// `adjust` changes the defaults, which the file, the environment and the flags then override.
  void SetAction(unsigned scopes, std::function<void(const Invocation&)> run,
                 std::function<void(Settings&)> adjust = {});

 private:
  CLI::App* app_;
  std::vector<std::shared_ptr<void>> held_;
};

/// Parses the command line with the subcommands that `declare` adds, and runs the chosen one.
/// Throws an Error for a usage fault.
void RunCommandLine(int argc, char** argv, const std::string& version,
                    const std::function<void(const Command&)>& declare);

// Each subcommand has its own file.
void DeclareBuild(const Command& root);
void DeclareRebuild(const Command& root);
void DeclareChange(const Command& root);
void DeclareQuery(const Command& root);
void DeclareRun(const Command& root);
void DeclareServe(const Command& root);
void DeclareStatus(const Command& root);
void DeclareVerify(const Command& root);
void DeclareCheck(const Command& root);
void DeclarePlan(const Command& root);
void DeclareLearn(const Command& root);
void DeclareScore(const Command& root);
void DeclareTranslate(const Command& root);
void DeclareSettings(const Command& root);
void DeclareInit(const Command& root);
void DeclareImport(const Command& root);
void DeclareImportDblp(const Command& import);
void DeclareImportBif(const Command& import);
void DeclareImportUai(const Command& import);
void DeclareImportMln(const Command& import);
void DeclareImportProblog(const Command& import);
void DeclareExplain(const Command& root);
void DeclareShell(const Command& root);
void DeclareReview(const Command& root);
void DeclareMap(const Command& root);
void DeclareSample(const Command& root);

}  // namespace mvdb
