#include "net/postgres/wire/copy_format.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "base/running/work.h"
#include "base/text/text.h"
#include "net/postgres/wire/values.h"
#include "net/postgres/wire/wire.h"

namespace mvdb::postgres {
namespace {

constexpr std::string_view kControls = "\b\f\n\r\t\v";
constexpr std::string_view kControlLetters = "bfnrtv";
constexpr std::string_view kEndOfData = "\\.";

}  // namespace

void EscapeField(const CopyFormat& format, std::size_t begin, bool is_alone, std::string& line) {
  const bool is_csv = format.kind == CopyFormat::Kind::kCsv;
  const std::string_view field = std::string_view(line).substr(begin);
  const auto is_special = [&](char c) {
    return c == format.delimiter || (is_csv ? c == format.quote || c == '\n' || c == '\r'
                                            : c == '\\' || (c >= '\b' && c <= '\r'));
  };
  if (std::ranges::none_of(field, is_special) &&
      !(is_csv && (format.quotes_all || field == format.null || (is_alone && field == kEndOfData))))
    return;
  std::string escaped;
  for (const char c : field) {
    const std::size_t control = is_csv ? std::string_view::npos : kControls.find(c);
    if (is_csv ? c == format.quote || c == format.escape : is_special(c))
      escaped += is_csv ? format.escape : '\\';
    escaped += control == std::string_view::npos ? c : kControlLetters[control];
  }
  line.replace(begin, field.size(), is_csv ? format.quote + escaped + format.quote : escaped);
}

CopiedRows::CopiedRows(std::string data, const CopyFormat& format, std::span<const Type> types,
                       std::string name)
    : data_(std::move(data)), format_(&format), name_(std::move(name)), columns_(types.size()) {
  if (format.kind != CopyFormat::Kind::kBinary) {
    ReadLines();
    return;
  }
  try {
    ReadBinary(types);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kUsage) throw;
    Fail(error.cause());
  }
}

void CopiedRows::Fail(const std::string& cause) const {
  throw Error({ErrorCode::kData, "22P04"}, cause, {name_, count_ + (format_->has_header ? 2 : 1)});
}

void CopiedRows::AddCell(std::size_t column, std::string_view cell) {
  if (cell.find('\0') != std::string_view::npos) Fail("a text cannot hold a zero byte");
  columns_[column].push_back(cell);
}

void CopiedRows::ReadBinary(std::span<const Type> types) {
  constexpr std::size_t kSignatureAndFlags = 15;
  if (!data_.starts_with(kBinaryCopyHeader.substr(0, kSignatureAndFlags)))
    Fail("the data does not start as binary COPY does");
  FieldReader fields(std::string_view(data_).substr(kSignatureAndFlags));
  fields.Counted();
  for (std::int16_t width = 0;
       !fields.rest().empty() && (width = fields.Read<std::int16_t>()) != -1; ++count_) {
    if (width != std::ssize(types))
      Fail(fmt::format("this row has {} fields for {}", width, Counted(types.size(), "column")));
    for (std::size_t i = 0; i < types.size(); ++i) {
      Tick(16);
      std::string_view cell;
      if (const std::optional<std::string_view> bytes = fields.Counted();
          bytes && types[i] != Type::kText) {
        AppendText(Decode(*bytes, sql::PostgresTypeOf(types[i]).oid, true), types[i],
                   spellings_.emplace_back());
        cell = spellings_.back();
      } else {
        cell = bytes.value_or("");
      }
      AddCell(i, cell);
    }
  }
  fields.RequireEnd();
}

void CopiedRows::ReadLines() {
  for (bool is_header = format_->has_header; at_ < data_.size(); is_header = false) {
    if (std::string_view(data_).substr(at_).starts_with(kEndOfData)) {
      at_ += kEndOfData.size();
      if (TakeLineEnd()) return;
      at_ -= kEndOfData.size();
    }
    std::size_t width = 0;
    for (bool goes_on = true; goes_on; ++width) {
      Tick(16);
      const std::string_view field =
          format_->kind == CopyFormat::Kind::kCsv ? TakeCsvField() : TakeTextField();
      if (width < columns_.size()) is_header ? header_.push_back(field) : AddCell(width, field);
      goes_on = !TakeLineEnd();
      at_ += goes_on ? 1 : 0;
    }
    if (is_header) continue;
    if (width != columns_.size())
      Fail(fmt::format("this row has {} for {}", Counted(width, "field"),
                       Counted(columns_.size(), "column")));
    ++count_;
  }
}

bool CopiedRows::TakeLineEnd() {
  const std::size_t before = at_;
  for (const char c : {'\r', '\n'}) at_ += data_[at_] == c ? 1 : 0;
  return at_ > before || at_ == data_.size();
}

bool CopiedRows::IsAtFieldEnd() const {
  return at_ == data_.size() || data_[at_] == format_->delimiter || data_[at_] == '\n' ||
         data_[at_] == '\r';
}

/// What follows a backslash: a letter, up to three octal digits, `x` and up to two hexadecimal
/// ones, or any byte.
char CopiedRows::TakeEscaped() {
  if (at_ == data_.size()) Fail("the data ends in a backslash");
  const bool is_hex = data_[at_] == 'x';
  const char* digits = &data_[is_hex ? at_ + 1 : at_];
  unsigned code = 0;
  const auto [end, status] =
      std::from_chars(digits, &data_[std::min(at_ + 3, data_.size())], code, is_hex ? 16 : 8);
  if (status == std::errc()) {
    at_ = static_cast<std::size_t>(end - data_.data());
    return static_cast<char>(code);
  }
  const std::size_t control = kControlLetters.find(data_[at_++]);
  return control == std::string_view::npos ? data_[at_ - 1] : kControls[control];
}

std::string_view CopiedRows::TakeTextField() {
  const std::size_t begin = at_;
  if (std::string_view(data_).substr(begin).starts_with(format_->null)) {
    at_ += format_->null.size();
    if (IsAtFieldEnd()) return {};
    at_ = begin;
  }
  std::size_t end = begin;
  while (!IsAtFieldEnd()) {
    const char c = data_[at_++];
    data_[end++] = c == '\\' ? TakeEscaped() : c;
  }
  return {&data_[begin], end - begin};
}

std::string_view CopiedRows::TakeCsvField() {
  const std::size_t begin = at_;
  std::size_t end = begin;
  for (bool is_quoted = false; is_quoted || !IsAtFieldEnd();) {
    if (at_ == data_.size()) Fail("a quoted field does not end");
    const char c = data_[at_++];
    if (is_quoted && c == format_->escape &&
        (data_[at_] == format_->quote || data_[at_] == format_->escape)) {
      data_[end++] = data_[at_++];
    } else if (c == format_->quote) {
      is_quoted = !is_quoted;
    } else {
      data_[end++] = c;
    }
  }
  const std::string_view field(&data_[begin], end - begin);
  return end == at_ && field == format_->null ? std::string_view() : field;
}

}  // namespace mvdb::postgres
