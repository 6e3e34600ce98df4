#include "net/postgres/wire/wire.h"

#include <fmt/core.h>

#include "base/text/text.h"
#include "base/text/unicode.h"

namespace mvdb::postgres {

std::optional<Message> TakeMessage(std::string_view& input, bool has_type, std::size_t most) {
  const std::size_t head = has_type ? 5 : 4;
  if (input.size() < head) return std::nullopt;
  const auto length = FieldReader(input.substr(head - 4)).Read<std::int32_t>();
  if (length < 4) throw Violation("a message has an invalid length");
  const auto size = static_cast<std::size_t>(length - 4);
  if (size > most && !has_type)
    throw Violation("this is not PostgreSQL's protocol, or its first message is too long");
  if (size > most)
    throw Error(ErrorCode::kLimit, fmt::format("a message has at most {}{}", FormatBytes(most),
                                               RaiseHint("max_body_bytes")));
  if (input.size() < head + size) return std::nullopt;
  const Message message{has_type ? input[0] : '\0', input.substr(head, size)};
  input.remove_prefix(head + size);
  return message;
}

std::string_view FieldReader::Bytes(std::size_t count) {
  if (count > rest_.size()) throw Violation("a message or a binary value is too short");
  const std::string_view bytes = rest_.substr(0, count);
  rest_.remove_prefix(count);
  return bytes;
}

std::string_view FieldReader::Text() {
  const std::string_view text = Bytes(rest_.find('\0'));
  rest_.remove_prefix(1);
  RequireText(text);
  return text;
}

std::optional<std::string_view> FieldReader::Counted() {
  const auto count = Read<std::int32_t>();
  return count == -1 ? std::nullopt : std::optional(Bytes(static_cast<std::size_t>(count)));
}

void FieldReader::RequireEnd() const {
  if (!rest_.empty()) throw Violation("a message or a binary value is too long");
}

void RequireText(std::string_view text) {
  if (!IsValidUtf8(text) || text.find('\0') != std::string_view::npos)
    throw Refused("22021", "a text is not valid UTF-8, or holds a zero byte");
}

void SetCount(std::size_t count, std::size_t at, std::string& out) {
  for (std::size_t i = 0; i < 4; ++i) out[at + i] = static_cast<char>(count >> (24 - (8 * i)));
}

void AppendReport(const Report& report, std::string& out) {
  MessageWriter message(report.severity == "ERROR" || report.severity == "FATAL" ? 'E' : 'N', out);
  message.Bytes("S").Text(report.severity).Bytes("V").Text(report.severity);
  message.Bytes("C").Text(report.sqlstate).Bytes("M").Text(Sanitized(report.message));
  if (report.position > 0) message.Bytes("P").Text(std::to_string(report.position));
  if (!report.context.empty()) message.Bytes("W").Text(Sanitized(report.context));
  message.Text("");
}

}  // namespace mvdb::postgres
