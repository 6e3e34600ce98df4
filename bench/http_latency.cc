// Posts the query bodies on standard input, one a line, in turn over one kept-alive connection to
// loopback. Prints the mean and the 99th percentile in ms. Usage: bench_http_latency PORT SECONDS

#include <arpa/inet.h>
#include <fmt/core.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <iostream>
#include <numeric>
#include <vector>

#include "base/file.h"
#include "base/log.h"

namespace mvdb {
namespace {

void Exchange(const File& socket, const std::string& request, std::vector<char>& buffer) {
  socket.Write(request);
  for (std::size_t size = 0;;) {
    if (size == buffer.size()) buffer.resize(2 * size);
    const std::size_t count = socket.Read(std::span(buffer).subspan(size));
    const std::string_view reply(buffer.data(), size += count);
    if (count == 0 || !reply.starts_with("HTTP/1.1 200"))
      throw std::runtime_error(std::string(reply));
    if (reply.ends_with("}\n")) return;  // A reply is one line.
  }
}

void Measure(std::uint16_t port, double seconds) {
  std::vector<std::string> requests;
  for (std::string body; std::getline(std::cin, body);) {
    requests.push_back(
        fmt::format("POST /v1/query HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {}\r\n\r\n{}",
                    body.size(), body));
  }
  const File connection(socket(AF_INET, SOCK_STREAM, 0), "the socket");
  const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  const int yes = 1;
  setsockopt(connection.descriptor(), IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
  if (connect(connection.descriptor(), reinterpret_cast<const sockaddr*>(&address),
              sizeof address) != 0)
    ThrowSystemError("connect");
  std::vector<char> buffer(1 << 16);
  std::vector<double> times;
  for (const Stopwatch total; total.Seconds() < seconds;) {
    const Stopwatch watch;
    Exchange(connection, requests[times.size() % requests.size()], buffer);
    times.push_back(watch.Seconds() * 1000);
  }
  std::ranges::sort(times);
  fmt::print("{} {}\n",
             std::accumulate(times.begin(), times.end(), 0.0) / static_cast<double>(times.size()),
             times[times.size() * 99 / 100]);
}

}  // namespace
}  // namespace mvdb

int main(int argc, char** argv) {
  if (argc < 3) return 2;
  mvdb::Measure(static_cast<std::uint16_t>(std::stoi(argv[1])), std::stod(argv[2]));
}
