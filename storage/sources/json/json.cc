#include "storage/sources/json/json.h"

#include <boost/json/basic_parser_impl.hpp>
#include <utility>

#include "base/text/source_text.h"
#include "base/text/unicode.h"

namespace mvdb {
namespace {

using Status = boost::json::error_code;
using Piece = boost::json::string_view;

/// The handler that boost::json::basic_parser calls, under the names that it requires.
struct TreeBuilder {
  static constexpr std::size_t max_object_size = ~std::size_t{0};
  static constexpr std::size_t max_array_size = max_object_size;
  static constexpr std::size_t max_key_size = max_object_size;
  static constexpr std::size_t max_string_size = max_object_size;

  Json root;
  std::vector<Json*> open;
  std::string key;
  std::string text;

  Json& Add(Json::Kind kind) {
    Json& value = open.empty() ? root : open.back()->children.emplace_back();
    value.kind = kind;
    value.text = std::exchange(text, {});
    value.key = std::exchange(key, {});
    return value;
  }
  static bool Append(std::string& to, Piece piece) {
    to.append(piece.data(), piece.size());
    return true;
  }
  bool Scalar(Json::Kind kind, Piece last) {
    Append(text, last);
    Add(kind);
    return true;
  }
  bool Open(Json::Kind kind) {
    open.push_back(&Add(kind));
    return true;
  }
  bool Close() {
    open.pop_back();
    return true;
  }

  static bool on_document_begin(Status&) { return true; }
  static bool on_document_end(Status&) { return true; }
  static bool on_comment_part(Piece, Status&) { return true; }
  static bool on_comment(Piece, Status&) { return true; }
  bool on_object_begin(Status&) { return Open(Json::Kind::kObject); }
  bool on_object_end(std::size_t, Status&) { return Close(); }
  bool on_array_begin(Status&) { return Open(Json::Kind::kArray); }
  bool on_array_end(std::size_t, Status&) { return Close(); }
  bool on_key_part(Piece piece, std::size_t, Status&) { return Append(key, piece); }
  bool on_key(Piece piece, std::size_t, Status&) { return Append(key, piece); }
  bool on_string_part(Piece piece, std::size_t, Status&) { return Append(text, piece); }
  bool on_string(Piece piece, std::size_t, Status&) { return Scalar(Json::Kind::kString, piece); }
  bool on_number_part(Piece piece, Status&) { return Append(text, piece); }
  bool on_int64(std::int64_t, Piece piece, Status&) { return Scalar(Json::Kind::kNumber, piece); }
  bool on_uint64(std::uint64_t, Piece piece, Status&) { return Scalar(Json::Kind::kNumber, piece); }
  bool on_double(double, Piece piece, Status&) { return Scalar(Json::Kind::kNumber, piece); }
  bool on_bool(bool value, Status&) { return Scalar(Json::Kind::kBool, value ? "true" : "false"); }
  bool on_null(Status&) { return Scalar(Json::Kind::kNull, ""); }
};

}  // namespace

Json ParseJson(std::string_view text, std::size_t max_nesting) {
  boost::json::parse_options options;
  options.max_depth = max_nesting;
  boost::json::basic_parser<TreeBuilder> parser(options);
  Status status;
  const std::size_t used = parser.write_some(false, text.data(), text.size(), status);
  if (!status && used == text.size()) return std::move(parser.handler().root);

  const Place place = SourceText{"", std::string(text)}.PlaceOf(used);
  if (status == boost::json::error::too_deep) {
    ThrowLimit("the JSON is more than " + std::to_string(max_nesting) + " deep", "max_nesting",
               place);
  }
  if (!IsValidUtf8(text))
    throw Error(ErrorCode::kSyntax, "not valid JSON: its encoding is not UTF-8", place);
  throw Error(ErrorCode::kSyntax,
              "not valid JSON: " + (status ? status.message() : "text follows the value"), place);
}

}  // namespace mvdb
