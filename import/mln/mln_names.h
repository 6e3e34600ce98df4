#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <string>
#include <string_view>

#include "import/mln/mln_program.h"

namespace mvdb {

/// The model's names for what a program has. Predicates keep theirs, and all others give way.
class MlnNames {
 public:
  explicit MlnNames(const MlnProgram& program) {
    for (const MlnPredicate& predicate : program.predicates) taken_.insert(predicate.name);
    for (const auto& [type, constants] : program.domains)
      domains_[type] = NewRelation("all_" + type);
  }

  std::string NewRelation(const std::string& wish) { return Unused(wish, taken_); }
  const std::string& DomainOf(const std::string& type) const { return domains_.at(type); }

  /// A name of the language like `wish` that is not in `taken`, to which it is added.
  static std::string Unused(std::string wish, std::set<std::string>& taken) {
    constexpr auto kKeywords = std::to_array<std::string_view>(
        {"not", "possible", "like", "ilike", "inf", "given", "from", "table", "view", "uncertain"});
    wish = wish.substr(0, wish.find('#'));
    std::ranges::replace_if(wish, [](char c) { return c == '-' || c == '\''; }, '_');
    while (std::ranges::count(kKeywords, wish) > 0 || !taken.insert(wish).second) wish += '_';
    return wish;
  }

 private:
  std::set<std::string> taken_;
  std::map<std::string, std::string> domains_;
};

}  // namespace mvdb
