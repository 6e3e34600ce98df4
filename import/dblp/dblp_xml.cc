#include "import/dblp/dblp_xml.h"

#include <expat.h>

#include <algorithm>
#include <exception>
#include <memory>
#include <string_view>
#include <utility>

#include "base/log.h"
#include "base/text/text.h"
#include "base/text/unicode.h"
#include "mvdb/error.h"
#include "storage/sources/files/byte_stream.h"

namespace mvdb {
namespace {

using Parser = std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)>;

std::string Collapsed(std::string_view text) {
  std::string collapsed;
  for (const char c : Trim(text)) {
    if (!IsSpace(c) || collapsed.back() != ' ') collapsed += IsSpace(c) ? ' ' : c;
  }
  return IsAscii(collapsed) ? collapsed : ToNfc(collapsed);
}

class XmlReader {
 public:
  XmlReader(std::filesystem::path path, const Settings& settings, Budget& budget,
            const std::function<void(const DblpRecord&)>& visit)
      : path_(std::move(path)), settings_(&settings), budget_(&budget), visit_(&visit) {}

  void Run() {
    const Parser parser(XML_ParserCreate(nullptr), XML_ParserFree);
    XML_SetUserData(parser.get(), this);
    XML_SetElementHandler(parser.get(), Handler<&XmlReader::OnStart>, Handler<&XmlReader::OnEnd>);
    XML_SetCharacterDataHandler(parser.get(), Handler<&XmlReader::OnText>);
    XML_SetEntityDeclHandler(parser.get(), Handler<&XmlReader::OnEntity>);
    XML_SetSkippedEntityHandler(parser.get(), Handler<&XmlReader::OnUnknownEntity>);
    XML_SetParamEntityParsing(parser.get(), XML_PARAM_ENTITY_PARSING_ALWAYS);
    XML_SetExternalEntityRefHandler(parser.get(), [](XML_Parser outer, const char*, const char*,
                                                     const char* name, const char*) {
      Handler<&XmlReader::OnDtd>(XML_GetUserData(outer), name);
      return 1;
    });
    Feed(parser.get(), path_);
  }

 private:
  /// An exception must not cross Expat's frames, so it waits until Expat returns.
  template <auto method, typename... Arguments>
  static void Handler(void* data, Arguments... arguments) {
    auto* self = static_cast<XmlReader*>(data);
    try {
      if (!self->failure_) (self->*method)(arguments...);
    } catch (...) {
      self->failure_ = std::current_exception();
    }
  }

  void Feed(XML_Parser parser, const std::filesystem::path& path) {
    const auto outer = std::exchange(current_, {parser, path});
    const std::unique_ptr<ByteStream> bytes = OpenBytes(path);
    std::string buffer;
    for (bool more = true; more; buffer.clear()) {
      budget_->Poll();
      more = bytes->ReadMore(buffer);
      const XML_Status status =
          XML_Parse(parser, buffer.data(), static_cast<int>(buffer.size()), more ? 0 : 1);
      if (failure_) std::rethrow_exception(failure_);
      if (status != XML_STATUS_OK)
        Fail(std::string("not valid XML: ") + XML_ErrorString(XML_GetErrorCode(parser)));
    }
    current_ = outer;
  }

  Place Here() const {
    return {current_.second, XML_GetCurrentLineNumber(current_.first),
            XML_GetCurrentColumnNumber(current_.first) + 1};
  }

  [[noreturn]] void Fail(const std::string& cause, ErrorCode code = ErrorCode::kData) const {
    throw Error(code, cause, Here());
  }

  /// Only the DOCTYPE gets here, since OnEntity refuses every other external entity.
  void OnDtd(const char* name) {
    const std::filesystem::path dtd = path_.parent_path() / std::filesystem::path(name).filename();
    if (dtd.extension() != ".dtd")
      Fail("the DOCTYPE names " + Quoted(name) + ", which is not a .dtd file");
    if (!is_regular_file(dtd))
      Fail("the entities are in " + Quoted(dtd.filename().string()) +
           ", which must lie beside this file");
    Feed(Parser(XML_ExternalEntityParserCreate(current_.first, nullptr, nullptr), XML_ParserFree)
             .get(),
         dtd);
  }

  void OnEntity(const char* name, int, const char*, int, const char*, const char* external,
                const char*, const char*) {
    if (external != nullptr) Fail("the entity " + Quoted(name) + " is external, and is not read");
  }

  void OnUnknownEntity(const char* name, int) { Fail("the DTD has no entity " + Quoted(name)); }

  void OnStart(const char* name, const char** attributes) {
    if (++depth_ > settings_->max_nesting)
      Fail("the XML is too deep" + RaiseHint("max_nesting"), ErrorCode::kLimit);
    if (depth_ == 1 && std::string_view(name) != "dblp")
      Fail("the root is " + Quoted(name) + ", not 'dblp'");
    if (depth_ == 3) text_.clear();
    if (depth_ != 2) return;
    record_ = {};
    for (; *attributes != nullptr; attributes += 2) {
      if (std::string_view(*attributes) == "key") record_.key = attributes[1];
    }
  }

  void OnText(const char* text, int size) {
    if (depth_ < 3) return;
    text_.append(text, static_cast<std::size_t>(size));
    if (std::ssize(text_) > settings_->max_field_bytes)
      Fail("the field is too large" + RaiseHint("max_field_bytes"), ErrorCode::kLimit);
  }

  void OnEnd(const char* name) {
    if (--depth_ == 1) (*visit_)(record_);
    if (depth_ != 2 || Trim(text_).empty()) return;
    const std::string_view field = name;
    if (field == "author") record_.authors.push_back(Collapsed(text_));
    if (field == "url") record_.urls.push_back(Collapsed(text_));
    if (field == "title" && record_.title.empty()) record_.title = Collapsed(text_);
    if (field != "year") return;
    record_.year = ParseNumber<std::int32_t>(Trim(text_));
    // Nobody can mend DBLP's own file, and one such record must not cost them all the others.
    if (!record_.year)
      Log(LogLevel::kWarn, "{}: the year {} is not a number, and is left empty", ToString(Here()),
          Quoted(text_));
  }

  std::filesystem::path path_;
  const Settings* settings_;
  Budget* budget_;
  const std::function<void(const DblpRecord&)>* visit_;
  std::pair<XML_Parser, std::string> current_;
  std::exception_ptr failure_;
  int depth_ = 0;
  DblpRecord record_;
  std::string text_;
};

}  // namespace

void ReadDblpXml(const std::filesystem::path& path, const Settings& settings, Budget& budget,
                 const std::function<void(const DblpRecord&)>& visit) {
  XmlReader(path, settings, budget, visit).Run();
}

}  // namespace mvdb
