#pragma once

#include <filesystem>
#include <memory>
#include <string>

#include "base/text/source_text.h"
#include "storage/sources/files/byte_stream.h"

namespace mvdb {

/// Turns `bytes` into UTF-8 without a byte-order mark. An empty `encoding` is found from the mark,
/// from UTF-16's zero bytes, or from the first bytes beyond ASCII: Windows-1252 if they are Western
/// and not UTF-8. A guess is logged under `name`.
///
/// Bytes that do not belong to the encoding come out as invalid UTF-8, so that the reader, which
/// knows the line and the column, reports them.
std::unique_ptr<ByteStream> Decode(std::unique_ptr<ByteStream> bytes, const std::string& encoding,
                                   const std::string& name);

/// Whether ICU knows an encoding by this name.
bool IsEncoding(const std::string& encoding);

/// A model, query or program as UTF-8 with "\n" line ends, from whatever encoding it was saved in.
SourceText DecodeSource(std::string name, std::string bytes, const std::string& encoding = {});
SourceText ReadSource(const std::filesystem::path& path);

/// Bytes in memory as a stream.
std::unique_ptr<ByteStream> StreamOf(std::string bytes);

}  // namespace mvdb
