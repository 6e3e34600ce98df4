#pragma once

#include <memory>
#include <optional>
#include <string>

#include "mvdb/arrow.h"
#include "storage/sources/rows/cell_adder.h"

namespace mvdb {

/// `at` counts the array's own offset.
bool IsNullAt(const ArrowArray& array, std::int64_t at);

/// Reads the cells of Arrow arrays of one type.
class ArrowColumn {
 public:
  explicit ArrowColumn(const ArrowSchema& schema);

  /// Ours for its values, or nothing if it has none, such as a list.
  std::optional<Type> type() const;
  /// For a message.
  std::string type_name() const;

  /// `row` does not count the array's own offset.
  void Add(const ArrowArray& array, std::int64_t row, const CellAdder& adder) const;

 private:
  enum class Kind : std::uint8_t {
    kRefused,
    kNull,
    kBool,
    kSigned,
    kUnsigned,
    kFloat,
    kDecimal,
    kText,
    kTextView,
    kUuid,
    kDate,
    kTime,
    kTimestamp
  };

  void ReadFormat(std::string_view format, std::string_view extension);
  std::int64_t IntegerAt(const ArrowArray& array, std::int64_t at) const;
  std::string_view TextAt(const ArrowArray& array, std::int64_t at) const;
  void AddDecimal(const ArrowArray& array, std::int64_t at, const CellAdder& adder) const;
  void AddTime(std::int64_t count, const CellAdder& adder) const;

  std::string format_;
  Kind kind_ = Kind::kRefused;
  /// The bytes of a value, or of a text's offset.
  int width_ = 0;
  int scale_ = 0;
  /// The units of a time in a day.
  std::int64_t per_day_ = 1;
  bool has_zone_ = false;
  /// If it is set, this column has places among the values of a dictionary.
  std::unique_ptr<ArrowColumn> values_;
};

}  // namespace mvdb
