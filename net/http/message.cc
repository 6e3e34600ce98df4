#include "net/http/message.h"

#include <fmt/format.h>

#include <boost/beast/http/status.hpp>

#include "base/log.h"
#include "base/text/text.h"
#include "engine/output/render.h"
#include "net/serving/service.h"

namespace mvdb {

bool WantsLines(const HttpRequest& request) {
  if (request.accept.find(kNdjsonType) == std::string::npos) return false;
  double lines = 0;
  double whole = 0;
  for (const std::string& item : SplitAtCommas(request.accept)) {
    const std::string_view type = Trim(std::string_view(item).substr(0, item.find(';')));
    const std::size_t q = item.find("q=", type.size());
    const double quality =
        q == std::string::npos
            ? 1
            : ParseNumber<double>(Trim(item.substr(q + 2, item.find(';', q) - q - 2))).value_or(1);
    if (type == kNdjsonType) lines = quality;
    if (type == kJsonType) whole = quality;
  }
  return lines > 0 && lines >= whole;
}

HttpReply Refusal(unsigned status, std::string_view code, std::string_view message,
                  std::string headers) {
  HttpReply reply{.status = status, .headers = std::move(headers)};
  RenderError(code, message, {}, reply.body);
  return reply;
}

HttpReply ReplyFor(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const Error& error) {
    HttpReply reply{.status = StatusOf(error.code())};
    if (reply.status == 500) Log(LogLevel::kError, "{}", error.what());
    RenderError(error, reply.body);
    return reply;
  } catch (const std::bad_alloc&) {
    return Refusal(503, "limit", kOutOfMemory);
  } catch (const std::exception& error) {
    Log(LogLevel::kError, "internal error: {}", error.what());
    return Refusal(500, "internal", kOwnFault);
  }
}

void AppendHead(const HttpReply& reply, Framing framing, bool keep_alive, std::string& out) {
  const auto reason =
      boost::beast::http::obsolete_reason(boost::beast::http::int_to_status(reply.status));
  out += "HTTP/1.1 ";
  out += fmt::format_int(reply.status).c_str();
  out += ' ';
  out.append(reason.data(), reason.size());
  out += "\r\nContent-Type: ";
  out += reply.content_type;
  out += "\r\nX-Content-Type-Options: nosniff\r\n";
  out += reply.headers;
  out += keep_alive ? "Connection: keep-alive\r\n" : "Connection: close\r\n";
  if (framing == Framing::kChunked) out += "Transfer-Encoding: chunked\r\n";
  if (framing == Framing::kLength) {
    out += "Content-Length: ";
    out += fmt::format_int(reply.body.size()).c_str();
    out += "\r\n";
  }
  out += "\r\n";
}

void AppendChunk(std::string_view bytes, std::string& out) {
  fmt::format_to(std::back_inserter(out), "{:x}\r\n", bytes.size());
  out += bytes;
  out += "\r\n";
}

}  // namespace mvdb
