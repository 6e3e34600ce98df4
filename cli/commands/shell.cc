#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <map>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/source_text.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/line_editor.h"
#include "cli/output.h"
#include "cli/tables.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

constexpr std::string_view kHelp = R"(Type a query, such as  Q(x) :- R(x). given R(1).
A line that ends in , or :- or \ goes on. Tab completes a name, and Ctrl-C cancels.
  \relations         list the relations
  \model             show the model
  \explain QUERY     show what lies behind each answer
  \set NAME VALUE    give $NAME a value
  \help
  \quit
)";
const std::vector<std::string> kCommands{"\\relations", "\\model", "\\explain",
                                         "\\set",       "\\help",  "\\quit"};

Cancellation interruption;

std::pair<std::string, std::string> SplitWord(std::string_view text) {
  const std::size_t end = std::min(text.find_first_of(" \t\n"), text.size());
  return {std::string(text.substr(0, end)), std::string(Trim(text.substr(end)))};
}

class Shell {
 public:
  Shell(const std::string& path, const Settings& settings) : database_(path, settings) {}

  /// A failure is reported, and the next line is read.
  void Converse() {
    struct sigaction action{};
    action.sa_handler = [](int) { interruption.Cancel(); };
    sigaction(SIGINT, &action, nullptr);
    std::signal(SIGTERM, SIG_DFL);
    cancellation_ = &interruption;
    std::vector<std::string> words = kCommands;
    for (const RelationInfo& relation : database_.GetSchema().relations)
      words.push_back(relation.name + "(");
    const char* home = std::getenv("HOME");
    LineEditor editor(home == nullptr ? "" : std::filesystem::path(home) / ".mvdb_history",
                      std::move(words));
    Print("Type a query, or \\help.\n");
    for (std::string line; !done_;) {
      const LineEditor::Outcome outcome = editor.Read(pending_.empty() ? "mvdb> " : "  ... ", line);
      if (outcome != LineEditor::Outcome::kLine) {
        Print("\n");
        pending_.clear();
        done_ = outcome == LineEditor::Outcome::kEnd;
      } else if (Complete(line)) {
        editor.Remember(pending_);
        interruption.Reset();
        try {
          Execute(std::exchange(pending_, {}));
        } catch (const Error& error) {
          fmt::print(stderr, "error: {}\n", error.what());
        }
      }
    }
  }

  /// The first failure ends a script.
  void RunScript(const Cancellation* cancellation) {
    cancellation_ = cancellation;
    for (std::string line; !done_ && std::getline(std::cin, line);) {
      if (Complete(line)) Execute(std::exchange(pending_, {}));
    }
    if (!pending_.empty()) Execute(pending_);
  }

 private:
  /// Adds a line, and says whether that ends an entry.
  bool Complete(std::string_view line) {
    line = Trim(line);
    if (line.starts_with("//")) return false;
    const bool goes_on = line.ends_with('\\') || line.ends_with(',') || line.ends_with(":-");
    pending_ += line.substr(0, line.size() - (line.ends_with('\\') ? 1 : 0));
    if (goes_on) pending_ += '\n';
    return !goes_on && !pending_.empty();
  }

  Request RequestFor(const std::string& query) const {
    return {.query = query, .untyped_params = params_, .cancellation = cancellation_};
  }

  void Execute(const std::string& entry) {
    const auto [command, rest] = SplitWord(entry);
    if (!command.starts_with('\\')) {
      const Result result = database_.Query(RequestFor(entry));
      Print(AsTable(result));
      Warn(result);
    } else if (command == "\\explain") {
      const Explanations result = database_.Explain({RequestFor(rest), std::nullopt, 10});
      Print(AsText(result));
      Warn(result);
    } else if (command == "\\set") {
      const auto [name, value] = SplitWord(rest);
      if (name.empty()) throw Error(ErrorCode::kUsage, "\\set takes a name and a value");
      params_[name] = value;
    } else if (command == "\\relations") {
      Print(AsTable(database_.GetSchema().relations));
    } else if (command == "\\model") {
      std::istringstream model(database_.GetSchema().model);
      for (std::string line; std::getline(model, line);) Print(Printable(line) + "\n");
    } else if (command == "\\help") {
      Print(kHelp);
    } else {
      done_ = command == "\\quit" || command == "\\q";
      if (!done_)
        throw Error(ErrorCode::kUsage, "unknown command " + Quoted(command) +
                                           DidYouMean(command, kCommands) + " (see \\help)");
    }
  }

  Database database_;
  const Cancellation* cancellation_ = nullptr;
  std::map<std::string, std::string> params_;
  std::string pending_;
  bool done_ = false;
};

}  // namespace

void DeclareShell(const Command& root) {
  Command command = root.Add("shell", "Ask queries at a prompt", "mvdb shell dblp.db");
  auto& database = command.Hold<std::string>();
  command.Positional("DB", database, "The database folder");
  command.SetAction(kQueryScope, [&database](const Invocation& invocation) {
    Shell shell(database, invocation.settings);
    isatty(STDIN_FILENO) != 0 ? shell.Converse() : shell.RunScript(invocation.cancellation);
  });
}

}  // namespace mvdb
