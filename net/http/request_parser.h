#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "net/http/message.h"

namespace mvdb {

/// Parses the requests of one connection with Beast, keeping only the headers that matter.
class RequestParser {
 public:
  explicit RequestParser(std::uint64_t max_body_bytes);
  ~RequestParser();

  /// Parses from the front of `bytes`, up to the end of one request, and returns how many it used.
  std::size_t Feed(std::string_view bytes);

  bool has_header() const;
  bool has_request() const;
  bool has_started() const;

  /// The reply to bytes that are no request, or too large a one.
  const std::optional<HttpReply>& refusal() const { return refusal_; }

  HttpRequest& request() { return request_; }

  /// Starts on the next request.
  void Reset();

 private:
  class Beast;

  std::uint64_t max_body_bytes_;
  HttpRequest request_;
  std::optional<HttpReply> refusal_;
  std::unique_ptr<Beast> beast_;
};

}  // namespace mvdb
