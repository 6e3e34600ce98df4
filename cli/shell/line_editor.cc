#include "cli/shell/line_editor.h"

#include <fmt/format.h>
#include <histedit.h>

#include <array>
#include <cerrno>
#include <clocale>
#include <cstdio>
#include <string_view>
#include <utility>

#include "base/text/text.h"
#include "cli/shell/entries.h"

namespace mvdb {

namespace {

/// What terminals send for the arrows with Ctrl, Alt or Shift, and for the keys above them.
constexpr auto kKeys =
    std::to_array<std::pair<const char*, const char*>>({{"\\e[1;5D", "ed-prev-word"},
                                                        {"\\e[1;5C", "em-next-word"},
                                                        {"\\e[1;3D", "ed-prev-word"},
                                                        {"\\e[1;3C", "em-next-word"},
                                                        {"\\eOd", "ed-prev-word"},
                                                        {"\\eOc", "em-next-word"},
                                                        {"\\e[1;2D", "ed-prev-char"},
                                                        {"\\e[1;2C", "ed-next-char"},
                                                        {"\\e[1;5A", "ed-prev-history"},
                                                        {"\\e[1;5B", "ed-next-history"},
                                                        {"\\e[1;2A", "ed-prev-history"},
                                                        {"\\e[1;2B", "ed-next-history"},
                                                        {"\\e[1~", "ed-move-to-beg"},
                                                        {"\\e[4~", "ed-move-to-end"},
                                                        {"\\e[3~", "ed-delete-next-char"},
                                                        {"\\e[3;5~", "em-delete-next-word"}});

}  // namespace

struct LineEditor::State {
  static State& Of(EditLine* editor) {
    void* data = nullptr;
    el_get(editor, EL_CLIENTDATA, &data);
    return *static_cast<State*>(data);
  }

  static char* Prompt(EditLine* editor) { return Of(editor).prompt.data(); }

  /// Extends the word before the cursor as far as its candidates agree, or else lists them.
  static unsigned char Complete(EditLine* editor, int /*key*/) {
    const LineInfo* line = el_line(editor);
    std::string_view typed(line->buffer, line->cursor);
    const bool is_indent = Trim(typed).empty();
    typed.remove_prefix(typed.find_last_of(" \t(),.:-") + 1);
    if (is_indent || (typed.empty() && IsMoreWaiting())) {
      el_insertstr(editor, " ");  // It is part of a paste.
      return CC_REFRESH;
    }
    std::vector<std::string> matches;
    std::ranges::copy_if(Of(editor).words, std::back_inserter(matches),
                         [&](const std::string& word) { return word.starts_with(typed); });
    if (matches.empty()) return CC_ERROR;
    std::string_view common = matches[0];
    for (const std::string& match : matches) {
      auto length =
          static_cast<std::size_t>(std::ranges::mismatch(common, match).in1 - common.begin());
      while (length > 0 && IsContinuationByte(match[length])) --length;
      common = common.substr(0, length);
    }
    if (common.size() > typed.size()) {
      el_insertstr(editor, std::string(common.substr(typed.size())).c_str());
      return CC_REFRESH;
    }
    fmt::print("\n{}\n", fmt::join(matches, "  "));
    return CC_REDISPLAY;
  }

  std::filesystem::path history_file;
  std::vector<std::string> words;
  std::string prompt;
  std::unique_ptr<History, decltype(&history_end)> entries{history_init(), history_end};
  std::unique_ptr<EditLine, decltype(&el_end)> editor{el_init("mvdb", stdin, stdout, stderr),
                                                      el_end};
  HistEvent event{};
};

LineEditor::LineEditor(std::filesystem::path history_file, std::vector<std::string> words) {
  std::setlocale(LC_CTYPE, "");
  // In the C locale libedit would drop every letter beyond ASCII.
  if (MB_CUR_MAX == 1) std::setlocale(LC_CTYPE, "C.UTF-8");
  state_ = std::make_unique<State>();
  state_->history_file = std::move(history_file);
  state_->words = std::move(words);
  history(state_->entries.get(), &state_->event, H_SETSIZE, 1000);
  history(state_->entries.get(), &state_->event, H_SETUNIQUE, 1);
  history(state_->entries.get(), &state_->event, H_LOAD, state_->history_file.c_str());
  EditLine* editor = state_->editor.get();
  el_set(editor, EL_CLIENTDATA, state_.get());
  el_set(editor, EL_EDITOR, "emacs");
  el_set(editor, EL_SIGNAL, 1);
  el_set(editor, EL_PROMPT, State::Prompt);
  el_set(editor, EL_HIST, history, state_->entries.get());
  el_set(editor, EL_ADDFN, "complete", "Complete a name", State::Complete);
  el_set(editor, EL_BIND, "^I", "complete", nullptr);
  el_set(editor, EL_BIND, "^R", "em-inc-search-prev", nullptr);
  // libedit leaves the rest of a sequence that it does not know in the line.
  for (int key = 2; key <= 34; ++key)
    el_set(editor, EL_BIND, ("\\e[" + std::to_string(key) + "~").c_str(), "ed-ignore", nullptr);
  for (const char* keys : {"\\eOP", "\\eOQ", "\\eOR", "\\eOS"})
    el_set(editor, EL_BIND, keys, "ed-ignore", nullptr);
  for (const auto& [keys, action] : kKeys) el_set(editor, EL_BIND, keys, action, nullptr);
  el_source(editor, nullptr);
}

LineEditor::~LineEditor() = default;

LineEditor::Outcome LineEditor::Read(const std::string& prompt, std::string& line) {
  state_->prompt = prompt;
  int count = 0;
  errno = 0;
  const char* read = el_gets(state_->editor.get(), &count);
  if (read == nullptr) return count < 0 && errno == EINTR ? Outcome::kInterrupted : Outcome::kEnd;
  line = read;
  return Outcome::kLine;
}

/// libedit creates the file readable by its owner alone.
void LineEditor::Remember(const std::string& entry) {
  history(state_->entries.get(), &state_->event, H_ENTER, entry.c_str());
  history(state_->entries.get(), &state_->event, H_SAVE, state_->history_file.c_str());
}

}  // namespace mvdb
