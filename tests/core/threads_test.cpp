#include <excita/core/detail/threads.hpp>
#include <excita/core/reductions.hpp>
#include <functional>
#include <thread>

#include "support/checks.hpp"

using namespace excita;

namespace {

bool denormals_survive() {
  volatile double tiny = 1e-300;
  return tiny * 1e-10 != 0;
}

TEST(Threads, FlushDenormalsInsideAndRestoreTheCallersMode) {
  std::vector<int> survived(64, -1);
  on_threads(3, [&] {
    detail::for_each_chunk(64, 1, [&](Index k, Index /*end*/) { survived[k] = denormals_survive(); });
  });
  EXPECT_THAT(survived, testing::Each(0));
  int threads_restored = 0;
#pragma omp parallel num_threads(3) reduction(+ : threads_restored)
  threads_restored += denormals_survive() ? 1 : -100;
  EXPECT_GT(threads_restored, 0);
}

TEST(Threads, ThatStartInsideAStepKeepTheUsersMode) {
  int threads_flushing = 0;
  std::thread([&] {  // which has no OpenMP threads yet
    on_threads(6, [&] {
      const detail::FlushDenormals flush;
      detail::for_each_chunk(64, 1, [](Index /*begin*/, Index /*end*/) {});
      EXPECT_FALSE(denormals_survive());
    });
#pragma omp parallel num_threads(6) reduction(+ : threads_flushing)
    threads_flushing += denormals_survive() ? 0 : 1;
  })
      .join();
  EXPECT_EQ(threads_flushing, 0);
}

TEST(Threads, PassOnTheFirstException) {
  const auto fail_from_20 = [](Index k, Index /*end*/) {
    if (k >= 20) throw Error("chunk ", k, ".");
  };
  for (const int threads : {1, 2, 5}) {
    EXPECT_REFUSED(on_threads(threads, [&] { detail::for_each_chunk(64, 1, fail_from_20); }), "chunk 20.");
    EXPECT_TRUE(denormals_survive());
  }
}

TEST(Threads, SumInAFixedOrder) {
  const auto sum = [] {
    return Reductions().sum(1000000, [](Index begin, Index /*end*/) { return 1e8 * std::sin(begin); });
  };
  for (const int threads : {2, 5}) EXPECT_EQ(on_threads(threads, sum), on_threads(1, sum));
}

}  // namespace
