#pragma once

#include <set>
#include <string>

namespace mvdb {

/// A name of the language like `wish` that is no keyword and is not in `taken`, to which it is
/// added.
std::string UnusedName(std::string wish, std::set<std::string>& taken);

}  // namespace mvdb
