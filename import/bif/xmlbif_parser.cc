#include "import/bif/xmlbif_parser.h"

#include <expat.h>
#include <fmt/format.h>

#include <algorithm>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "base/running/budget.h"
#include "base/text/text.h"
#include "base/text/unicode.h"
#include "import/network/bayesian_network.h"
#include "import/network/word_cursor.h"

namespace mvdb {
namespace {

/// Tags and types are in lower case, since writers differ.
struct Element {
  std::size_t at = 0;
  std::string tag;
  std::string type;
  std::string text;
  std::vector<std::size_t> children;
};

/// The elements in the order in which they start.
std::vector<Element> ReadElements(const SourceText& source) {
  struct Reader {
    std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)> parser;
    std::vector<Element> elements;
    std::vector<std::size_t> open;

    std::size_t at() const {
      return static_cast<std::size_t>(
          std::max<XML_Index>(0, XML_GetCurrentByteIndex(parser.get())));
    }
  } reader{{XML_ParserCreate("UTF-8"), XML_ParserFree}};
  XML_Parser parser = reader.parser.get();
  XML_SetUserData(parser, &reader);
  XML_SetElementHandler(
      parser,
      [](void* data, const char* tag, const char** attributes) {
        Reader& self = *static_cast<Reader*>(data);
        if (!self.open.empty())
          self.elements[self.open.back()].children.push_back(self.elements.size());
        self.open.push_back(self.elements.size());
        Element& element = self.elements.emplace_back(Element{self.at(), AsciiLower(tag)});
        for (; *attributes != nullptr; attributes += 2) {
          if (AsciiLower(attributes[0]) == "type") element.type = AsciiLower(attributes[1]);
        }
      },
      [](void* data, const char*) { static_cast<Reader*>(data)->open.pop_back(); });
  XML_SetCharacterDataHandler(parser, [](void* data, const char* text, int size) {
    Reader& self = *static_cast<Reader*>(data);
    self.elements[self.open.back()].text.append(text, static_cast<std::size_t>(size));
  });
  constexpr std::size_t kBlock = 1 << 20;
  for (std::size_t at = 0; at < source.text.size(); at += kBlock) {
    const std::size_t size = std::min(kBlock, source.text.size() - at);
    Tick(size);
    if (XML_Parse(parser, &source.text[at], static_cast<int>(size),
                  at + size == source.text.size() ? 1 : 0) != XML_STATUS_OK)
      throw source.ErrorAt(
          reader.at(), ErrorCode::kSyntax,
          std::string("not valid XML: ") + XML_ErrorString(XML_GetErrorCode(parser)));
  }
  return std::move(reader.elements);
}

class XmlBifParser {
 public:
  explicit XmlBifParser(const SourceText& source)
      : source_(&source), elements_(ReadElements(source)), network_(source) {}

  DiscreteNetwork Parse() && {
    if (elements_[0].tag != "bif") Fail(elements_[0], "expected <BIF>, which begins XMLBIF");
    const Element& network = TheOne(elements_[0], "NETWORK");
    for (const Element* variable : Children(network, "VARIABLE")) AddVariable(*variable);
    for (const char* tag : {"DEFINITION", "PROBABILITY"}) {
      for (const Element* definition : Children(network, tag)) AddTable(*definition);
    }
    return std::move(network_).Finish();
  }

 private:
  [[noreturn]] void Fail(const Element& element, const std::string& cause) const {
    throw source_->ErrorAt(element.at, ErrorCode::kData, cause);
  }

  std::vector<const Element*> Children(const Element& parent, std::string_view tag) const {
    std::vector<const Element*> found;
    for (const std::size_t child : parent.children) {
      if (elements_[child].tag == AsciiLower(tag)) found.push_back(&elements_[child]);
    }
    return found;
  }

  const Element& TheOne(const Element& parent, std::string_view tag) const {
    const std::vector<const Element*> found = Children(parent, tag);
    if (found.size() != 1)
      Fail(parent, fmt::format("expected one <{}> in here, found {}", tag, found.size()));
    return *found[0];
  }

  std::string NameIn(const Element& element) const {
    if (Trim(element.text).empty()) Fail(element, "this name is empty");
    return ToNfc(Trim(element.text));
  }

  std::size_t VariableIn(const Element& element) const {
    return network_.FindVariable(element.at, NameIn(element));
  }

  void AddVariable(const Element& variable) {
    if (variable.type == "decision" || variable.type == "utility")
      Fail(variable,
           "this is a " + variable.type + " node, and influence diagrams are not supported");
    network_.AddVariable(variable.at, NameIn(TheOne(variable, "NAME")));
    for (const char* tag : {"OUTCOME", "VALUE"}) {
      for (const Element* state : Children(variable, tag))
        network_.AddState(state->at, NameIn(*state));
    }
  }

  void AddTable(const Element& definition) {
    const std::size_t child = VariableIn(TheOne(definition, "FOR"));
    std::vector<std::size_t> parents;
    for (const Element* given : Children(definition, "GIVEN"))
      parents.push_back(VariableIn(*given));
    const std::size_t rows = network_.BeginTable(definition.at, child, parents);
    const std::size_t states = network_.states(child).size();
    const Element& table = TheOne(definition, "TABLE");
    const std::vector<double> entries = EntriesOf(table);
    if (entries.size() != rows * states)
      Fail(table,
           fmt::format("expected {} probabilities, found {}", rows * states, entries.size()));
    for (std::size_t row = 0; row < rows; ++row)
      network_.SetRow(table.at, row, std::span(entries).subspan(row * states, states));
    network_.EndTable();
  }

  std::vector<double> EntriesOf(const Element& table) const {
    std::vector<double> entries;
    for (std::string_view rest = Trim(table.text); !rest.empty();) {
      const std::string_view word = rest.substr(0, rest.find_first_of(" \t\n"));
      const std::optional<double> entry = ParseWeight(word);
      if (!entry) Fail(table, "expected a probability, found " + Quoted(word));
      entries.push_back(*entry);
      rest = Trim(rest.substr(word.size()));
    }
    return entries;
  }

  const SourceText* source_;
  std::vector<Element> elements_;
  BayesianNetwork network_;
};

}  // namespace

DiscreteNetwork ParseXmlBif(const SourceText& source) {
  return XmlBifParser(source).Parse();
}

}  // namespace mvdb
