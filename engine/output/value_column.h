#pragma once

#include <compare>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/datum.h"
#include "mvdb/value.h"

namespace mvdb {

/// Values of one type, in eight bytes each and the bytes of their texts.
class ValueColumn {
 public:
  explicit ValueColumn(Type type) : type_(type) {}

  /// It is spelled as in an answer.
  void Add(const Value& value);
  /// Row i becomes that which was `order[i]`.
  void Reorder(std::span<const std::uint32_t> order);

  Type type() const { return type_; }
  /// As the engine has them, but for texts.
  std::span<const Datum> cells() const { return cells_; }
  std::string_view TextOf(Datum cell) const {
    const auto place = static_cast<std::size_t>(cell);
    return std::string_view(bytes_).substr(starts_[place], starts_[place + 1] - starts_[place]);
  }
  Value At(std::size_t row) const;
  /// As answers are ordered, with missing values last.
  std::partial_ordering Compare(std::size_t one, std::size_t other) const;
  std::size_t bytes() const {
    return (sizeof(Datum) * (cells_.capacity() + starts_.capacity())) + bytes_.capacity();
  }

 private:
  Type type_;
  std::vector<Datum> cells_;
  std::string bytes_;
  std::vector<std::size_t> starts_{0};
};

/// Named columns of equal length.
struct ColumnTable {
  std::vector<std::string> names;
  std::vector<std::shared_ptr<ValueColumn>> columns;
  std::size_t rows = 0;
};

}  // namespace mvdb
