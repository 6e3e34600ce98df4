#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "query/check/program.h"

namespace mvdb {

/// One body of W, over uncertain relations alone.
struct Conjunct {
  /// An argument that has one value whatever the data.
  static constexpr std::uint32_t kFixed = ~std::uint32_t{0};

  struct Atom {
    /// An uncertain relation, or a view for its NV.
    std::uint32_t relation = 0;
    std::vector<std::uint32_t> arguments;
  };

  std::uint32_t view = 0;
  std::vector<Atom> atoms;
  /// The name of each variable, for messages.
  std::vector<std::string> names;
};

/// The bodies of `views`, with the derived relations and views that they read replaced by their
/// own rules. Negation is ignored, since it ties the same tuples. Nothing if there are too many.
std::optional<std::vector<Conjunct>> Unfold(const Program& model,
                                            std::span<const std::uint32_t> views);

}  // namespace mvdb
