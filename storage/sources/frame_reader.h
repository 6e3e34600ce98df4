#pragma once

#include "mvdb/frame.h"
#include "storage/sources/arrow/arrow_reader.h"

namespace mvdb {

class FrameReader {
 public:
  /// Errors call the frame `name`, and a row's number from 1 stands for its line.
  FrameReader(const Frame& frame, std::string name);

  const std::vector<std::string>& header() const { return header_; }
  void Read(TableLoader& loader);

 private:
  void ReadColumns(TableLoader& loader) const;

  const Frame* frame_;
  std::string name_;
  std::vector<std::string> header_;
  std::optional<ArrowReader> stream_;
};

/// Reads rows that each have a cell for each of the loader's columns. `first_line` is that
/// of the first.
void ReadValues(std::span<const std::vector<const Value*>> rows, const std::string& name,
                std::size_t first_line, TableLoader& loader);

}  // namespace mvdb
