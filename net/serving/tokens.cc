#include "net/serving/tokens.h"

#include "mvdb/error.h"

namespace mvdb {

Tokens::Tokens(const Settings& settings, const std::string& address, bool is_loopback)
    : all{{settings.query_token, Access::kQuery},
          {settings.write_token, Access::kWrite},
          {settings.admin_token, Access::kAdmin}} {
  std::erase_if(all, [](const Token& token) { return token.text.empty(); });
  if (!settings.query_token.empty()) return;
  anonymous = is_loopback && all.empty() ? Access::kAdmin : Access::kQuery;
  if (is_loopback || settings.allow_unauthenticated) return;
  throw Error(
      ErrorCode::kUsage,
      "serving on " + address +
          " would open the data to the network; set query_token, or pass --allow-unauthenticated");
}

}  // namespace mvdb
