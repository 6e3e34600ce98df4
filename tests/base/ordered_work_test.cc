#include <gtest/gtest.h>

#include <stdexcept>

#include "base/running/ordered_work.h"

namespace mvdb {
namespace {

/// Task n yields the next n * n numbers, so that later ones must wait for room.
void YieldNumbers(std::size_t task, unsigned /*worker*/,
                  const OrderedWork<std::size_t>::Yield& yield) {
  if (task >= 30) throw std::runtime_error(std::to_string(task));
  for (std::size_t i = 0; i < task * task; ++i)
    yield(((task - 1) * task * ((2 * task) - 1) / 6) + i);
}

TEST(OrderedWork, IsConsumedInOrderByTheCallerUpToTheFirstFailureInOrder) {
  for (const unsigned helpers : {0, 1, 5}) {
    std::size_t next = 0;
    const auto consume = [&, caller = std::this_thread::get_id()](std::size_t& item) {
      EXPECT_EQ(std::this_thread::get_id(), caller);
      EXPECT_EQ(item, next++);
    };
    try {
      OrderedWork<std::size_t>::Run(helpers, 40, YieldNumbers, consume);
      ADD_FAILURE();
    } catch (const std::runtime_error& error) {
      EXPECT_STREQ(error.what(), "30");
    }
    EXPECT_EQ(next, 8555);
  }
}

TEST(OrderedWork, EndsWhenTheConsumerThrows) {
  const auto consume = [](std::size_t& item) {
    if (item == 1000) throw std::out_of_range("enough");
  };
  EXPECT_THROW(OrderedWork<std::size_t>::Run(3, 30, YieldNumbers, consume), std::out_of_range);
}

}  // namespace
}  // namespace mvdb
