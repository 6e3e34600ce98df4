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

Cancellation entry_interruption;

/// A failure is reported, and the next entry is run.
void RunAtPrompt(EntryReader& reader, Interpreter& interpreter, LineEditor& editor) {
  entry_interruption.Reset();
  for (const std::string& entry : reader.Take()) {
    if (interpreter.is_done() || entry_interruption.cancelled()) return;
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
  action.sa_handler = [](int) { entry_interruption.Cancel(); };
  sigaction(SIGINT, &action, nullptr);
  std::signal(SIGTERM, SIG_DFL);
  const char* home = std::getenv("HOME");
  LineEditor editor(home == nullptr ? "" : std::filesystem::path(home) / ".mvdb_history",
                    interpreter.Words());
  Print("Type a query, or help.\n");
  EntryReader reader;
  for (std::string line; !interpreter.is_done();) {
    const LineEditor::Outcome outcome =
        editor.Read(reader.empty() && !reader.goes_on() ? "mvdb> " : "  ... ", line);
    if (outcome == LineEditor::Outcome::kLine) {
      reader.Add(line);
      if (!reader.goes_on() && !IsMoreWaiting()) RunAtPrompt(reader, interpreter, editor);
      continue;
    }
    Print("\n");
    if (outcome == LineEditor::Outcome::kInterrupted || reader.goes_on()) reader = {};
    if (outcome == LineEditor::Outcome::kEnd) return RunAtPrompt(reader, interpreter, editor);
  }
}

/// The first failure ends a script.
void RunScript(Interpreter interpreter) {
  std::setvbuf(stdin, nullptr, _IONBF, 0);  // A buffer would hide what is waiting.
  EntryReader reader;
  const auto run = [&](bool keeps_last) {
    for (const std::string& entry : reader.Take(keeps_last)) {
      if (!interpreter.is_done()) interpreter.Execute(entry);
    }
  };
  std::size_t lines = 0;
  for (std::string line; !interpreter.is_done() && std::getline(std::cin, line);) {
    reader.Add(line);
    if (reader.goes_on()) continue;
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
        ? Converse({database, invocation.settings, kRowsAtAPrompt, &entry_interruption})
        : RunScript({database, invocation.settings, std::nullopt, invocation.cancellation});
  });
}

}  // namespace mvdb
