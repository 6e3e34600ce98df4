#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>

namespace mvdb {

/// Bytes that are read once, from the start.
class ByteStream {
 public:
  virtual ~ByteStream() = default;

  /// Appends some more bytes to `out`, at most a few megabytes. False at the end.
  virtual bool ReadMore(std::string& out) = 0;
};

/// Opens a file or a pipe, and decompresses it if it starts as gzip or zstd does.
std::unique_ptr<ByteStream> OpenBytes(const std::filesystem::path& path);

/// Reads until `buffer` has `size` bytes or more. False if the stream ended first.
bool FillTo(ByteStream& stream, std::string& buffer, std::size_t size);

}  // namespace mvdb
