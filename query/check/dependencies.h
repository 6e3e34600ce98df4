#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/containers.h"
#include "base/text/source_text.h"
#include "query/language/syntax.h"

namespace mvdb {

/// A program's statements by the relation that they define, and which of those read which.
class Dependencies {
 public:
  using Group = std::vector<const syntax::Statement*>;

  void Add(const syntax::Statement& statement);

  /// The groups that read each other, after those that they read. Relations with a source come
  /// first, so that a bad file is found before any long join.
  Lists<std::uint32_t> FindComponents();

  /// Throws if a component's recursion goes through an aggregate or a view, or through a negation
  /// other than one that a model's derived relations may have.
  void CheckCycles(std::span<const std::uint32_t> component, bool is_model,
                   const SourceText& source) const;

  std::size_t size() const { return groups_.size(); }
  const Group& operator[](std::size_t group) const { return groups_[group]; }
  std::optional<std::uint32_t> Find(const std::string& name) const;

 private:
  std::vector<Group> groups_;
  std::map<std::string, std::uint32_t> numbers_;
  Lists<std::uint32_t> reads_;
};

}  // namespace mvdb
