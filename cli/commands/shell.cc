#include <fmt/format.h>
#include <unistd.h>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <utility>
#include "cli/command.h"
#include "cli/output.h"
#include "cli/shell/entries.h"
#include "cli/shell/interpreter.h"
#include "cli/shell/line_editor.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

constexpr std::uint64_t kRowsAtAPrompt = 20;
/// A script that never pauses is run in parts of so many lines.
constexpr std::size_t kMostWaitingLines = 10'000;

Cancellation interruption;

/// A failure is reported, and the next entry is run.
void RunAtPrompt(const std::string& lines, Interpreter& interpreter, LineEditor& editor) {
  interruption.Reset();
  for (const std::string& entry : SplitEntries(lines)) {
    if (interpreter.is_done() || interruption.cancelled()) return;
    editor.Remember(entry);
    try {
      interpreter.Execute(entry);
    } catch (const Error& error) {
      fmt::print(stderr, "error: {}\n", error.what());
    }
  }
}

void Converse(Interpreter interpreter) {
  struct sigaction action{};
  action.sa_handler = [](int) { interruption.Cancel(); };
  sigaction(SIGINT, &action, nullptr);
  std::signal(SIGTERM, SIG_DFL);
  const char* home = std::getenv("HOME");
  LineEditor editor(home == nullptr ? "" : std::filesystem::path(home) / ".mvdb_history",
                    interpreter.Words());
  Print("Type a query, or help.\n");
  std::string pending;
  bool goes_on = false;
  for (std::string line; !interpreter.is_done();) {
    const LineEditor::Outcome outcome = editor.Read(pending.empty() ? "mvdb> " : "  ... ", line);
    if (outcome != LineEditor::Outcome::kLine) {
      Print("\n");
      if (outcome == LineEditor::Outcome::kEnd)
        return RunAtPrompt(goes_on ? "" : pending, interpreter, editor);
      pending.clear();
      goes_on = false;
      continue;
    }
    pending += line;
    goes_on = GoesOn(line).value_or(goes_on);
    if (!goes_on && !IsMoreWaiting()) RunAtPrompt(std::exchange(pending, {}), interpreter, editor);
  }
}

/// The first failure ends a script.
void RunScript(Interpreter interpreter) {
  std::setvbuf(stdin, nullptr, _IONBF, 0);  // A buffer would hide what is waiting.
  std::string pending;
  std::size_t lines = 0;
  const auto run = [&](bool keeps_last) {
    std::vector<std::string> entries = SplitEntries(std::exchange(pending, {}));
    if (keeps_last && !entries.empty()) {
      pending = entries.back() + "\n";
      entries.pop_back();
    }
    for (const std::string& entry : entries) {
      if (!interpreter.is_done()) interpreter.Execute(entry);
    }
  };
  bool goes_on = false;
  for (std::string line; !interpreter.is_done() && std::getline(std::cin, line);) {
    pending += line + "\n";
    goes_on = GoesOn(line).value_or(goes_on);
    if (goes_on) continue;
    const bool is_more = IsMoreWaiting();
    if (!is_more || ++lines % kMostWaitingLines == 0) run(is_more);
  }
  run(false);
}

}  // namespace

void DeclareShell(const Command& root) {
  Command command = root.Add("shell", "Ask queries at a prompt", "mvdb shell dblp.db");
  auto& database = command.Hold<std::string>();
  command.Positional("DB", database, "The database folder");
  command.SetAction(kQueryScope, [&database](const Invocation& invocation) {
    isatty(STDIN_FILENO) != 0
        ? Converse({database, invocation.settings, kRowsAtAPrompt, &interruption})
        : RunScript({database, invocation.settings, std::nullopt, invocation.cancellation});
  });
}

}  // namespace mvdb
