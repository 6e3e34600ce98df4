#pragma once

#include <optional>
#include <string>
#include <utility>

#include "storage/sources/delimited/record_scanner.h"
#include "storage/sources/files/byte_stream.h"

namespace mvdb {

/// The text that one thread parses at a time.
inline constexpr std::size_t kBlockBytes = 1 << 20;

/// Cuts a stream into blocks of whole records, so that the blocks can be parsed in parallel.
class BlockCutter {
 public:
  /// `start` is text that was read from `stream` already.
  BlockCutter(ByteStream& stream, std::string start, Dialect dialect, std::size_t max_row_bytes)
      : stream_(&stream), rest_(std::move(start)), dialect_(dialect), max_row_(max_row_bytes) {}

  /// The next block, or nothing at the end. A record past the limit is given unfinished, as the
  /// last block, for the parser to refuse with its line.
  std::optional<std::string> Next() {
    if (ended_) return std::nullopt;
    std::string block;
    block.reserve(2 * kBlockBytes);
    block += rest_;
    for (std::size_t size = kBlockBytes; FillTo(*stream_, block, size); size = 2 * block.size()) {
      if (const std::size_t length = WholeRecordsLength(block, dialect_); length > 0) {
        rest_.assign(block, length);
        block.resize(length);
        return block;
      }
      if (block.size() > max_row_ + 2) break;
    }
    ended_ = true;
    return block;
  }

 private:
  ByteStream* stream_;
  std::string rest_;
  Dialect dialect_;
  std::size_t max_row_;
  bool ended_ = false;
};

}  // namespace mvdb
