// Posts the query bodies on standard input, one a line, in turn over one kept-alive connection to
// loopback. Prints the mean and the 99th percentile in ms. Usage: bench_http_latency PORT SECONDS

#include <fmt/core.h>

#include <algorithm>
#include <iostream>
#include <numeric>
#include <vector>

#include "base/log.h"
#include "bench/http_client.h"

namespace mvdb {
namespace {

void Measure(std::uint16_t port, double seconds) {
  std::vector<std::string> requests;
  for (std::string body; std::getline(std::cin, body);)
    requests.push_back(BenchClient::Post("/v1/query", body));
  BenchClient client(port);
  std::vector<double> times;
  for (const Stopwatch total; total.Seconds() < seconds;) {
    const Stopwatch watch;
    client.Exchange(requests[times.size() % requests.size()]);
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
