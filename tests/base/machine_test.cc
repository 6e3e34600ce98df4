#include "base/running/machine.h"
#include "tests/support/workspace.h"

namespace mvdb::test {
namespace {

ContainerLimits LimitsOf(const std::map<std::string, std::string>& files) {
  const Workspace root;
  for (const auto& [name, text] : files) {
    std::filesystem::create_directories(std::filesystem::path(root.Path(name)).parent_path());
    root.Write(name, text);
  }
  return ReadContainerLimits(root.Path(""));
}

TEST(ContainerLimits, AreTheTightestOfAGroupAndItsAncestors) {
  const ContainerLimits limits = LimitsOf({{"proc/self/cgroup", "0::/pod/app\n"},
                                           {"sys/fs/cgroup/pod/memory.max", "1000\n"},
                                           {"sys/fs/cgroup/pod/cpu.max", "max 100000\n"},
                                           {"sys/fs/cgroup/pod/app/memory.max", "max\n"},
                                           {"sys/fs/cgroup/pod/app/cpu.max", "150000 100000\n"}});
  EXPECT_EQ(limits.memory_bytes, 1000);
  EXPECT_EQ(limits.cores, 2);
}

TEST(ContainerLimits, AreFoundInTheFirstVersionWithOnlyTheOwnGroupMounted) {
  const ContainerLimits limits =
      LimitsOf({{"proc/self/cgroup", "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a\n"},
                {"sys/fs/cgroup/memory/memory.limit_in_bytes", "2000\n"},
                {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n"},
                {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n"}});
  EXPECT_EQ(limits.memory_bytes, 2000);
  EXPECT_EQ(limits.cores, 0);
}

}  // namespace
}  // namespace mvdb::test
