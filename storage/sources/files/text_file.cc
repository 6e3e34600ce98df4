#include "storage/sources/files/text_file.h"

#include <glob.h>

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

std::vector<std::string> ExpandGlob(const std::filesystem::path& folder,
                                    const std::string& pattern) {
  const std::filesystem::path plain = folder / pattern;
  std::error_code ignored;
  if (pattern.find_first_of("*?[") == std::string::npos || exists(plain, ignored)) return {plain};

  std::string escaped;
  for (const char c : folder.string()) {
    if (std::string_view("*?[\\").find(c) != std::string_view::npos) escaped += '\\';
    escaped += c;
  }
  glob_t found{};
  const std::unique_ptr<glob_t, decltype(&globfree)> owner(&found, globfree);
  const int status = glob((std::filesystem::path(escaped) / pattern).c_str(),
                          GLOB_ERR | GLOB_NOSORT, nullptr, &found);
  if (status != 0) {
    throw Error(ErrorCode::kData,
                (status == GLOB_NOMATCH ? "no file matches " : "cannot list the files of ") +
                    plain.string());
  }
  std::vector<std::string> paths(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  std::ranges::sort(paths);
  return paths;
}

}  // namespace mvdb
