#pragma once

#include <arpa/inet.h>
#include <fmt/core.h>
#include <netinet/tcp.h>

#include <stdexcept>
#include <string>
#include <vector>

#include "base/file.h"

namespace mvdb {

/// One kept-alive connection to loopback, which costs its machine as little as a client can.
class BenchClient {
 public:
  explicit BenchClient(std::uint16_t port)
      : socket_(socket(AF_INET, SOCK_STREAM, 0), "the socket") {
    const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    const int yes = 1;
    setsockopt(socket_.descriptor(), IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
    if (connect(socket_.descriptor(), reinterpret_cast<const sockaddr*>(&address),
                sizeof address) != 0)
      ThrowSystemError("connect");
  }

  static std::string Post(std::string_view path, const std::string& body) {
    return fmt::format("POST {} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {}\r\n\r\n{}", path,
                       body.size(), body);
  }

  /// Throws unless the reply has the status 200.
  void Exchange(const std::string& request) {
    socket_.Write(request);
    for (std::size_t size = 0;;) {
      if (size == buffer_.size()) buffer_.resize(2 * size);
      const std::size_t count = socket_.Read(std::span(buffer_).subspan(size));
      const std::string_view reply(buffer_.data(), size += count);
      if (count == 0 || !reply.starts_with("HTTP/1.1 200"))
        throw std::runtime_error(std::string(reply));
      if (reply.ends_with("}\n")) return;  // A reply is one line.
    }
  }

 private:
  File socket_;
  std::vector<char> buffer_ = std::vector<char>(1 << 16);
};

}  // namespace mvdb
