#include "storage/columns/source_columns.h"

#include <algorithm>

#include "base/text/text.h"

namespace mvdb {

SourceColumns::SourceColumns(std::span<const Relation* const> sources, std::size_t relation_columns)
    : places(sources.size()) {
  const auto named_as = [](const Column& one) {
    return [name = AsciiLower(one.name)](const Column& other) {
      return AsciiLower(other.name) == name;
    };
  };
  for (std::size_t source = 0; source < sources.size(); ++source) {
    const std::vector<Column>& columns = sources[source]->columns;
    const std::span<const Column* const> known = std::span(all);
    std::vector<std::size_t> partners;
    for (const Column& column : columns) {
      const std::size_t own = partners.size();
      auto partner = static_cast<std::size_t>(
          std::ranges::find_if(known, named_as(column),
                               [](const Column* other) -> const Column& { return *other; }) -
          known.begin());
      if (partner == known.size() && own < std::min(relation_columns, known.size()) &&
          std::ranges::none_of(columns, named_as(*known[own])))
        partner = own;
      partners.push_back(partner);
    }
    const std::size_t unknown = known.size();
    for (std::uint32_t own = 0; own < columns.size(); ++own) {
      if (partners[own] == unknown) {
        partners[own] = all.size();
        all.push_back(&columns[own]);
      }
      places[source].resize(all.size());
      places[source][partners[own]] = own;
    }
  }
  for (auto& own : places) own.resize(all.size());
}

}  // namespace mvdb
