#pragma once

#include <concepts>
#include <cstdint>
#include <exception>
#include <optional>
#include <string>
#include <string_view>

#include "mvdb/error.h"

// The messages of PostgreSQL's protocol, version 3, as its manual's "Message Formats" has them.

namespace mvdb::postgres {

/// A fault of the client's, with its SQLSTATE.
inline Error Refused(std::string_view sqlstate, const std::string& cause) {
  return {{ErrorCode::kUsage, sqlstate}, cause};
}
inline Error Violation(const std::string& cause) {
  return Refused("08P01", cause);
}
inline Error Unsupported(const std::string& what) {
  return Refused("0A000", what + " is not supported");
}

struct Message {
  /// 0 for the first ones of a connection, which have none.
  char type = 0;
  std::string_view body;
};

/// Takes a message from the front of `input`, if all of it is there. Throws as soon as its head
/// shows that it is malformed or has more than `most` bytes.
std::optional<Message> TakeMessage(std::string_view& input, bool has_type, std::size_t most);

/// Reads the fields of a message in turn, and throws if it has too few bytes.
class FieldReader {
 public:
  explicit FieldReader(std::string_view bytes) : rest_(bytes) {}

  template <std::integral Integer>
  Integer Read() {
    std::uint64_t value = 0;
    for (const char byte : Bytes(sizeof(Integer)))
      value = (value << 8) | static_cast<unsigned char>(byte);
    return static_cast<Integer>(value);
  }
  std::string_view Bytes(std::size_t count);
  /// Up to a zero byte. It must be UTF-8.
  std::string_view Text();
  /// Bytes after their count, which is -1 for none.
  std::optional<std::string_view> Counted();

  std::string_view rest() const { return rest_; }
  void RequireEnd() const;

 private:
  std::string_view rest_;
};

/// Throws unless it is UTF-8 without a zero byte.
void RequireText(std::string_view text);

template <std::integral Integer>
void AppendInteger(Integer value, std::string& out) {
  for (std::size_t shift = 8 * sizeof value; shift > 0;)
    out += static_cast<char>(static_cast<std::uint64_t>(value) >> (shift -= 8));
}

/// Fills in the four bytes at `at`.
void SetCount(std::size_t count, std::size_t at, std::string& out);

/// Appends one message, which ends when this object does. If that is by an exception, none of it
/// stays.
class MessageWriter {
 public:
  MessageWriter(char type, std::string& out) : out_(&out), begin_(out.size()) {
    out += type;
    out.append(4, '\0');
  }
  MessageWriter(const MessageWriter&) = delete;
  MessageWriter& operator=(const MessageWriter&) = delete;
  ~MessageWriter() {
    std::uncaught_exceptions() > exceptions_
        ? out_->resize(begin_)
        : SetCount(out_->size() - begin_ - 1, begin_ + 1, *out_);
  }

  MessageWriter& Int16(std::integral auto value) {
    AppendInteger(static_cast<std::uint16_t>(value), *out_);
    return *this;
  }
  MessageWriter& Int32(std::integral auto value) {
    AppendInteger(static_cast<std::uint32_t>(value), *out_);
    return *this;
  }
  MessageWriter& Bytes(std::string_view bytes) {
    *out_ += bytes;
    return *this;
  }
  /// Up to its first zero byte, and then one.
  MessageWriter& Text(std::string_view text) {
    return Bytes(text.substr(0, text.find('\0'))).Bytes(std::string(1, '\0'));
  }

 private:
  std::string* out_;
  std::size_t begin_;
  int exceptions_ = std::uncaught_exceptions();
};

inline void AppendEmptyMessage(char type, std::string& out) {
  const MessageWriter message(type, out);
}

/// An ErrorResponse or a NoticeResponse.
struct Report {
  /// "FATAL", "ERROR", "WARNING" or "NOTICE".
  std::string_view severity;
  std::string_view sqlstate;
  std::string message;
  /// In characters from 1, or 0.
  std::size_t position = 0;
  std::string context;
};
void AppendReport(const Report& report, std::string& out);

}  // namespace mvdb::postgres
