#include "import/bif/bif_parser.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "base/text/text.h"
#include "base/text/unicode.h"
#include "import/bif/xmlbif_parser.h"
#include "import/network/bayesian_network.h"
#include "import/network/network_file.h"
#include "import/network/word_cursor.h"

namespace mvdb {
namespace {

/// Each with its place in the source.
using Names = std::vector<std::pair<std::size_t, std::string>>;

/// Writers do not quote a state such as `corner shop` or `(50,200]`. So a list can be cut in
/// several ways, and the stated number of states says which is meant.
enum class Cut : std::uint8_t { kCommasOutsideBrackets, kCommasBeforeSpaces, kCommas };

/// `list` starts at the place `at`.
Names CutList(std::string_view list, std::size_t at, Cut cut) {
  Names names;
  int depth = 0;
  bool is_quoted = false;
  for (std::size_t begin = 0, end = 0; end <= list.size(); ++end) {
    if (end < list.size()) {
      const char c = list[end];
      is_quoted = is_quoted != (c == '"');
      if (!is_quoted) depth += (c == '(' || c == '[' ? 1 : 0) - (c == ')' || c == ']' ? 1 : 0);
      const bool before_space = end + 1 == list.size() || IsSpace(list[end + 1]);
      if (c != ',' || is_quoted || (cut == Cut::kCommasOutsideBrackets && depth != 0) ||
          (cut == Cut::kCommasBeforeSpaces && !before_space))
        continue;
    }
    const std::string_view name = Trim(list.substr(begin, end - begin));
    if (!Unquoted(name).empty())
      names.emplace_back(at + static_cast<std::size_t>(name.data() - list.data()),
                         ToNfc(Unquoted(name)));
    begin = end + 1;
  }
  return names;
}

class BifParser {
 public:
  explicit BifParser(const SourceText& source) : words_(source, "{}()[];|"), network_(source) {}

  DiscreteNetwork Parse() && {
    while (!words_.AtEnd()) {
      if (words_.TakeIf("network")) {
        words_.TakeUpTo('{');
        for (words_.Expect("{"); !words_.TakeIf("}");) SkipProperty("'property' or '}'");
      } else if (words_.TakeIf("variable")) {
        ParseVariable();
      } else if (words_.TakeIf("probability")) {
        ParseProbability();
      } else if (!words_.TakeIf(";")) {
        words_.FailExpecting("'network', 'variable' or 'probability'");
      }
    }
    return std::move(network_).Finish();
  }

 private:
  void SkipProperty(std::string_view expected) {
    if (!words_.Is("property")) words_.FailExpecting(expected);
    words_.TakeUpTo(';');
    words_.Expect(";");
  }

  void ParseVariable() {
    const std::size_t at = words_.at();
    WordCursor whole = words_;
    std::string name = words_.TakeName("a variable's name");
    if (!words_.Is("{")) {
      // A name may have spaces and brackets, as `size (cm)` has.
      const std::string_view text = Trim(whole.TakeUpTo('{'));
      if (text.find('\n') == std::string_view::npos) {
        name = ToNfc(text);
        words_ = whole;
      }
    }
    network_.AddVariable(at, name);
    longest_name_ = std::max(longest_name_, words_.at() - at);
    bool has_states = false;
    for (words_.Expect("{"); !words_.TakeIf("}");) {
      if (has_states || !words_.TakeIf("type")) {
        SkipProperty("'type', 'property' or '}'");
        continue;
      }
      ParseStates(name);
      has_states = true;
    }
  }

  void ParseStates(const std::string& variable) {
    if (!words_.TakeIf("discrete"))
      words_.FailExpecting("'discrete', the only type that can be imported");
    words_.Expect("[");
    const std::size_t count_at = words_.at();
    const std::size_t count = words_.TakeCount("the number of states");
    words_.Expect("]");
    words_.Expect("{");

    WordCursor list = words_;
    Names states;
    while (!words_.AtMark()) {
      const std::size_t at = words_.at();
      states.emplace_back(at, words_.TakeName("a state or '}'"));
    }
    if (!words_.Is("}") || states.size() != count) {
      const std::size_t at = list.at();
      const std::string_view text = list.TakeUpTo('}');
      for (const Cut cut : {Cut::kCommasOutsideBrackets, Cut::kCommasBeforeSpaces, Cut::kCommas}) {
        states = CutList(text, at, cut);
        if (states.size() == count) break;
      }
      words_ = list;
    }
    words_.Expect("}");
    words_.TakeIf(";");
    if (count != states.size())
      words_.Fail(count_at, fmt::format("{} is said to have {}, and lists {}", Quoted(variable),
                                        Counted(count, "state"), states.size()));
    for (const auto& [at, state] : states) {
      network_.AddState(at, state);
      // In the source it may be decomposed, and so longer.
      longest_name_ = std::max(longest_name_, (IsAscii(state) ? 1 : 3) * state.size());
    }
  }

  std::size_t TakeVariable() {
    const std::size_t at = words_.at();
    return network_.FindVariable(
        at, words_.TakeNameAmong(network_.variables(), longest_name_, "a variable"));
  }

  void ParseProbability() {
    words_.Expect("(");
    const std::size_t at = words_.at();
    const std::size_t child = TakeVariable();
    std::vector<std::size_t> parents;
    for (words_.TakeIf("|"); !words_.TakeIf(")");) parents.push_back(TakeVariable());
    const std::size_t rows = network_.BeginTable(at, child, parents);
    ParseRows(parents, rows, network_.states(child).size());
    network_.EndTable();
  }

  void ParseRows(const std::vector<std::size_t>& parents, std::size_t rows, std::size_t states) {
    std::vector<double> fallback;
    std::size_t fallback_at = 0;
    for (words_.Expect("{"); !words_.TakeIf("}");) {
      const std::size_t at = words_.at();
      if (words_.TakeIf("(")) {
        const std::size_t row = TakeRow(parents);
        network_.SetRow(at, row, TakeEntries(states));
      } else if (words_.TakeIf("table")) {
        // Here the child varies slowest.
        const std::vector<double> all = TakeEntries(states * rows);
        std::vector<double> entries(states);
        for (std::size_t row = 0; row < rows; ++row) {
          for (std::size_t state = 0; state < states; ++state)
            entries[state] = all[(state * rows) + row];
          network_.SetRow(at, row, entries);
        }
      } else if (words_.TakeIf("default")) {
        fallback = TakeEntries(states);
        fallback_at = at;
      } else {
        SkipProperty("'table', 'default', '(' or '}'");
      }
    }
    for (std::size_t row = 0; row < rows && !fallback.empty(); ++row) {
      if (!network_.HasRow(row)) network_.SetRow(fallback_at, row, fallback);
    }
  }

  std::size_t TakeRow(const std::vector<std::size_t>& parents) {
    std::size_t row = 0;
    for (const std::size_t parent : parents) {
      const BayesianNetwork::Numbers& states = network_.states(parent);
      const std::size_t at = words_.at();
      const std::string state =
          words_.TakeNameAmong(states, longest_name_, "a state of each parent");
      row = (row * states.size()) + network_.FindState(at, parent, state);
    }
    words_.Expect(")");
    return row;
  }

  std::vector<double> TakeEntries(std::size_t count) {
    const std::size_t at = words_.at();
    std::vector<double> entries;
    while (!words_.TakeIf(";")) entries.push_back(words_.TakeWeight("';' or a probability"));
    if (entries.size() != count)
      words_.Fail(at, fmt::format("expected {} probabilities, found {}", count, entries.size()));
    return entries;
  }

  WordCursor words_;
  BayesianNetwork network_;
  /// In bytes, of any variable or state.
  std::size_t longest_name_ = 0;
};

}  // namespace

DiscreteNetwork ParseBif(const SourceText& source) {
  RequireFormat(source, "bif");
  return Trim(source.text).starts_with('<') ? ParseXmlBif(source) : BifParser(source).Parse();
}

}  // namespace mvdb
