#include "storage/sources/files/text_file.h"

#include <string_view>
#include <utility>

#include "base/text/text.h"
#include "mvdb/error.h"
#include "storage/sources/files/decoder.h"

namespace mvdb {
namespace {

/// Whether `text` starts with these marks, spaces aside.
bool OpensWith(std::string_view text, std::string_view marks) {
  for (const char mark : marks) {
    text = Trim(text);
    if (!text.starts_with(mark)) return false;
    text.remove_prefix(1);
  }
  return true;
}

}  // namespace

TextFile::TextFile(const std::filesystem::path& path, const ReadOptions& options)
    : text_(Decode(OpenBytes(path), options.encoding, path)) {
  FillTo(*text_, start_, 256);
  if (!options.format && OpensWith(start_, "[{\"")) {
    throw Error(ErrorCode::kData,
                "this is a JSON array; write one object on each line, as jq -c '.[]' does",
                {path, 1});
  }
  const bool is_json = OpensWith(start_, "{\"") || OpensWith(start_, "{}") ||
                       path.extension() == ".jsonl" || path.extension() == ".ndjson";
  format_ = options.format.value_or(is_json ? FileFormat::kJsonLines : FileFormat::kDelimited);
}

bool TextFile::ReadMore(std::string& out) {
  if (start_.empty()) return text_->ReadMore(out);
  out += std::exchange(start_, {});
  return true;
}

}  // namespace mvdb
