#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "query/program/program.h"

namespace mvdb {

/// One body of W, over uncertain relations alone.
struct Conjunct {
  /// An argument that has one value whatever the data.
  static constexpr std::uint32_t kFixed = ~std::uint32_t{0};

  /// Stands for the certain atoms and comparisons that pair the values of some variables, as
  /// `y = x + 1` does. The data could make that any relation.
  static constexpr std::uint32_t kLink = ~std::uint32_t{0};

  /// Stands for an inequality between two columns, which costs nothing if the order sorts by both.
  static constexpr std::uint32_t kInequality = kLink - 1;

  struct Atom {
    /// An uncertain relation, a view for its NV, kLink or kInequality.
    std::uint32_t relation = 0;
    std::vector<std::uint32_t> arguments;

    bool is_link() const { return relation >= kInequality; }
    bool Has(std::uint32_t variable) const { return std::ranges::count(arguments, variable) > 0; }
  };

  std::uint32_t view = 0;
  std::vector<Atom> atoms;
  /// The name of each variable, for messages.
  std::vector<std::string> names;
  /// Whether it stands for a choice, whose relation is then its `view`.
  bool is_choice = false;
};

/// The bodies of `views`, with the derived relations and views that they read replaced by their
/// own rules. Negation is ignored, since it ties the same tuples. A choice that is among them, or
/// that they read, is a denial of two tuples with one key. Otherwise, why there are no such bodies.
std::variant<std::vector<Conjunct>, std::string> Unfold(const Program& model,
                                                        std::span<const std::uint32_t> views);

}  // namespace mvdb
