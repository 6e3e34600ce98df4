#include "cli/shell/interpreter.h"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>
#include <utility>

#include "base/log.h"
#include "base/text/source_text.h"
#include "base/text/text.h"
#include "cli/answer_output.h"
#include "cli/output.h"
#include "cli/tables.h"
#include "cli/worlds.h"
#include "engine/answering/listing/answer_ranking.h"
#include "engine/output/render.h"
#include "engine/worlds/givens.h"

namespace mvdb {
namespace {

constexpr std::string_view kHelp = R"(Type a query, such as  Q(x) :- R(x). given R(1).
A line that ends in , or :- or \ goes on, and so does a SELECT until its ;
Tab completes a name, and Ctrl-C cancels.
  \relations             list the relations
  \model                 show the model
  \explain QUERY         show what lies behind each answer
  \map [A, B] [GIVEN]    show the most likely world, of these relations or of all
  \set NAME VALUE        give $NAME a value
  \limit N|off           show the N likeliest answers, and count the rest
  \format FORMAT         table, csv, json or ndjson
  \timing [on|off]       show how long each query takes
  \help, help
  \quit, exit
)";
const std::vector<std::string> kCommands{"\\relations", "\\model", "\\explain", "\\map",
                                         "\\set",       "\\limit", "\\format",  "\\timing",
                                         "\\help",      "\\quit"};

std::pair<std::string, std::string> SplitWord(std::string_view text) {
  const std::size_t end = std::min(text.find_first_of(" \t\n"), text.size());
  return {std::string(text.substr(0, end)), std::string(Trim(text.substr(end)))};
}

void Require(bool holds, const std::string& usage) {
  if (!holds) throw Error(ErrorCode::kUsage, usage);
}

/// Keeps the likeliest answers of a stream, whose summary then counts them all.
struct Likeliest final : AnswerSink {
  explicit Likeliest(std::uint64_t most) : limit(most) {}

  void Begin(const Heading& begun) override { ranking.emplace(limit, heading = begun, budget); }
  void Add(const Answer& answer) override {
    if (ranking) ranking->Add(copy = answer);
  }

  std::uint64_t limit;
  Budget budget{{}, nullptr};
  std::optional<AnswerRanking> ranking;
  Heading heading;
  Answer copy;
};

}  // namespace

std::vector<std::string> Interpreter::Words() const {
  std::vector<std::string> words = kCommands;
  for (const RelationInfo& relation : database_.GetSchema().relations)
    words.push_back(relation.name + "(");
  return words;
}

void Interpreter::Execute(const std::string& entry) {
  const std::string word = AsciiLower(entry.substr(0, entry.find_last_not_of(";.") + 1));
  is_done_ = word == "exit" || word == "quit" || word == "\\quit" || word == "\\q";
  if (is_done_) return;
  if (word == "help" || word == "\\help" || word == "\\?") return Print(kHelp);
  const auto [command, argument] = SplitWord(entry);
  if (Inspect(command) || Set(command, argument)) return;
  const Stopwatch watch;
  if (command == "\\explain") {
    Explain(argument);
  } else if (command == "\\map") {
    Map(argument);
  } else {
    Require(!command.starts_with('\\'), "unknown command " + Quoted(command) +
                                            DidYouMean(command, kCommands) + " (see \\help)");
    Query(entry);
  }
  if (shows_time_)
    fmt::print(format_ == "table" ? stdout : stderr, "time: {:.3f} ms\n", 1000 * watch.Seconds());
}

Request Interpreter::RequestFor(const std::string& query) const {
  return {.query = query, .untyped_params = params_, .cancellation = cancellation_};
}

void Interpreter::Query(const std::string& query) const {
  Result result;
  if (limit_) {
    Likeliest sink(*limit_);
    const Summary summary = database_.Stream(RequestFor(query), sink);
    result = {sink.heading, summary, sink.ranking ? sink.ranking->Finish() : std::vector<Answer>()};
  } else {
    result = database_.Query(RequestFor(query));
  }
  const std::uint64_t left_out = result.count - result.answers.size();
  if (format_ != "table") result.count = result.answers.size();
  const Summary summary = result;
  Print(Formatted(std::move(result), format_));
  if (format_ != "table" && left_out > 0)
    fmt::print(stderr, "({} more; \\limit off shows all)\n", WithCommas(left_out));
  Warn(summary);
}

void Interpreter::Explain(const std::string& query) const {
  ExplainRequest request{RequestFor(query), std::nullopt, 10};
  request.limit = limit_;
  const Explanations result = database_.Explain(request);
  std::string text;
  format_.ends_with("json") ? RenderExplanations(result, text) : void(text = AsText(result));
  Print(text);
  if (result.answers.size() == limit_)
    fmt::print(stderr, "(there may be more; \\limit off shows all)\n");
  Warn(result);
}

/// The names of relations come before the first word that belongs to the evidence.
void Interpreter::Map(const std::string& argument) const {
  std::size_t end = 0;
  std::vector<std::string> tables;
  while (end < argument.size()) {
    const std::size_t stop = std::min(argument.find_first_of(", \t\n", end), argument.size());
    const std::string word = argument.substr(end, stop - end);
    if (word == "given" || word == "not" || word.find('(') != std::string::npos) break;
    if (!word.empty()) tables.push_back(word);
    end = std::min(stop + 1, argument.size());
  }
  WorldOutput{.format = format_, .limit = limit_}.Write(
      database_, {RequestFor(AsGivens(argument.substr(end))), tables}, false);
}

bool Interpreter::Inspect(const std::string& command) const {
  if (command == "\\relations") {
    Print(AsTable(database_.GetSchema().relations));
  } else if (command == "\\model") {
    std::istringstream model(database_.GetSchema().model);
    for (std::string line; std::getline(model, line);) Print(Printable(line) + "\n");
  } else {
    return false;
  }
  return true;
}

bool Interpreter::Set(const std::string& command, const std::string& argument) {
  if (command == "\\set") {
    const auto [name, value] = SplitWord(argument);
    Require(!name.empty(), "\\set takes a name and a value");
    params_[name.substr(name.starts_with('$') ? 1 : 0)] = value;
  } else if (command == "\\limit" && argument.empty()) {
    Print(fmt::format("the limit is {}\n", limit_ ? std::to_string(*limit_) : "off"));
  } else if (command == "\\limit") {
    const auto number = ParseNumber<std::uint64_t>(argument);
    Require(number || argument == "off", "\\limit takes a whole number, or off");
    limit_ = number > 0U ? number : std::nullopt;
  } else if (command == "\\format") {
    Require(argument == "table" || argument == "csv" || argument == "json" || argument == "ndjson",
            "\\format takes table, csv, json or ndjson");
    format_ = argument;
  } else if (command == "\\timing") {
    Require(argument.empty() || argument == "on" || argument == "off", "\\timing takes on or off");
    shows_time_ = argument.empty() ? !shows_time_ : argument == "on";
    if (argument.empty()) fmt::print(stderr, "timing is {}\n", shows_time_ ? "on" : "off");
  } else {
    return false;
  }
  return true;
}

}  // namespace mvdb
