#pragma once

#include <array>
#include <concepts>
#include <cstdint>
#include <string>
#include <string_view>
#include <type_traits>

namespace mvdb {

/// A hash of 128 bits, which stands for what it was made from.
using Fingerprint = std::array<std::uint64_t, 2>;

/// Gathers numbers and texts into a Fingerprint.
class Hasher {
 public:
  template <typename... Items>
  Hasher& Add(const Items&... items) {
    (AddOne(items), ...);
    return *this;
  }

  Fingerprint Finish() const;
  void Clear() { bytes_.clear(); }

 private:
  void AddOne(std::string_view text) {
    AddOne(text.size());
    bytes_ += text;
  }
  void AddOne(const Fingerprint& print) { Add(print[0], print[1]); }
  template <typename Number>
    requires std::is_arithmetic_v<Number> || std::is_enum_v<Number>
  void AddOne(Number number) {
    bytes_.append(reinterpret_cast<const char*>(&number), sizeof number);
  }

  std::string bytes_;
};

}  // namespace mvdb
