// Posts each change on standard input, one a line, once. Prints the median, the 95th and the 99th
// percentile and the longest in ms, and the commits a second. Usage: bench_http_changes PORT
// CLIENTS

#include <algorithm>
#include <atomic>
#include <iostream>

#include "base/log.h"
#include "base/running/parallel.h"
#include "bench/http_client.h"

int main(int argc, char** argv) {
  using namespace mvdb;
  if (argc < 3) return 2;
  std::vector<std::string> requests;
  for (std::string body; std::getline(std::cin, body);)
    requests.push_back(BenchClient::Post("/v1/changes", body));
  std::vector<double> times(requests.size());
  std::atomic<std::size_t> next = 0;
  const auto clients = static_cast<unsigned>(std::stoi(argv[2]));
  const Stopwatch total;
  ParallelFor(clients, clients, [&](std::size_t /*client*/) {
    BenchClient client(static_cast<std::uint16_t>(std::stoi(argv[1])));
    for (std::size_t own = next++; own < requests.size(); own = next++) {
      const Stopwatch watch;
      client.Exchange(requests[own]);
      times[own] = watch.Seconds() * 1000;
    }
  });
  const double rate = static_cast<double>(times.size()) / total.Seconds();
  std::ranges::sort(times);
  const auto percentile = [&](std::size_t percent) { return times[times.size() * percent / 100]; };
  fmt::print("{} {} {} {} {}\n", percentile(50), percentile(95), percentile(99), times.back(),
             rate);
}
