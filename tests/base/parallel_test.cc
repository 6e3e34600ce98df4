#include <gtest/gtest.h>

#include <numeric>

#include "base/running/parallel.h"

namespace mvdb::test {
namespace {

TEST(Pipeline, ConsumesInOrderUpToTheFirstFailureInOrder) {
  for (const unsigned threads : {1U, 7U}) {
    std::vector<std::size_t> consumed;
    const auto work = [](std::size_t i, unsigned) {
      if (i == 500) std::this_thread::sleep_for(std::chrono::milliseconds(20));
      if (i >= 500) throw std::runtime_error(std::to_string(i));
      return i;
    };
    try {
      ParallelMap(threads, 1000, work, [&](std::size_t i) { consumed.push_back(i); });
      FAIL();
    } catch (const std::runtime_error& error) {
      EXPECT_STREQ(error.what(), "500");
    }
    std::vector<std::size_t> expected(500);
    std::iota(expected.begin(), expected.end(), 0);
    EXPECT_EQ(consumed, expected);
  }
}

}  // namespace
}  // namespace mvdb::test
