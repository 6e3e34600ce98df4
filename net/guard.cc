#include "net/guard.h"

#include <arpa/inet.h>

#include <algorithm>

#include "base/text/text.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

std::vector<std::string> SplitList(const std::string& list) {
  std::vector<std::string> items = SplitAtCommas(AsciiLower(list));
  std::erase(items, "");
  return items;
}

bool Lists(const std::vector<std::string>& items, const std::string& item) {
  return std::ranges::find(items, AsciiLower(item)) != items.end();
}

/// The time depends on the length of `offered` alone.
bool IsToken(std::string_view offered, std::string_view token) {
  if (token.empty()) return false;
  volatile std::size_t difference = offered.size() ^ token.size();
  for (std::size_t i = 0; i < offered.size(); ++i) {
    difference = difference | static_cast<unsigned char>(offered[i] ^ token[i % token.size()]);
  }
  return difference == 0;
}

}  // namespace

Guard::Guard(const Settings& settings, bool is_loopback)
    : query_token_(settings.query_token),
      write_token_(settings.write_token),
      admin_token_(settings.admin_token),
      is_loopback_(is_loopback),
      hosts_(SplitList(settings.allowed_hosts)),
      origins_(SplitList(settings.allowed_origins)) {
  if (is_loopback || !query_token_.empty() || settings.allow_unauthenticated) return;
  throw Error(
      ErrorCode::kUsage,
      "serving on " + settings.listen +
          " would open the data to the network; set query_token, or pass --allow-unauthenticated");
}

bool Guard::IsOwnHost(const std::string& header) const {
  const bool is_v6 = header.starts_with('[');
  const std::string name =
      is_v6 ? header.substr(1, header.find(']') - 1) : header.substr(0, header.find(':'));
  in6_addr address{};
  return inet_pton(is_v6 ? AF_INET6 : AF_INET, name.c_str(), &address) == 1 ||
         AsciiLower(name) == "localhost" || Lists(hosts_, name) || Lists(hosts_, header);
}

std::optional<HttpReply> Guard::CheckSender(const HttpRequest& request) const {
  if (request.host.empty() && request.is_http_11)
    return Refusal(400, "usage", "the request has no Host header");
  // A server on the network with a token is reached by names that it cannot know, and a page lacks
  // the token.
  const bool checks_host = is_loopback_ || query_token_.empty() || !hosts_.empty();
  if (checks_host && !request.host.empty() && !IsOwnHost(request.host)) {
    return Refusal(403, "forbidden",
                   "the host " + Quoted(request.host) + " is not in the setting allowed_hosts");
  }
  if (request.origin.empty() || request.origin == "http://" + request.host ||
      request.origin == "https://" + request.host || Lists(origins_, request.origin)) {
    return std::nullopt;
  }
  return Refusal(403, "forbidden",
                 "the origin " + Quoted(request.origin) + " is not in the setting allowed_origins");
}

std::optional<HttpReply> Guard::CheckToken(const HttpRequest& request, Access access) const {
  if (access == Access::kPublic || (access == Access::kQuery && query_token_.empty()))
    return std::nullopt;
  if (is_loopback_ && query_token_.empty() && write_token_.empty() && admin_token_.empty())
    return std::nullopt;

  constexpr std::string_view kScheme = "bearer ";
  const std::string_view header = request.authorization;
  const std::string_view offered = AsciiLower(header.substr(0, kScheme.size())) == kScheme
                                       ? Trim(header.substr(kScheme.size()))
                                       : "";
  const bool is_admin = IsToken(offered, admin_token_);
  const bool is_writer = IsToken(offered, write_token_);
  const bool is_reader = IsToken(offered, query_token_) || is_writer;
  if (is_admin || (is_reader && access == Access::kQuery) ||
      (is_writer && access == Access::kWrite))
    return std::nullopt;
  if (access == Access::kWrite && (is_reader || (write_token_.empty() && admin_token_.empty())))
    return Refusal(403, "forbidden",
                   "a change needs the token of the setting write_token or admin_token");
  if (is_reader || (access == Access::kAdmin && admin_token_.empty()))
    return Refusal(403, "forbidden", "this route needs the token of the setting admin_token");
  return Refusal(401, "unauthorized", "send a valid token as 'Authorization: Bearer TOKEN'",
                 "WWW-Authenticate: Bearer\r\n");
}

std::string Guard::CorsHeaders(const HttpRequest& request) const {
  if (request.origin.empty() || !Lists(origins_, request.origin)) return {};
  return "Access-Control-Allow-Origin: " + request.origin +
         "\r\nAccess-Control-Allow-Headers: Authorization, Content-Type\r\nVary: Origin\r\n";
}

}  // namespace mvdb
