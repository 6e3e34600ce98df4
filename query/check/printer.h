#pragma once

#include <span>
#include <string>

#include "query/language/syntax.h"
#include "storage/columns/relation.h"

namespace mvdb {

std::string Print(const syntax::Term& term);

/// A derived relation's or a view's statement as plain rules that hold in the same worlds.
///
/// A view's aggregates range over candidate tuples, which a plain rule cannot say. If they stand in
/// its head or in a comparison, they move to a certain rule named `helper` over `possible` atoms.
std::string PrintWithoutWeight(const syntax::Statement& statement, const std::string& helper,
                               std::span<const Relation> model);

}  // namespace mvdb
