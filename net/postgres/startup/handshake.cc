#include "net/postgres/startup/handshake.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text/text.h"
#include "net/serving/service.h"

namespace mvdb::postgres {
namespace {

constexpr std::uint32_t kVersion3 = 3 << 16;
constexpr std::uint32_t kCancelRequest = 80'877'102;
constexpr std::uint32_t kTlsRequest = 80'877'103;
constexpr std::uint32_t kGssRequest = 80'877'104;

enum Authentication : std::uint8_t { kOk = 0, kSasl = 10, kSaslContinue = 11, kSaslFinal = 12 };

void AppendAuthentication(int step, std::string_view data, std::string& out) {
  MessageWriter('R', out).Int32(step).Bytes(data);
}

/// Reads `-c name=value` and `--name=value`. A backslash keeps a space in a word.
void ReadOptions(std::string_view options, Login& login) {
  std::vector<std::string> words(1);
  for (std::size_t at = 0; at < options.size(); ++at) {
    if (IsSpace(options[at])) {
      words.emplace_back();
    } else {
      words.back() += options[options[at] == '\\' && at + 1 < options.size() ? ++at : at];
    }
  }
  for (std::string& word : words) {
    if (word.starts_with("-c") || word.starts_with("--")) word.erase(0, 2);
    if (word.empty()) continue;
    const std::size_t equals = word.find('=');
    if (equals == std::string::npos || word.starts_with('-'))
      throw Refused("42601", "an option is written as -c name=value, and not as " + Quoted(word));
    std::replace(word.begin(), word.begin() + static_cast<std::ptrdiff_t>(equals), '-', '_');
    login.settings.emplace_back(word.substr(0, equals), word.substr(equals + 1));
  }
}

}  // namespace

Handshake::Outcome Handshake::Take(const Message& message, std::string& out) {
  return scram_ ? Authenticate(message, out) : TakeFirst(FieldReader(message.body), out);
}

/// A password is asked for before the client shows whether it has one. So where queries need no
/// token but changes do, the user's name tells the two apart.
Handshake::Outcome Handshake::TakeFirst(FieldReader fields, std::string& out) {
  const auto code = fields.Read<std::uint32_t>();
  if (code == kCancelRequest) {
    const auto process = fields.Read<std::int32_t>();
    shared_->Cancel(process, fields.rest());
    return Outcome::kEnds;
  }
  if ((code == kTlsRequest || code == kGssRequest) && std::ranges::count(requests_, code) == 0) {
    fields.RequireEnd();
    requests_.push_back(code);
    const bool starts = code == kTlsRequest && std::exchange(needs_tls_, false);
    out += starts ? 'S' : 'N';
    return starts ? Outcome::kStartsTls : Outcome::kGoesOn;
  }
  if (code >> 16 != kVersion3 >> 16)
    throw Unsupported(fmt::format("version {}.{} of the protocol", code >> 16, code & 0xffff));
  if (needs_tls_) throw Refused("28000", "this server needs TLS; connect with sslmode=require");
  if (is_over_limit_) throw Refused("53300", TooManyConnections());
  ReadParameters(fields, code, out);
  const Tokens& tokens = shared_->tokens;
  if (tokens.all.empty() || (login_.user == "anonymous" && tokens.anonymous != Access::kPublic))
    return Admit(tokens.anonymous, out);
  scram_.emplace(shared_->scram, certificate_hash_);
  MessageWriter offer('R', out);
  offer.Int32(int{kSasl});
  if (!certificate_hash_.empty()) offer.Text(kScramWithBinding);
  offer.Text(kScram).Text("");
  return Outcome::kGoesOn;
}

void Handshake::ReadParameters(FieldReader& fields, std::uint32_t version, std::string& out) {
  std::vector<std::string_view> extensions;
  for (std::string_view name; !(name = fields.Text()).empty();) {
    const std::string_view value = fields.Text();
    if (name == "user" || name == "database") {
      (name == "user" ? login_.user : login_.database) = value;
    } else if (name == "options") {
      ReadOptions(value, login_);
    } else if (name.starts_with("_pq_.")) {
      extensions.push_back(name);
    } else {
      login_.settings.emplace_back(name, value);
    }
  }
  fields.RequireEnd();
  if (login_.user.empty()) throw Refused("28000", "the client gave no user name; any will do");
  if (login_.database.empty()) login_.database = login_.user;
  if (version == kVersion3 && extensions.empty()) return;
  MessageWriter negotiation('v', out);
  negotiation.Int32(kVersion3).Int32(extensions.size());
  for (const std::string_view name : extensions) negotiation.Text(name);
}

Handshake::Outcome Handshake::Authenticate(const Message& message, std::string& out) {
  if (message.type == 'X') return Outcome::kEnds;
  if (message.type != 'p')
    throw Violation("the client must first answer the request for its password");
  if (!scram_->has_challenged()) {
    FieldReader fields(message.body);
    const std::string_view mechanism = fields.Text();
    AppendAuthentication(kSaslContinue, scram_->Challenge(mechanism, fields.Counted().value_or("")),
                         out);
    return Outcome::kGoesOn;
  }
  const std::optional<ScramExchange::Success> success = scram_->Verify(message.body);
  if (!success)
    throw Refused("28P01", fmt::format("password authentication failed for user \"{}\"; the "
                                       "password is one of the server's tokens",
                                       Printable(login_.user)));
  AppendAuthentication(kSaslFinal, success->reply, out);
  return Admit(success->access, out);
}

Handshake::Outcome Handshake::Admit(Access access, std::string& out) {
  login_.access = access;
  AppendAuthentication(kOk, "", out);
  return Outcome::kLoggedIn;
}

}  // namespace mvdb::postgres
