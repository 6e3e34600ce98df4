#include "import/names.h"

#include <algorithm>
#include <array>

#include "base/text/text.h"

namespace mvdb {

std::string UnusedName(std::string wish, std::set<std::string>& taken) {
  constexpr auto kKeywords =
      std::to_array<std::string_view>({"_", "not", "possible", "like", "ilike", "inf", "given",
                                       "from", "table", "view", "uncertain"});
  std::ranges::replace_if(
      wish,
      [](char c) {
        return !IsAsciiLetter(c) && !IsDigit(c) && static_cast<unsigned char>(c) < 0x80;
      },
      '_');
  if (wish.empty() || IsDigit(wish[0])) wish.insert(wish.begin(), 'n');
  while (std::ranges::count(kKeywords, wish) > 0 || !taken.insert(wish).second) wish += '_';
  return wish;
}

}  // namespace mvdb
