#include "import/network/network_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <memory>
#include <string>
#include <utility>

#include "base/running/budget.h"
#include "base/text/text.h"
#include "storage/sources/files/byte_stream.h"
#include "storage/sources/files/decoder.h"

namespace mvdb {
namespace {

/// The encoding that an XML declaration names, unless that is a Unicode one, which shows itself.
std::string DeclaredEncoding(std::string_view bytes) {
  if (!bytes.starts_with("<?xml")) return {};
  const std::string_view declaration = bytes.substr(0, bytes.find('>'));
  const std::size_t quote = declaration.find_first_of("\"'", declaration.find("encoding"));
  if (quote == std::string_view::npos) return {};
  const std::string_view rest = declaration.substr(quote + 1);
  const std::string name = AsciiLower(rest.substr(0, rest.find(declaration[quote])));
  return name.starts_with("utf") || name == "us-ascii" || !IsEncoding(name) ? "" : name;
}

/// The first run of letters that is in no line of comment, in lower case.
std::string FirstWord(std::string_view text) {
  for (text = Trim(text); text.starts_with('%') || text.starts_with('#') || text.starts_with("//");)
    text = Trim(text.substr(std::min(text.find('\n'), text.size())));
  return AsciiLower({text.begin(), std::ranges::find_if_not(text, IsAsciiLetter)});
}

struct Format {
  std::string_view name;
  /// Empty if none reads it.
  std::string_view importer;
};

Format FormatOf(std::string_view text) {
  const auto holds = [&](std::string_view part) {
    return text.find(part) != std::string_view::npos;
  };
  if (Trim(text).starts_with('<'))
    return holds("<smile") ? Format{"GeNIe's XDSL"} : Format{"XML", "bif"};
  const std::string word = FirstWord(text);
  if (word == "markov" || word == "bayes") return {"the UAI format", "uai"};
  if (word == "network" || word == "variable") return {"BIF", "bif"};
  if (word == "net" && holds("NAMESTATES")) return {"GeNIe's DSL"};
  if (word == "net" || word == "node" || word == "class") return {"Hugin's NET format"};
  return {};
}

}  // namespace

SourceText ReadNetworkFile(const std::filesystem::path& path) {
  std::string bytes;
  const std::unique_ptr<ByteStream> stream = OpenBytes(path);
  while (stream->ReadMore(bytes)) Tick(1 << 12);
  const std::string encoding = DeclaredEncoding(bytes);
  return DecodeSource(path, std::move(bytes), encoding);
}

void RequireFormat(const SourceText& source, std::string_view importer) {
  const Format format = FormatOf(source.text);
  if (format.name.empty() || format.importer == importer) return;
  throw Error(
      ErrorCode::kSyntax,
      format.importer.empty()
          ? fmt::format(
                "this file is in {}, which mvdb does not read. Convert it to BIF or "
                "XMLBIF, for example with pyAgrum: saveBN(loadBN(FILE), \"network.bifxml\")",
                format.name)
          : fmt::format("this file is in {}. Use 'mvdb import {}'", format.name, format.importer),
      {source.name, 1, 1});
}

}  // namespace mvdb
