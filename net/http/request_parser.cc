#include "net/http/request_parser.h"

#include <boost/beast/http/basic_parser.hpp>

#include "base/text/text.h"
#include "mvdb/error.h"

namespace mvdb {
namespace {

namespace http = boost::beast::http;
using Piece = boost::beast::string_view;
using Outcome = boost::beast::error_code;

constexpr std::uint32_t kMaxHeaderBytes = 16 << 10;

std::string_view View(Piece piece) {
  return {piece.data(), piece.size()};
}

}  // namespace

class RequestParser::Beast final : public http::basic_parser<true> {
 public:
  explicit Beast(HttpRequest& request) : request_(&request) {}

 private:
  void on_request_impl(http::verb, Piece method, Piece target, int version, Outcome&) override {
    request_->method = View(method);
    std::string_view path = View(target.substr(0, target.find('?')));
    const std::size_t scheme = path.find("://");
    if (const std::string name = AsciiLower(path.substr(0, scheme));
        scheme != std::string_view::npos && (name == "http" || name == "https")) {
      path.remove_prefix(scheme + 3);
      authority_ = path.substr(0, path.find('/'));
      path = authority_.size() == path.size() ? "/" : path.substr(authority_.size());
    }
    request_->path = path;
    request_->is_http_11 = version >= 11;
  }

  void on_field_impl(http::field name, Piece, Piece value, Outcome& outcome) override {
    if (is_header_done()) return;  // A trailer.
    const auto set_once = [&](std::string& field) {
      if (!field.empty()) outcome = http::error::bad_field;
      field = View(value);
    };
    switch (name) {
      case http::field::host: return set_once(request_->host);
      case http::field::origin: return set_once(request_->origin);
      case http::field::authorization: return set_once(request_->authorization);
      case http::field::accept: request_->accept += AsciiLower(View(value)) + ","; return;
      case http::field::transfer_encoding: codings_ += AsciiLower(Trim(View(value))) + ","; return;
      case http::field::expect:
        request_->expects_continue = AsciiLower(View(value)) == "100-continue";
        return;
      default: return;
    }
  }

  /// Under any other coding the body's length is unknown, and so is where the next request starts.
  void on_header_impl(Outcome& outcome) override {
    request_->keep_alive = keep_alive();
    if (!authority_.empty()) request_->host = authority_;
    if (!codings_.empty() && (codings_ != "chunked," || !request_->is_http_11))
      outcome = http::error::bad_transfer_encoding;
  }

  std::size_t on_body_impl(Piece bytes, Outcome&) override {
    request_->body += View(bytes);
    return bytes.size();
  }
  std::size_t on_chunk_body_impl(std::uint64_t, Piece bytes, Outcome& outcome) override {
    return on_body_impl(bytes, outcome);
  }

  void on_response_impl(int, Piece, int, Outcome&) override {}
  void on_body_init_impl(const boost::optional<std::uint64_t>&, Outcome&) override {}
  void on_chunk_header_impl(std::uint64_t, Piece, Outcome&) override {}
  void on_finish_impl(Outcome&) override {}

  HttpRequest* request_;
  std::string authority_;
  std::string codings_;
};

RequestParser::RequestParser(std::uint64_t max_body_bytes) : max_body_bytes_(max_body_bytes) {
  Reset();
}

RequestParser::~RequestParser() = default;

void RequestParser::Reset() {
  for (std::string* field : {&request_.method, &request_.path, &request_.host, &request_.origin,
                             &request_.authorization, &request_.accept, &request_.body}) {
    field->clear();
  }
  request_.expects_continue = false;
  beast_ = std::make_unique<Beast>(request_);
  beast_->header_limit(kMaxHeaderBytes);
  beast_->body_limit(max_body_bytes_);
}

bool RequestParser::has_header() const {
  return beast_->is_header_done();
}
bool RequestParser::has_request() const {
  return beast_->is_done();
}
bool RequestParser::has_started() const {
  return beast_->got_some();
}

std::size_t RequestParser::Feed(std::string_view bytes) {
  std::size_t used = 0;
  Outcome outcome;
  while (!outcome && used < bytes.size() && !has_request()) {
    used += beast_->put(boost::asio::buffer(bytes.substr(used)), outcome);
  }
  if (outcome == http::error::body_limit) {
    refusal_ = Refusal(
        413, "limit",
        "the body is larger than " + FormatBytes(max_body_bytes_) + RaiseHint("max_body_bytes"));
  } else if (outcome == http::error::header_limit ||
             (outcome == http::error::need_more && bytes.size() - used > kMaxHeaderBytes)) {
    refusal_ = Refusal(431, "limit", "the headers are larger than " + FormatBytes(kMaxHeaderBytes));
  } else if (outcome && outcome != http::error::need_more) {
    refusal_ = Refusal(400, "usage", "not an HTTP request: " + outcome.message());
  }
  return used;
}

}  // namespace mvdb
