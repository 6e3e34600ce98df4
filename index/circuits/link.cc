#include "index/circuits/link.h"

#include <map>
#include <vector>

#include "base/graphs/path_gates.h"
#include "index/circuits/substitution.h"
#include "mvdb/error.h"

namespace mvdb {

Formula SpellOutLinks(Formula formula, const Links& links, Lineage& lineage) {
  if (links.empty()) return formula;
  std::map<Formula, std::optional<PathGates>> blocks;
  std::map<std::pair<Formula, std::uint32_t>, std::vector<Formula>> linked;
  boost::unordered_flat_map<VariableId, Formula> spelled;
  for (const VariableId variable : Support(lineage, formula)) {
    if (!links.contains(variable)) continue;
    const Link& link = links.at(variable);
    std::optional<PathGates>& paths = blocks[link.block];
    if (!paths) paths = PathGates::Of(ReadRecordGraph(lineage, link.block), kWidestPaths);
    if (!paths || link.kind == Link::Kind::kWithUnseen) {
      throw Error(
          ErrorCode::kLimit,
          "this evidence is about whole clusters of a large sampled block, and chains cannot be "
          "held to that. Give it about scored pairs, or add it to the model as a verdict");
    }
    std::vector<Formula>& own = linked[{link.block, link.first}];
    if (own.empty()) own = paths->LinkedTo(link.first, lineage);
    std::vector<Formula> earlier(own.begin(), own.begin() + link.first);
    spelled[variable] =
        link.kind == Link::Kind::kTogether ? own[link.second] : !lineage.Or(earlier);
  }
  return Substitute(lineage, formula, [&](Formula part) {
    const auto found = part.is_gate() ? spelled.end() : spelled.find(part.variable());
    return found == spelled.end() ? std::nullopt : std::optional(found->second);
  });
}

}  // namespace mvdb
