#pragma once

#include <cstdint>
#include <exception>
#include <string>
#include <string_view>

namespace mvdb {

/// The parts of an HTTP request that the server uses.
struct HttpRequest {
  std::string method;
  /// The target without its query string.
  std::string path;
  std::string host;
  std::string origin;
  std::string authorization;
  std::string accept;
  std::string body;
  bool is_http_11 = true;
  bool keep_alive = true;
  bool expects_continue = false;
};

inline constexpr std::string_view kJsonType = "application/json";
inline constexpr std::string_view kNdjsonType = "application/x-ndjson";

/// Whether Accept names NDJSON, and ranks it above 0 and no lower than JSON.
bool WantsLines(const HttpRequest& request);

struct HttpReply {
  unsigned status = 200;
  std::string_view content_type = kJsonType;
  /// Further header lines, each ending in CRLF.
  std::string headers;
  std::string body;
};

/// An error reply that the server itself decides on.
HttpReply Refusal(unsigned status, std::string_view code, std::string_view message,
                  std::string headers = {});

/// The reply for whatever a handler threw.
HttpReply ReplyFor(const std::exception_ptr& failure);

/// How the end of a reply's body is marked.
enum class Framing : std::uint8_t { kLength, kChunked, kClose };

void AppendHead(const HttpReply& reply, Framing framing, bool keep_alive, std::string& out);
void AppendChunk(std::string_view bytes, std::string& out);

}  // namespace mvdb
