#pragma once

#include <array>
#include <charconv>
#include <concepts>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "mvdb/value.h"

namespace mvdb {

/// Appends JSON to a string, and puts the commas in.
class JsonWriter {
 public:
  explicit JsonWriter(std::string& out) : out_(&out) {}

  /// Writes an object or an array whose content `fill()` writes.
  template <typename Fill>
  void Object(Fill fill) {
    Nest('{', '}', fill);
  }
  template <typename Fill>
  void Array(Fill fill) {
    Nest('[', ']', fill);
  }

  JsonWriter& Key(std::string_view name) {
    Write(name);
    *out_ += ':';
    needs_comma_ = false;
    return *this;
  }

  template <typename Item>
  void Member(std::string_view name, const Item& item) {
    Key(name).Write(item);
  }

  void Write(std::string_view text);
  void Write(const std::string& text) { Write(std::string_view(text)); }
  void Write(bool flag) { Raw(flag ? "true" : "false"); }
  /// In the shortest form that reads back the same. An infinity is 1e999, which parsers read as
  /// one.
  void Write(double number);
  void Write(const Value& value);
  void Write(const Value& value, Type type);
  /// An array of values, each as its type has it.
  void Write(std::span<const Value> values, std::span<const Type> types);

  template <std::integral Integer>
  void Write(Integer number) {
    WriteNumber(number);
  }

  void Write(const std::array<double, 2>& interval) {
    Write(std::vector(interval.begin(), interval.end()));
  }
  template <typename Item>
  void Write(const std::optional<Item>& item) {
    item ? Write(*item) : Raw("null");
  }
  template <typename Item>
  void Write(const std::vector<Item>& items) {
    Array([&] {
      for (const Item& item : items) Write(item);
    });
  }

 private:
  void Raw(std::string_view text) {
    if (needs_comma_) *out_ += ',';
    *out_ += text;
    needs_comma_ = true;
  }

  template <typename Number>
  void WriteNumber(Number number) {
    std::array<char, 32> digits;
    Raw({digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr});
  }

  template <typename Fill>
  void Nest(char open, char close, Fill fill) {
    Raw({&open, 1});
    needs_comma_ = false;
    fill();
    *out_ += close;
    needs_comma_ = true;
  }

  std::string* out_;
  bool needs_comma_ = false;
};

}  // namespace mvdb
