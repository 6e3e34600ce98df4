#include "query/language/source_parser.h"

#include <set>

#include "storage/sources/files/decoder.h"

namespace mvdb {
namespace {

bool ParseFlag(TokenCursor& tokens) {
  if (tokens.TakeIf("true")) return true;
  tokens.Expect("false", "true or false");
  return false;
}

/// A text that `accept` approves of.
template <typename Accept>
std::string ParseChoice(TokenCursor& tokens, std::string_view what, Accept accept) {
  if (tokens.current().kind != Token::Kind::kText || !accept(tokens.current().value)) {
    tokens.FailExpecting(what);
  }
  return tokens.Take().value;
}

bool IsMark(const std::string& text) {
  return text.size() == 1 && text != "\n" && text != "\r" && text[0] != '\0';
}

void ParseOption(TokenCursor& tokens, const Token& name, ReadOptions& options) {
  if (name.Is("header")) {
    options.header = ParseFlag(tokens);
  } else if (name.Is("trim")) {
    options.trim = ParseFlag(tokens);
  } else if (name.Is("ragged")) {
    options.ragged = ParseFlag(tokens);
  } else if (name.Is("comment")) {
    options.comment = ParseChoice(tokens, R"(one ASCII character, such as "#")", IsMark)[0];
  } else if (name.Is("escape")) {
    options.escape = ParseChoice(tokens, R"(one ASCII character, such as "\\")", IsMark)[0];
  } else if (name.Is("delimiter")) {
    options.delimiter =
        ParseChoice(tokens, R"(one ASCII character, such as ";" or "\t")", IsMark)[0];
  } else if (name.Is("quote")) {
    options.quote =
        ParseChoice(tokens, R"(one ASCII character, or "" for none)",
                    [](const std::string& s) { return s.empty() || (IsMark(s) && s != " "); })[0];
  } else if (name.Is("decimal")) {
    options.decimal = ParseChoice(tokens, R"("." or ",")",
                                  [](const std::string& s) { return s == "." || s == ","; })[0];
  } else if (name.Is("encoding")) {
    options.encoding =
        ParseChoice(tokens, R"(an encoding such as "utf-8" or "latin1")", IsEncoding);
  } else if (name.Is("format")) {
    const std::string format = ParseChoice(tokens, R"("csv" or "jsonl")", [](const std::string& s) {
      return s == "csv" || s == "jsonl";
    });
    options.format = format == "csv" ? FileFormat::kDelimited : FileFormat::kJsonLines;
  } else if (name.Is("date_order")) {
    const std::string order = ParseChoice(
        tokens, R"("dmy", "mdy" or "ymd")",
        [](const std::string& s) { return std::ranges::count(kDateOrderNames, s) > 0; });
    options.date_order =
        static_cast<DateOrder>(std::ranges::find(kDateOrderNames, order) - kDateOrderNames.begin());
  } else if (name.Is("skip")) {
    options.skip = ParseNumber<std::size_t>(tokens.current().spelling);
    if (!options.skip) tokens.FailExpecting("a number of lines");
    tokens.Take();
  } else {
    tokens.Fail(name.at, "unknown option " + Quoted(name.value) +
                             DidYouMean(name.value, {"header", "trim", "delimiter", "quote",
                                                     "decimal", "encoding", "format", "skip",
                                                     "ragged", "comment", "escape", "date_order"}));
  }
}

ReadOptions ParseOptions(TokenCursor& tokens) {
  ReadOptions options;
  std::set<std::string> seen;
  do {
    const Token name = tokens.Expect(Token::Kind::kName, "an option such as header = false");
    if (!seen.insert(name.value).second) tokens.Fail(name.at, "this option is given twice");
    tokens.Expect("=", "'='");
    ParseOption(tokens, name, options);
    if (options.delimiter == options.quote) tokens.Fail(name.at, "the delimiter is also the quote");
    if (options.escape != 0 &&
        (options.escape == options.delimiter || options.escape == options.quote))
      tokens.Fail(name.at, "the escape is also the delimiter or the quote");
  } while (tokens.TakeIf(","));
  tokens.Expect(")", "',' or ')'");
  return options;
}

}  // namespace

Source ParseSource(TokenCursor& tokens) {
  Source source;
  if (tokens.TakeIf("postgres")) {
    source.kind = SourceKind::kPostgres;
  } else {
    if (tokens.TakeIf("sqlite")) source.kind = SourceKind::kSqlite;
    source.path = ParseChoice(tokens, "a path in quotes", [](const std::string& path) {
      return !path.empty() && path.find('\0') == std::string::npos;
    });
  }
  if (source.kind != SourceKind::kFile) {
    source.sql = tokens.Expect(Token::Kind::kText, "a select statement in quotes").value;
  } else if (tokens.TakeIf("(")) {
    source.options = ParseOptions(tokens);
  }
  return source;
}

}  // namespace mvdb
