#include "cli/splink_model.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/log.h"
#include "base/text/text.h"

namespace mvdb {
namespace {

/// Splink gives each column of a record twice, with the endings `_l` and `_r`.
struct Sides {
  const SurveyedColumn* left = nullptr;
  const SurveyedColumn* right = nullptr;

  explicit operator bool() const { return left != nullptr && right != nullptr; }
  bool AreTwoConstants() const {
    return left->only_value && right->only_value && left->only_value != right->only_value;
  }
  bool AreOneConstant() const { return left->only_value && left->only_value == right->only_value; }
};

const SurveyedColumn* ColumnNamed(const Survey& survey, const std::string& name) {
  const auto found = std::ranges::find(survey.columns, name, &SurveyedColumn::name);
  return found == survey.columns.end() ? nullptr : std::to_address(found);
}

Sides SidesOf(const Survey& survey, const std::string& stem) {
  return {ColumnNamed(survey, stem + "_l"), ColumnNamed(survey, stem + "_r")};
}

struct RecordKey {
  Sides sources;
  Sides ids;
  std::string doubt;
};

/// Splink puts a record's source and then its id before its other columns, and both may be renamed.
RecordKey KeyOf(const Survey& survey) {
  std::vector<std::string> stems;
  for (const SurveyedColumn& column : survey.columns) {
    const std::string stem = column.name.substr(0, column.name.size() - 2);
    if (column.name.ends_with("_l") && stem != "source_dataset" && SidesOf(survey, stem))
      stems.push_back(stem);
  }
  if (stems.empty()) return {};
  auto id = std::ranges::find(stems, "unique_id");
  if (id == stems.end())
    id = std::ranges::find_if(stems, [](const std::string& stem) { return stem.ends_with("id"); });
  if (id == stems.end()) id = stems.begin();
  RecordKey key{SidesOf(survey, "source_dataset"), SidesOf(survey, *id)};
  if (*id != "unique_id") key.doubt = "the column " + *id + "_l is taken for a record's id";
  if (key.sources || id == stems.begin()) return key;
  if (const Sides first = SidesOf(survey, stems[0]); first.AreTwoConstants()) {
    key.sources = first;
  } else {
    key.doubt = fmt::format(
        "a record goes by {}_l alone; if {}_l is its source, rename that to source_dataset_l, and "
        "likewise on the right",
        *id, stems[0]);
  }
  return key;
}

/// A clustering's two columns need one type.
std::string Declared(const Sides& sides, bool with_one_type) {
  const auto own = [&](const SurveyedColumn& column) {
    const bool is_text = with_one_type && sides.left->type != sides.right->type;
    return fmt::format("{}: {}", IsDigit(column.name[0]) ? ToLiteral(column.name) : column.name,
                       Name(is_text ? Type::kText : column.type));
  };
  return own(*sides.left) + ", " + own(*sides.right);
}

constexpr std::string_view kOneToOne =
    R"(uncertain Match{s}(a, b) [{weight}] :- Pair{s}(a, b, w).

// The records come from two sources, so each has at most one partner. If a source may hold
// duplicates of its own, use a clustering instead.
view TwoRights{s}(a, b, c) [0] :- Match{s}(a, b), Match{s}(a, c), b < c.
view TwoLefts{s}(a, b, c) [0] :- Match{s}(a, c), Match{s}(b, c), a < b.
)";
constexpr std::string_view kOneSource = R"(clustering Match{s}(a, b) [{weight}] :- Pair{s}(a, b, w).
)";
constexpr std::string_view kSeveralSources =
    R"(// An id is unique only within its source, so a record goes by both.
clustering Match{s}(a, b) [{weight}] :-
    Pair{s}(from_l, from_r, l, r, w), a = concat(from_l, "-__-", l), b = concat(from_r, "-__-", r).
)";
constexpr std::string_view kVerdicts = R"(
// What reviewers have decided. The console's Review page fills this table.
table Verdict{s}(a: {a}, b: {b}, same: bool).
observe Match{s}(a, b) :- Verdict{s}(a, b, true).
observe not Match{s}(a, b) :- Verdict{s}(a, b, false).
)";

}  // namespace

std::optional<std::string> SplinkModel(const Survey& survey, const std::string& from,
                                       const std::string& suffix) {
  const SurveyedColumn* weight = ColumnNamed(survey, "match_weight");
  const auto [sources, ids, doubt] = KeyOf(survey);
  if (weight == nullptr || (weight->type == Type::kText && survey.rows > 0) || !ids)
    return std::nullopt;
  if (!doubt.empty()) Log(LogLevel::kWarn, "{}", doubt);
  // An infinite weight would be a certainty that no verdict could overrule.
  const char* log_odds = weight->holds_infinity ? "greatest(-100, least(w, 100))" : "w";
  const bool is_one_to_one = sources && sources.AreTwoConstants();
  const bool has_several = sources && !is_one_to_one && !sources.AreOneConstant();
  const std::string_view rules =
      is_one_to_one ? kOneToOne : (has_several ? kSeveralSources : kOneSource);
  const bool is_text = has_several || (!is_one_to_one && ids.left->type != ids.right->type);
  const std::string verdicts = fmt::format(
      kVerdicts, fmt::arg("s", suffix), fmt::arg("a", Name(is_text ? Type::kText : ids.left->type)),
      fmt::arg("b", Name(is_text ? Type::kText : ids.right->type)));
  return fmt::format(
      "// {0}, as Splink scored them. A match weight is the log2 of the odds.{6}\n"
      "table Pair{1}({2}{3}, match_weight: float){4}.\n\n"
      "// A bias of 0 and a slope of 1 keep Splink's odds. `mvdb learn` fits them to verdicts.\n"
      "param bias{1} = 0.\nparam slope{1} = 1.\n{5}\n",
      Counted(survey.rows, "pair"), suffix, has_several ? Declared(sources, true) + ", " : "",
      Declared(ids, !is_one_to_one), from,
      fmt::format(fmt::runtime(rules), fmt::arg("s", suffix),
                  fmt::arg("weight", fmt::format("exp(bias{0} + slope{0} * log(2) * {1})", suffix,
                                                 log_odds))) +
          verdicts,
      doubt.empty() ? "" : "\n// In doubt: " + doubt + ".");
}

}  // namespace mvdb
