#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace mvdb {

/// Empties a hash table for reuse. Clearing costs its capacity, so a large one is dropped instead.
template <typename Table>
void Recycle(Table& table) {
  constexpr std::size_t kLargest = 1024;
  if (table.bucket_count() > kLargest) {
    table = Table();
  } else {
    table.clear();
  }
}

/// Calls `visit(begin, end)` for each run of indexes below `count` that are `same(begin, index)`.
void ForEachRun(std::size_t count, auto same, auto visit) {
  for (std::size_t begin = 0, end = 1; begin < count; begin = end++) {
    while (end < count && same(begin, end)) ++end;
    visit(begin, end);
  }
}

/// Union-find with path halving. A set is named by its least member.
class DisjointSets {
 public:
  explicit DisjointSets(std::size_t count) : parents_(count) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  /// Adds a set of one, and returns its member.
  std::uint32_t Add() { return parents_.emplace_back(static_cast<std::uint32_t>(parents_.size())); }
  std::uint32_t Find(std::uint32_t member) {
    while (parents_[member] != member) member = parents_[member] = parents_[parents_[member]];
    return member;
  }

  void Unite(std::uint32_t a, std::uint32_t b) {
    a = Find(a);
    b = Find(b);
    parents_[std::max(a, b)] = std::min(a, b);
  }

 private:
  std::vector<std::uint32_t> parents_;
};

/// Lists of items, stored end to end.
template <typename Item>
struct Lists {
  std::vector<Item> items;
  std::vector<std::uint32_t> ends;

  std::size_t size() const { return ends.size(); }
  std::uint32_t BeginOf(std::size_t list) const { return list == 0 ? 0 : ends[list - 1]; }
  std::span<const Item> operator[](std::size_t list) const {
    return std::span(items).subspan(BeginOf(list), ends[list] - BeginOf(list));
  }

  /// Ends the list that holds the items added since the last call.
  void Close() { ends.push_back(static_cast<std::uint32_t>(items.size())); }

  /// `count` lists, filled by `each(add)` calling `add(list, item)`. `each` runs twice.
  template <typename Each>
  static Lists Gather(std::size_t count, Each each) {
    Lists lists;
    lists.ends.resize(count);
    std::size_t total = 0;
    each([&](std::size_t list, const Item&) {
      ++lists.ends[list];
      ++total;
    });
    std::exclusive_scan(lists.ends.begin(), lists.ends.end(), lists.ends.begin(), 0U);
    lists.items.resize(total);
    each([&](std::size_t list, const Item& item) { lists.items[lists.ends[list]++] = item; });
    return lists;
  }
};

/// Groups `items` by the set of their position, in the order of each set's first item.
template <typename Item, typename SetOf>
Lists<Item> GroupBySet(std::span<const Item> items, std::size_t set_count, SetOf set_of) {
  std::vector<std::uint32_t> groups(set_count);
  std::vector<std::uint32_t> group_of(items.size());
  std::uint32_t count = 0;
  for (std::uint32_t i = 0; i < items.size(); ++i) {
    std::uint32_t& group = groups[set_of(i)];
    if (group == 0) group = ++count;
    group_of[i] = group - 1;
  }
  return Lists<Item>::Gather(count, [&](auto add) {
    for (std::uint32_t i = 0; i < items.size(); ++i) add(group_of[i], items[i]);
  });
}

}  // namespace mvdb
