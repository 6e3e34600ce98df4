#pragma once

#include <algorithm>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "storage/sources/files/byte_stream.h"
#include "storage/sources/rows/source.h"

namespace mvdb {

/// A data file, decompressed and decoded to UTF-8.
class TextFile final : public ByteStream {
 public:
  TextFile(const std::filesystem::path& path, const ReadOptions& options);

  /// As the options say, or else as the file starts.
  FileFormat format() const { return format_; }
  bool ReadMore(std::string& out) override;

 private:
  std::unique_ptr<ByteStream> text_;
  std::string start_;
  FileFormat format_ = FileFormat::kDelimited;
};

}  // namespace mvdb
