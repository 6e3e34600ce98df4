#include "cli/shell/entries.h"

#include <poll.h>
#include <unistd.h>
#include <algorithm>
#include <map>
#include <sstream>
#include <utility>
#include "base/text.h"

namespace mvdb {
namespace {

bool IsInName(char c) {
  return IsAsciiLetter(c) || IsDigit(c) || c == '_' || (c & 0x80) != 0;
}

/// A line up to its comment, with quotes in place of what is quoted.
std::string CodeOf(std::string_view line) {
  std::string code;
  char quote = 0;
  for (std::size_t i = 0; i < line.size() && (quote != 0 || !line.substr(i).starts_with("//"));
       ++i) {
    const bool is_prime =
        quote == 0 && !code.empty() && (IsInName(code.back()) || code.back() == '\'');
    const bool opens = quote == 0 && (line[i] == '"' || (line[i] == '\'' && !is_prime));
    code += quote != 0 || opens ? '"' : line[i];
    if (quote != 0 && line[i] == '\\') {
      code += '"';
      ++i;
    } else if (opens || line[i] == quote) {
      quote = opens ? line[i] : '\0';
    }
  }
  while (!code.empty() && IsSpace(code.back())) code.pop_back();
  return code;
}

/// One line, with those that continue it.
struct Piece {
  bool IsCommand() const {
    return code.starts_with('\\') ||
           std::ranges::all_of(code, [](char c) { return IsInName(c) || c == ';'; });
  }
  bool IsGiven() const { return code.starts_with("given") && code.size() > 5 && IsSpace(code[5]); }

  /// Calls `visit` with each name before a parenthesis, and whether it is the head of a rule.
  void ForEachAtom(auto visit) const {
    bool is_head = !IsGiven();
    for (std::size_t at = 0, start = 0; at < code.size(); ++at) {
      if (code[at] == '(') visit(code.substr(start, at - start), std::exchange(is_head, false));
      if (code[at] == '.' && at > 0 && !IsDigit(code[at + 1]))
        is_head = !Trim(std::string_view(code).substr(at + 1)).starts_with("given");
      if (!IsInName(code[at])) start = at + 1;
    }
  }

  std::string text;
  std::string code;
};

std::vector<Piece> PiecesOf(const std::string& lines) {
  std::vector<Piece> pieces;
  std::istringstream stream(lines);
  bool goes_on = false;
  for (std::string whole; std::getline(stream, whole);) {
    std::string_view line = Trim(whole);
    std::string code = CodeOf(line);
    if (code.empty()) continue;
    const bool continues = std::exchange(goes_on, GoesOn(line) == true) ||
                           (!pieces.empty() && (code.starts_with(":-") || code == "."));
    if (code.ends_with('\\')) code.pop_back();
    // A command's argument, such as a URL, has no comment.
    if (!code.starts_with("\\set")) line = line.substr(0, code.size());
    Piece& piece = continues ? pieces.back() : pieces.emplace_back();
    (piece.text += continues ? "\n" : "") += line;
    (piece.code += continues ? "\n" : "") += code;
  }
  return pieces;
}

}  // namespace

std::optional<bool> GoesOn(std::string_view line) {
  const std::string code = CodeOf(line);
  if (code.empty()) return std::nullopt;
  return code.ends_with('\\') || code.ends_with(',') || code.ends_with(":-");
}

std::vector<std::string> SplitEntries(const std::string& lines) {
  const std::vector<Piece> pieces = PiecesOf(lines);
  // Where each entry starts, and where the last run of rules for each name does.
  std::vector<std::size_t> starts;
  std::map<std::string, std::pair<std::size_t, std::size_t>> runs;
  bool awaits_rule = false;
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    const Piece& piece = pieces[i];
    const bool takes_givens =
        !starts.empty() && (!pieces[starts.back()].IsCommand() ||
                            pieces[starts.back()].code.starts_with("\\explain") ||
                            pieces[starts.back()].code.starts_with("\\map"));
    const bool joins = piece.IsGiven() ? takes_givens : awaits_rule && !piece.IsCommand();
    awaits_rule = piece.IsGiven() && (awaits_rule || !joins);
    if (!joins) starts.push_back(i);
    if (piece.IsCommand()) {
      runs.clear();
      continue;
    }
    piece.ForEachAtom([&](const std::string& name, bool is_head) {
      const auto run = runs.find(name);
      if (is_head)
        runs[name] = {run != runs.end() && run->second.second + 1 >= i ? run->second.first : i, i};
      while (!is_head && run != runs.end() && starts.back() > run->second.first) starts.pop_back();
    });
  }
  std::vector<std::string> entries;
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    if (std::ranges::binary_search(starts, i)) {
      entries.push_back(pieces[i].text);
    } else {
      const std::string& before = pieces[i - 1].code;
      const bool needs_point = !before.ends_with('.') && before.find('(') != std::string::npos;
      entries.back() += (needs_point ? ".\n" : "\n") + pieces[i].text;
    }
  }
  return entries;
}

bool IsMoreWaiting() {
  constexpr int kPauseMs = 30;
  pollfd input{STDIN_FILENO, POLLIN, 0};
  return poll(&input, 1, kPauseMs) > 0 && (input.revents & POLLIN) != 0;
}

}  // namespace mvdb
