#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/running/budget.h"
#include "mvdb/settings.h"

namespace mvdb {

/// One child of <dblp>. Markup inside a field is dropped, and its spaces are collapsed.
struct DblpRecord {
  std::string key;
  std::vector<std::string> authors;
  std::vector<std::string> urls;
  std::string title;
  std::optional<std::int64_t> year;
};

/// Streams the records of dblp.xml, which may be compressed.
///
/// The only other file that it opens is the DTD that the DOCTYPE names, and that by its last name
/// alone, beside `path`. Any other external entity is refused.
void ReadDblpXml(const std::filesystem::path& path, const Settings& settings, Budget& budget,
                 const std::function<void(const DblpRecord&)>& visit);

}  // namespace mvdb
