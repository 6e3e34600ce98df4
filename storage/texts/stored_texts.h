#pragma once

#include <cstdint>

#include "storage/records/pager.h"
#include "storage/texts/dictionary.h"

namespace mvdb {

inline constexpr std::uint32_t kPageTexts = 1024;

/// A generation's dictionary. Its texts are the pages of the Texts family.
struct StoredDictionary {
  std::uint64_t size = 0;
  Array slots;
  Array trigrams;
  /// The texts that changes have added, by their numbers after `size`, and those by their hashes.
  std::uint64_t added = 0;
  PersistentMap<std::string> added_texts;
  PersistentMap<std::vector<Datum>> added_numbers;

  void Add(std::string_view text);
};

/// A stored dictionary as one query sees it. Texts that the database lacks get numbers after its
/// own, for the length of the query. For one thread.
class StoredTexts final : public Texts {
 public:
  StoredTexts(const StoredDictionary& dictionary, Pager& pager, Budget& budget)
      : dictionary_(&dictionary),
        pager_(&pager),
        known_count_(static_cast<Datum>(dictionary.size + dictionary.added)),
        memory_(budget) {}

  std::string_view Text(Datum id) override;
  Datum Intern(std::string_view text) override;
  std::vector<IndexRange> Candidates(std::span<const std::string> pieces, Datum first,
                                     Datum last) override;

  std::unique_ptr<Texts> Fork(Pager& pager, Budget& budget) const override;

  /// Those that the dictionary lacked when this was made, in the order of their numbers.
  std::span<const std::string_view> own_texts() const { return added_.texts(); }

 private:
  Datum stored_count() const { return static_cast<Datum>(dictionary_->size); }

  const StoredDictionary* dictionary_;
  Pager* pager_;
  Datum known_count_;
  Dictionary added_;
  Reservation memory_;

  // The page that was read last.
  Datum page_first_ = 0;
  std::span<const std::uint32_t> page_ends_;
  const char* page_bytes_ = nullptr;
};

}  // namespace mvdb
