#include <excita/core/detail/threads.hpp>
#include <filesystem>
#include <limits>
#include <thread>

#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/scarce_memory.hpp"

using namespace excita;

namespace {

/// The limit on a mock system that has these files.
double limit_with(const std::vector<std::pair<std::string, std::string>>& files) {
  const ScratchFolder root;
  for (const auto& [name, bytes] : files) {
    std::filesystem::create_directories((root / name).parent_path());
    root.write(name, bytes);
  }
  return detail::cgroup_memory_limit(root.path().string());
}

TEST(ControlGroups, OfVersionTwoAreLimitedByAnyAboveThem) {
  EXPECT_EQ(limit_with({{"proc/self/cgroup", "0::/slurm/job_7/step_0\n"},
                        {"sys/fs/cgroup/slurm/memory.max", "9000000000\n"},
                        {"sys/fs/cgroup/slurm/job_7/memory.max", "4000000000\n"},
                        {"sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n"},
                        {"sys/fs/cgroup/slurm/job_8/memory.max", "1000\n"}}),
            4e9);
  EXPECT_EQ(limit_with({{"sys/fs/cgroup/memory.max", "5000\n"}}), 5000);
  EXPECT_EQ(limit_with({{"proc/self/cgroup", "damaged"}}), std::numeric_limits<double>::max());
}

TEST(ControlGroups, OfVersionOneAreFoundWhereverTheyAreMounted) {
  EXPECT_EQ(limit_with({{"proc/self/cgroup", "5:cpu:/other\n4:memory:/job/step\n0::/\n"},
                        {"sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"},
                        {"sys/fs/cgroup/memory/other/memory.limit_in_bytes", "1000\n"},
                        {"sys/fs/cgroup/memory/job/memory.limit_in_bytes", "3000000000\n"}}),
            3e9);
  EXPECT_EQ(limit_with({{"proc/self/cgroup", "4:hugetlb,memory:/docker/a1/inner\n"},
                        {"proc/self/mountinfo",
                         "40 36 0:36 /docker/a1 /groups rw - cgroup cgroup rw,hugetlb,memory\n"},
                        {"groups/memory.limit_in_bytes", "8000\n"},
                        {"groups/inner/memory.limit_in_bytes", "7000\n"}}),
            7000);
}

TEST(Memory, ThatCannotBeHadIsAnErrorThatSaysHowMuchAndForWhat) {
  EXPECT_THROW(detail::Buffer<double>(Index{1} << 50), OutOfMemory);
  const detail::MemoryNeed need{"a test of", 1000, "items", 2000};
  EXPECT_REFUSED(detail::allocating(need, [] { return detail::Buffer<char>(5'000'000'000'000'000).size(); }),
                 "a test of 1000 items", "an array of 5e+06 GB");
  const auto fail_on_a_thread = [] {
    detail::run_tasks(8, true, [](Index task) {
      if (task == 7) throw std::bad_alloc();
    });
  };
  EXPECT_REFUSED(on_threads(3, [&] { detail::allocating(need, fail_on_a_thread); }),
                 "a test of 1000 items needs at least 2 MB", "more memory");
}

#if defined(_OPENMP)
TEST(Memory, ThatIsTooShortForTheStacksOfThreadsIsAnError) {
  if (!ScarceMemory::is_possible) GTEST_SKIP();
  std::thread([] {  // which has no OpenMP threads yet
    const ScarceMemory scarce(20e6);
    EXPECT_REFUSED(on_threads(200, [] { detail::run_tasks(2, true, [](Index /*task*/) {}); }),
                   "199 more threads", "OMP_NUM_THREADS");
  })
      .join();
}
#endif

}  // namespace
