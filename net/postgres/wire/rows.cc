#include "net/postgres/wire/rows.h"

#include <fmt/core.h>

#include <algorithm>

#include "net/postgres/wire/values.h"
#include "net/postgres/wire/wire.h"

namespace mvdb::postgres {

Shape::Shape(const Heading& heading, bool is_approximate)
    : names(heading.columns), types(heading.types), own(types.size()) {
  if (heading.certain) return;
  names.emplace_back("probability");
  if (is_approximate) names.insert(names.end(), {"probability_low", "probability_high"});
  types.resize(names.size(), Type::kFloat);
}

/// A parameter with too many digits makes a float of a decimal.
bool Shape::Fits(const Shape& actual) const {
  return std::ranges::equal(types, actual.types, [](Type told, Type type) {
    return told == type || (IsDecimal(told) && (IsDecimal(type) || type == Type::kFloat));
  });
}

void Formats::RequireFit(std::size_t count) const {
  if (codes.size() > 1 && codes.size() != count)
    throw Violation(fmt::format("Bind has {} formats for {} values", codes.size(), count));
}

void AppendRowDescription(const Shape& shape, const Formats& formats, std::string& out) {
  formats.RequireFit(shape.types.size());
  MessageWriter message('T', out);
  message.Int16(shape.names.size());
  for (std::size_t i = 0; i < shape.names.size(); ++i) {
    const PostgresType& type = sql::PostgresTypeOf(shape.types[i]);
    message.Text(shape.names[i]).Int32(0).Int16(0).Int32(type.oid).Int16(type.size);
    message.Int32(shape.has_fixed_scales ? sql::ModifierOf(shape.types[i]) : -1).Int16(formats[i]);
  }
}

void AppendCopyResponse(char type, const CopyFormat& format, std::size_t columns,
                        std::string& out) {
  const bool is_binary = format.kind == CopyFormat::Kind::kBinary;
  MessageWriter message(type, out);
  message.Bytes({is_binary ? "\1" : "", 1}).Int16(columns);
  for (std::size_t i = 0; i < columns; ++i) message.Int16(is_binary);
}

void RowWriter::Begin(const Heading& heading) {
  actual_ = Shape(heading, options_.is_approximate);
  if (const CopyFormat* copy = options_.copy) {
    AppendCopyResponse('H', *copy, actual_.names.size(), *out_);
    is_first_binary_row_ = copy->kind == CopyFormat::Kind::kBinary;
    if (copy->has_header) AppendHeader();
  } else if (options_.shape == nullptr) {
    AppendRowDescription(actual_, *options_.formats, *out_);
  } else if (options_.shape->Fits(actual_)) {
    options_.formats->RequireFit(actual_.types.size());
    actual_.types = options_.shape->types;
  } else {
    throw ChangedShape();
  }
}

void RowWriter::AppendHeader() {
  CopyFormat format = *options_.copy;
  format.quotes_all = false;
  const MessageWriter message('d', *out_);
  for (std::size_t i = 0; i < actual_.names.size(); ++i) {
    const std::size_t begin = out_->size();
    EscapeField(format, begin, actual_.names.size() == 1, *out_ += actual_.names[i]);
    *out_ += i + 1 < actual_.names.size() ? format.delimiter : '\n';
  }
}

void RowWriter::AppendCell(const Value& value, std::size_t column) {
  std::string& out = *out_;
  const CopyFormat* copy = options_.copy;
  const bool is_null = std::holds_alternative<Missing>(value);
  const std::size_t begin = out.size();
  if (copy != nullptr && copy->kind != CopyFormat::Kind::kBinary) {
    is_null ? void(out += copy->null) : AppendText(value, actual_.types[column], out);
    if (!is_null) EscapeField(*copy, begin, actual_.types.size() == 1, out);
    out += column + 1 < actual_.types.size() ? copy->delimiter : '\n';
    return;
  }
  AppendInteger<std::int32_t>(-1, out);
  if (is_null) return;
  (copy != nullptr || (*options_.formats)[column] ? AppendBinary : AppendText)(
      value, actual_.types[column], out);
  SetCount(out.size() - begin - 4, begin, out);
}

void RowWriter::Add(const Answer& answer) {
  constexpr std::size_t kBatchBytes = 64 << 10;
  const std::size_t added = actual_.types.size() - actual_.own;
  if (answer.method != Method::kExact && (added < 3 || !answer.interval))
    has_unlabelled_row_ = true;
  {
    MessageWriter message(options_.copy != nullptr ? 'd' : 'D', *out_);
    if (std::exchange(is_first_binary_row_, false)) message.Bytes(kBinaryCopyHeader);
    if (options_.copy == nullptr || options_.copy->kind == CopyFormat::Kind::kBinary)
      message.Int16(actual_.types.size());
    for (std::size_t i = 0; i < actual_.own; ++i) AppendCell(answer.values[i], i);
    for (std::size_t i = 0; i < added; ++i)
      AppendCell(i > 0 && answer.interval ? answer.interval->at(i - 1) : answer.probability,
                 actual_.own + i);
  }
  if (out_->size() >= kBatchBytes) Flush();
}

void RowWriter::Flush() {
  if (options_.outbox == nullptr || out_->empty()) return;
  options_.outbox->Stream(*out_);
  out_->clear();
}

void RowWriter::EndCopy() {
  if (options_.copy->kind == CopyFormat::Kind::kBinary)
    MessageWriter('d', *out_).Bytes(is_first_binary_row_ ? kBinaryCopyHeader : "").Int16(-1);
  AppendEmptyMessage('c', *out_);
}

}  // namespace mvdb::postgres
