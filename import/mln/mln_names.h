#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <string>
#include <string_view>

#include "import/mln/mln_program.h"
#include "import/names.h"

namespace mvdb {

/// The model's names for what a program has. Predicates keep theirs, and all others give way.
class MlnNames {
 public:
  explicit MlnNames(const MlnProgram& program) {
    for (const MlnPredicate& predicate : program.predicates) taken_.insert(predicate.name);
    for (const auto& [type, constants] : program.domains)
      domains_[type] = NewRelation("all_" + type);
  }

  std::string NewRelation(const std::string& wish) { return UnusedName(wish, taken_); }
  const std::string& DomainOf(const std::string& type) const { return domains_.at(type); }

 private:
  std::set<std::string> taken_;
  std::map<std::string, std::string> domains_;
};

}  // namespace mvdb
