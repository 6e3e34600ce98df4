#include "net/http/guard.h"

#include <arpa/inet.h>

#include <algorithm>

#include "base/text/text.h"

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
  volatile std::size_t difference = offered.size() ^ token.size();
  for (std::size_t i = 0; i < offered.size(); ++i) {
    difference = difference | static_cast<unsigned char>(offered[i] ^ token[i % token.size()]);
  }
  return difference == 0;
}

}  // namespace

Guard::Guard(const Settings& settings, bool is_loopback)
    : tokens_(settings, settings.listen, is_loopback),
      is_loopback_(is_loopback),
      hosts_(SplitList(settings.allowed_hosts)),
      origins_(SplitList(settings.allowed_origins)) {}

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
  const bool checks_host = is_loopback_ || tokens_.anonymous != Access::kPublic || !hosts_.empty();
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
  if (access <= tokens_.anonymous) return std::nullopt;
  constexpr std::string_view kScheme = "bearer ";
  const std::string_view header = request.authorization;
  const std::string_view offered = AsciiLower(header.substr(0, kScheme.size())) == kScheme
                                       ? Trim(header.substr(kScheme.size()))
                                       : "";
  Access granted = Access::kPublic;
  for (const Tokens::Token& token : tokens_.all)
    granted = IsToken(offered, token.text) ? token.access : granted;
  if (access <= granted) return std::nullopt;
  if (granted != Access::kPublic || !tokens_.Offers(access))
    return Refusal(403, "forbidden",
                   access == Access::kWrite
                       ? kNeedsWriteToken
                       : "this route needs the token of the setting admin_token");
  return Refusal(401, "unauthorized", "send a valid token as 'Authorization: Bearer TOKEN'",
                 "WWW-Authenticate: Bearer\r\n");
}

std::string Guard::CorsHeaders(const HttpRequest& request) const {
  if (request.origin.empty() || !Lists(origins_, request.origin)) return {};
  return "Access-Control-Allow-Origin: " + request.origin +
         "\r\nAccess-Control-Allow-Headers: Authorization, Content-Type\r\nVary: Origin\r\n";
}

}  // namespace mvdb
