#pragma once

#include <optional>
#include <string>
#include <vector>

#include "mvdb/settings.h"
#include "net/http/message.h"
#include "net/serving/tokens.h"

namespace mvdb {

/// Decides who may call the server.
///
/// A web page can send requests to a local server in two ways. Under its own origin it sends an
/// Origin header that is not ours. By pointing its own domain name at 127.0.0.1 it sends a Host
/// header that is not ours. Both are refused.
class Guard {
 public:
  Guard(const Settings& settings, bool is_loopback);

  /// The refusal of a request's Host or Origin, if it earns one.
  std::optional<HttpReply> CheckSender(const HttpRequest& request) const;
  std::optional<HttpReply> CheckToken(const HttpRequest& request, Access access) const;

  /// The header lines that let an allowed foreign origin read the reply.
  std::string CorsHeaders(const HttpRequest& request) const;

 private:
  bool IsOwnHost(const std::string& header) const;

  Tokens tokens_;
  bool is_loopback_;
  std::vector<std::string> hosts_;
  std::vector<std::string> origins_;
};

}  // namespace mvdb
