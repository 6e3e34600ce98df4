#include "storage/sources/arrow/parquet.h"

#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "base/file.h"
#include "base/parquet_part.h"
#include "base/text/text.h"
#include "base/text/unicode.h"
#include "storage/sources/rows/column_match.h"

namespace mvdb {
namespace {

constexpr const char* kPartName = "libmvdb_parquet.so";

/// The run path of the program, or of mvdb's library, leads to the part.
void* FunctionOfPart(const char* name, const Place& place) {
  void* part = dlopen(kPartName, RTLD_NOW | RTLD_LOCAL);
  if (void* function = part != nullptr ? dlsym(part, name) : nullptr) return function;
  const std::string cause = dlerror();
  if (!cause.starts_with(std::string(kPartName) + ": cannot open"))
    throw Error(ErrorCode::kIo, "the part of mvdb for Parquet cannot be loaded: " + cause, place);
  throw Error(ErrorCode::kUsage,
              own_parquet_opener != nullptr
                  ? "Parquet needs pyarrow; install it with pip or conda"
                  : "this build of mvdb has no Parquet. Use the conda package, or the Python "
                    "package with pyarrow, or run scripts/build-parquet in a checkout",
              place);
}

ArrowReader OpenParquet(const std::string& path,
                        const std::optional<std::vector<std::size_t>>& places) {
  const auto open = [&](ArrowArrayStream& rows) {
    if (own_parquet_opener != nullptr && own_parquet_opener(path, places, rows)) return;
    const auto read =
        reinterpret_cast<decltype(&MvdbReadParquet)>(FunctionOfPart("MvdbReadParquet", {path}));
    const std::size_t none = 0;
    const std::size_t* first = places && !places->empty() ? places->data() : &none;
    if (const char* cause =
            read(path.c_str(), places ? first : nullptr, places ? places->size() : 0, &rows))
      throw Error(ErrorCode::kData, "cannot be read: " + Printable(Sanitized(cause)), {path});
  };
  return {open, path};
}

std::string PercentDecoded(std::string_view text) {
  std::string decoded;
  for (std::size_t at = 0; at < text.size(); ++at) {
    unsigned char code = 0;
    const bool is_escape =
        text[at] == '%' && at + 2 < text.size() &&
        std::from_chars(&text[at + 1], &text[at + 1] + 2, code, 16).ptr == &text[at + 1] + 2;
    decoded += is_escape ? static_cast<char>(code) : text[at];
    at += is_escape ? 2 : 0;
  }
  return decoded;
}

/// Only the folders right around the file count, and one of its own columns goes before them.
std::vector<std::pair<std::string, std::string>> FolderColumns(
    const std::string& path, const std::vector<std::string>& header) {
  std::vector<std::pair<std::string, std::string>> columns;
  for (std::filesystem::path folder = std::filesystem::path(path).parent_path();;
       folder = folder.parent_path()) {
    const std::string name = folder.filename();
    const std::size_t equals = name.find('=');
    if (equals == std::string::npos) return columns;
    const std::string key = Sanitized(PercentDecoded(name.substr(0, equals)));
    const std::string value = PercentDecoded(name.substr(equals + 1));
    if (FindField(header, key) == kNoField)
      columns.emplace(columns.begin(), key, value == "__HIVE_DEFAULT_PARTITION__" ? "" : value);
  }
}

}  // namespace

bool IsParquet(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return false;
  std::array<char, 5> start{};
  File::Open(path, ErrorCode::kData).Read(start);
  return std::string_view(start.data(), start.size()) == "PAR1\x15" || path.ends_with(".parquet");
}

std::vector<ParquetColumn> ParquetColumns(const std::string& path) {
  const ArrowReader all = OpenParquet(path, std::nullopt);
  std::vector<ParquetColumn> columns;
  for (const ArrowColumn& column : all.columns())
    columns.push_back({all.header()[columns.size()], column.type().has_value(), column.type()});
  for (auto& [name, value] : FolderColumns(path, all.header()))
    columns.push_back({std::move(name)});
  return columns;
}

void ReadParquet(const std::string& path, const ReadOptions& options, TableLoader& loader) {
  const std::vector<std::string> own = OpenParquet(path, std::nullopt).header();
  const auto constants = FolderColumns(path, own);
  std::vector<std::string> header = own;
  for (const auto& [name, value] : constants) header.push_back(name);
  std::vector<std::size_t> places = MatchColumns(header, loader.columns(), {path});
  std::erase_if(places, [&](std::size_t place) { return place >= own.size(); });
  std::ranges::sort(places);
  places.erase(std::unique(places.begin(), places.end()), places.end());
  ArrowReader reader = OpenParquet(path, places);
  for (const auto& [name, value] : constants) reader.AddConstant(name, value);
  reader.Read(loader, options);
}

void RequireParquet() {
  FunctionOfPart("MvdbWriteParquet", {});
}

void WriteParquet(ArrowArrayStream& rows, const std::function<void(std::string_view)>& write) {
  struct Target {
    const std::function<void(std::string_view)>* write;
    std::exception_ptr failure;
  } target{&write};
  const auto forward = [](void* address, const char* bytes, std::size_t count) {
    auto& own = *static_cast<Target*>(address);
    try {
      if (!own.failure) (*own.write)({bytes, count});
    } catch (...) {
      own.failure = std::current_exception();
    }
    return !own.failure;
  };
  const char* cause = reinterpret_cast<decltype(&MvdbWriteParquet)>(
      FunctionOfPart("MvdbWriteParquet", {}))(&rows, forward, &target);
  if (target.failure) std::rethrow_exception(target.failure);
  if (cause != nullptr) throw Error(ErrorCode::kIo, std::string("cannot write Parquet: ") + cause);
}

}  // namespace mvdb
