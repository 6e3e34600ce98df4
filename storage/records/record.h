#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace mvdb {

/// The RocksDB column families of a generation.
enum class Family : std::uint8_t { kMetadata, kTables, kTexts, kInterBdd, kIntraBdd, kNodes };

inline constexpr std::array<std::string_view, 6> kFamilyNames{"default",  "Tables",   "Texts",
                                                              "InterBdd", "IntraBdd", "Nodes"};

/// The `array` of the keys of each kind of record in the Nodes family.
inline constexpr std::uint32_t kObddRecords = 0;
inline constexpr std::uint32_t kTreeRecords = 1;

/// Names a record.
struct RecordKey {
  Family family = Family::kMetadata;
  std::uint32_t array = 0;
  std::uint32_t number = 0;

  /// The key within its family: both numbers big-endian, so that they sort as bytes.
  std::string Encode() const;
  static RecordKey Decode(Family family, std::string_view bytes);

  /// The whole key in one word. Array numbers are below kMaxArrays.
  std::uint64_t Packed() const {
    return static_cast<std::uint64_t>(family) << 60 | static_cast<std::uint64_t>(array) << 32 |
           number;
  }

  std::string Describe() const;
};

inline constexpr std::uint32_t kMaxArrays = 1U << 28;

/// The bytes of a verified FlatBuffer, aligned for reading in place.
class Record {
 public:
  virtual ~Record() = default;
  virtual std::span<const std::byte> bytes() const = 0;

  /// Whether the record lives in the hot tier, and so is not the reader's own memory.
  virtual bool mapped() const { return false; }
};

/// Copies `bytes` to aligned memory and checks that they are a sound record of the key's family.
std::shared_ptr<const Record> MakeVerifiedRecord(const RecordKey& key, std::string_view bytes);

/// Where readers get records. Safe to share among threads.
class RecordSource {
 public:
  virtual ~RecordSource() = default;

  /// Throws when the record is absent or damaged: a generation has no optional records.
  virtual std::shared_ptr<const Record> Fetch(const RecordKey& key) const = 0;
};

[[noreturn]] void ThrowCorrupt(const std::string& what);

}  // namespace mvdb
