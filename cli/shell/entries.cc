#include "cli/shell/entries.h"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <map>
#include <set>
#include <span>
#include <utility>

#include "base/text/text.h"
#include "query/sql/check_sql.h"
#include "query/sql/parse/tokens.h"

namespace mvdb {
namespace {

using Piece = EntryReader::Piece;

bool StartsWithGiven(std::string_view code) {
  return code.starts_with("given") && (code.size() == 5 || IsSpace(code[5]));
}

bool IsGiven(const Piece& piece) {
  return piece.command.empty() && StartsWithGiven(piece.code);
}

/// Whether it is, or may be, part of a query.
bool IsStatement(const Piece& piece) {
  return piece.command.empty() ? IsGiven(piece) || piece.code.find('(') != std::string::npos
                               : piece.command == "\\explain" || piece.command == "\\map";
}

/// The names before parentheses.
struct Atoms {
  explicit Atoms(std::span<const Piece> pieces) {
    for (const Piece& piece : pieces) {
      const std::string& code = piece.code;
      bool is_head = !StartsWithGiven(code);
      for (std::size_t at = 0, start = 0; at < code.size(); ++at) {
        if (code[at] == '(')
          (std::exchange(is_head, false) ? defined : read).insert(code.substr(start, at - start));
        if (code[at] == '.' && !IsDigit(code[at + 1]))
          is_head = !StartsWithGiven(Trim(std::string_view(code).substr(at + 1)));
        if (!sql::IsInWord(code[at])) start = at + 1;
      }
    }
  }

  std::set<std::string> defined;
  std::set<std::string> read;
};

/// Finds the pieces that start an entry.
class Grouping {
 public:
  explicit Grouping(std::span<const Piece> pieces) : pieces_(pieces) {
    for (std::size_t i = 0; i < pieces.size(); ++i) {
      starts_.push_back(i);
      if (!IsStatement(pieces[i])) {
        runs_.clear();
        continue;
      }
      if (i > 0 && IsStatement(pieces[i - 1]) && LacksAnswer(i)) JoinBackTo(i - 1);
      if (IsGiven(pieces[i])) JoinParagraph(i);
      JoinDefinitions(i);
    }
    if (starts_.size() > 1 && IsStatement(pieces[starts_.back() - 1])) {
      const std::size_t last = starts_.back();
      starts_.push_back(pieces.size());
      LacksAnswer(pieces.size()) ? JoinBackTo(last - 1) : starts_.pop_back();
    }
  }

  const std::vector<std::size_t>& starts() const { return starts_; }

 private:
  /// Consecutive pieces that define one name.
  struct Run {
    std::size_t first;
    std::size_t last;
  };

  void JoinBackTo(std::size_t piece) {
    while (starts_.back() > piece) starts_.pop_back();
  }

  /// Whether the entry before the one that starts at `end` is only evidence and its helpers.
  bool LacksAnswer(std::size_t end) const {
    const std::span entry = pieces_.first(end).subspan(starts_[starts_.size() - 2]);
    if (!IsGiven(entry.back()) || !entry[0].command.empty()) return false;
    const Atoms all(entry);
    const auto last_rule = std::find_if_not(entry.rbegin(), entry.rend(), IsGiven);
    if (last_rule == entry.rend()) return true;
    const Atoms later(std::span(last_rule.base(), entry.end()));
    return std::ranges::includes(later.read, Atoms({&*last_rule, 1}).defined) &&
           std::ranges::includes(all.read, all.defined);
  }

  void JoinParagraph(std::size_t given) {
    if (given == 0 || !IsStatement(pieces_[given - 1])) return;
    const auto is_rule = [&](std::size_t i) {
      return pieces_[i].command.empty() && IsStatement(pieces_[i]) && !IsGiven(pieces_[i]);
    };
    std::size_t first = given - 1;
    while (first > 0 && is_rule(first) && is_rule(first - 1) && !pieces_[first].starts_paragraph)
      --first;
    JoinBackTo(first);
  }

  void JoinDefinitions(std::size_t piece) {
    const Atoms atoms(pieces_.subspan(piece, 1));
    for (const std::string& name : atoms.read) {
      if (const auto run = runs_.find(name); run != runs_.end()) JoinBackTo(run->second.first);
    }
    for (const std::string& name : atoms.defined) {
      Run& run = runs_.try_emplace(name, Run{piece, piece}).first->second;
      run = {run.last + 1 >= piece ? run.first : piece, piece};
    }
    if (!pieces_[piece].command.empty()) runs_.clear();
  }

  std::span<const Piece> pieces_;
  std::vector<std::size_t> starts_;
  std::map<std::string, Run> runs_;
};

std::string TextOf(std::span<const Piece> entry) {
  std::string text;
  for (const Piece& piece : entry) {
    const bool needs_point = &piece != &entry.back() && !piece.code.ends_with('.') &&
                             piece.code.find('(') != std::string::npos;
    text += piece.text + (needs_point ? "." : "") + (&piece != &entry.back() ? "\n" : "");
    if (!piece.command.empty()) text.insert(0, piece.command + " ");
  }
  return std::string(Trim(text));
}

/// `Select(x,` may be the first line of a rule.
bool StartsSql(std::string_view line) {
  const auto* const word_end = std::ranges::find_if_not(line, sql::IsInWord);
  const bool may_be_atom = word_end != line.begin() && word_end != line.end() && *word_end == '(';
  return IsSql(line) && (!may_be_atom || line.find(';') != std::string_view::npos);
}

}  // namespace

/// The language's lexer would stop at the first fault, and a line may be half a statement.
Piece EntryReader::Scan(std::string_view line) {
  Piece piece;
  char quote = 0;
  const auto add = [&](char text, char code) {
    piece.text += text;
    piece.code += code;
  };
  for (std::size_t i = 0; i < line.size(); ++i) {
    const std::string_view pair = line.substr(i, 2);
    if (quote != 0) {
      add(line[i], '"');
      if (line[i] == quote) quote = 0;
      if (line[i] == '\\' && i + 1 < line.size()) add(line[++i], '"');
    } else if (is_in_comment_ || pair == "/*") {
      const bool switches = pair == (is_in_comment_ ? "*/" : "/*");
      is_in_comment_ = is_in_comment_ != switches;
      i += switches ? 1 : 0;
      if (!piece.code.empty()) add(' ', ' ');
    } else if (pair == "//") {
      break;
    } else {
      const bool is_prime =
          !piece.code.empty() && (sql::IsInWord(piece.code.back()) || piece.code.back() == '\'');
      if (line[i] == '"' || (line[i] == '\'' && !is_prime)) quote = line[i];
      if (!piece.code.empty() || !IsSpace(line[i])) add(line[i], quote != 0 ? '"' : line[i]);
    }
  }
  piece.code = Trim(piece.code);
  piece.text.resize(piece.code.size());
  return piece;
}

void EntryReader::Add(std::string_view line) {
  std::string rest(line);
  do {
    line = sql_ ? rest : Trim(rest);
    std::string command;
    if (!goes_on() && line.starts_with('\\') && line.size() > 1) {
      command = line.substr(0, line.find_first_of(" \t"));
      line = Trim(line.substr(command.size()));
    }
    if (!goes_on() && (command.empty() || command == "\\explain") && StartsSql(line)) {
      if (sql::Tokenise(line, 1).empty()) return;
      sql_ = {command};
    }
    if (!sql_) return AddRules(command, line);
    rest = AddSql(line);
  } while (!rest.empty());
}

std::string EntryReader::AddSql(std::string_view line) {
  std::string& text = sql_.value().text;
  const bool is_command = !text.empty() && Trim(line).starts_with('\\');
  const std::size_t before = text.size();
  text.append(line).push_back('\n');
  if (!is_command && line.find(';') == std::string_view::npos) return "";
  for (const sql::Token& token : sql::Tokenise(text)) {
    if (!token.Is(";") && !(is_command && token.at >= before && token.Is("\\"))) continue;
    const std::size_t end = token.at + (token.Is(";") ? 1 : 0);
    std::string rest(Trim(std::string_view(text).substr(end)));
    text.resize(end);
    pieces_.push_back(std::exchange(sql_, std::nullopt).value());
    return rest;
  }
  return "";
}

void EntryReader::AddRules(const std::string& command, std::string_view line) {
  if (command == "\\set") return pieces_.push_back({command, std::string(line)});
  is_after_blank_ = is_after_blank_ || (line.empty() && !is_in_comment_);
  Piece piece = Scan(line);
  if (piece.code.empty() && command.empty()) return;
  const bool continues =
      goes_on_ || (!pieces_.empty() && (piece.code.starts_with(":-") || piece.code == "."));
  const std::string_view last_word =
      std::string_view(piece.code).substr(piece.code.find_last_of(" \t.,") + 1);
  goes_on_ = piece.code.ends_with('\\') || piece.code.ends_with(',') ||
             piece.code.ends_with(":-") || last_word == "given" || last_word == "not" ||
             last_word == "possible";
  if (piece.code.ends_with('\\')) {
    piece.code.pop_back();
    piece.text.pop_back();
  }
  const bool starts_paragraph = std::exchange(is_after_blank_, false);
  if (!continues) return pieces_.push_back({command, piece.text, piece.code, starts_paragraph});
  pieces_.back().text += "\n" + piece.text;
  pieces_.back().code += "\n" + piece.code;
}

std::vector<std::string> EntryReader::Take(bool keeps_last) {
  if (sql_) pieces_.push_back(std::exchange(sql_, std::nullopt).value());
  std::vector<std::size_t> starts = Grouping(pieces_).starts();
  if (!keeps_last || starts.empty()) starts.push_back(pieces_.size());
  std::vector<std::string> entries;
  for (std::size_t i = 0; i + 1 < starts.size(); ++i)
    entries.push_back(TextOf(std::span(pieces_).subspan(starts[i], starts[i + 1] - starts[i])));
  pieces_.erase(pieces_.begin(), pieces_.begin() + static_cast<std::ptrdiff_t>(starts.back()));
  return entries;
}

bool IsMoreWaiting() {
  constexpr int kPauseMs = 30;
  pollfd input{STDIN_FILENO, POLLIN, 0};
  return poll(&input, 1, kPauseMs) > 0 && (input.revents & POLLIN) != 0;
}

}  // namespace mvdb
