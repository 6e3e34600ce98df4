#include "storage/texts/stored_texts.h"

#include <algorithm>

#include "storage/records/records_generated.h"
#include "storage/texts/trigram_filter.h"

namespace mvdb {

void StoredDictionary::Add(std::string_view text) {
  added_numbers[HashText(text)].push_back(static_cast<Datum>(size + added));
  added_texts[added++] = text;
}

std::string_view StoredTexts::Text(Datum id) {
  if (static_cast<std::size_t>(id - page_first_) >= page_ends_.size()) {
    if (id >= stored_count()) {
      if (id < known_count_)
        return *dictionary_->added_texts.Find(static_cast<std::uint64_t>(id - stored_count()));
      const Datum added = id - known_count_;
      if (added >= std::ssize(added_.texts())) ThrowCorrupt("a text is not in the dictionary");
      return added_.Text(added);
    }
    const RecordKey key{Family::kTexts, 0, static_cast<std::uint32_t>(id / kPageTexts)};
    const auto* page = flatbuffers::GetRoot<record::TextPage>(pager_->Get(key));
    if (id < 0 || id % kPageTexts >= page->ends()->size()) {
      ThrowCorrupt(key.Describe() + " is too short");
    }
    page_first_ = id - (id % kPageTexts);
    page_ends_ = {page->ends()->data(), page->ends()->size()};
    page_bytes_ = reinterpret_cast<const char*>(page->bytes()->data());
  }
  const auto index = static_cast<std::size_t>(id - page_first_);
  const std::uint32_t begin = index == 0 ? 0 : page_ends_[index - 1];
  return {page_bytes_ + begin, page_ends_[index] - begin};
}

Datum StoredTexts::Intern(std::string_view text) {
  constexpr std::uint32_t kTagMask = (1U << kSlotTagBits) - 1;
  const std::uint32_t hash = HashText(text);
  ArrayReader slots(dictionary_->slots, pager_);
  for (std::size_t probe = 0; probe < slots.size(); ++probe) {
    const Datum slot = slots[(HomeSlot(hash, slots.size()) + probe) % slots.size()];
    if (slot == 0) break;
    const Datum id = (slot >> kSlotTagBits) - 1;
    if ((slot & kTagMask) == (hash & kTagMask) && Text(id) == text) return id;
  }
  if (const std::vector<Datum>* numbers = dictionary_->added_numbers.Find(hash)) {
    for (const Datum id : *numbers) {
      if (id < known_count_ && Text(id) == text) return id;
    }
  }
  const Datum added = added_.Intern(text, hash);
  memory_.Cover(added_.bytes());
  return known_count_ + added;
}

std::unique_ptr<Texts> StoredTexts::Fork(Pager& pager, Budget& budget) const {
  auto fork = std::make_unique<StoredTexts>(*dictionary_, pager, budget);
  fork->known_count_ = known_count_;
  for (const std::string_view text : added_.texts()) fork->added_.Intern(text);
  return fork;
}

std::vector<IndexRange> StoredTexts::Candidates(std::span<const std::string> pieces, Datum first,
                                                Datum last) {
  const auto number = [](Datum id) { return static_cast<std::uint32_t>(id); };
  std::vector<IndexRange> ranges =
      SearchTrigramFilter(ArrayReader(dictionary_->trigrams, pager_), pieces,
                          {number(first), number(std::min(last + 1, stored_count()))});
  if (last >= stored_count()) {
    ranges.push_back({number(std::max(first, stored_count())), number(last + 1)});
  }
  return ranges;
}

}  // namespace mvdb
