#pragma once

#include <map>
#include <span>
#include <vector>

#include "storage/generations/generation.h"
#include "storage/generations/generation_writer.h"
#include "storage/texts/dictionary.h"

namespace mvdb {

/// Hands the records of one generation on to the next, under the same numbers. A table file whose
/// records all go on is linked. What shares a file with anything else is read, and written again.
class FileReuse {
 public:
  FileReuse(const Generation& previous, GenerationWriter& writer, unsigned threads);

  /// False once it pays to number texts or arrays afresh, and for format 1.
  static bool IsWorthwhile(const Generation& previous);

  /// Fills an empty dictionary, so that each text keeps its number.
  void RestoreTexts(Dictionary& dictionary) const;
  /// Links the files of the texts before `first_changed`.
  void TakeTexts(std::size_t first_changed);

  /// Makes the stored ones of `arrays`, which belong together, part of the new generation.
  void Take(std::span<Array* const> arrays);
  void TakeFamily(Family family);

  /// Brings those that are not there into memory.
  void Load(std::span<Array* const> arrays) const;

 private:
  const Generation* previous_;
  GenerationWriter* writer_;
  unsigned threads_;
  std::vector<TableFile> files_;
  std::uint32_t last_id_ = 0;
  /// What has become of each array that was taken, by its number.
  std::map<std::uint32_t, Array> taken_;
};

}  // namespace mvdb
