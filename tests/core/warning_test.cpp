#include <excita/core/detail/threads.hpp>
#include <excita/core/warning.hpp>
#include <stdexcept>

#include "support/checks.hpp"

using namespace excita;

namespace {

TEST(Warnings, GoOnceEachToStandardError) {
  testing::internal::CaptureStderr();
  for (const int number : {2, 1, 2, 1}) detail::warn("A test's %s warning ", number, ".");
  EXPECT_EQ(testing::internal::GetCapturedStderr(),
            "excita: warning: A test's %s warning 2.\nexcita: warning: A test's %s warning 1.\n");
}

TEST(Warnings, AllReachAHandlerFromAnyThread) {
  testing::internal::CaptureStderr();
  const auto warnings = warnings_of([] {
    on_threads(3, [] { detail::run_tasks(3000, true, [](Index /*task*/) { detail::warn("Again."); }); });
  });
  EXPECT_EQ(warnings, std::vector<std::string>(3000, "Again."));
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
}

TEST(Warnings, AHandlerMayThrowAndMayReplaceItself) {
  const WarningHandler former =
      set_warning_handler([prefix = std::string("As an error: ")](std::string_view text) {
        set_warning_handler({});
        throw InvalidInput(prefix, text);
      });
  EXPECT_REFUSED(detail::warn("Odd."), "As an error: Odd.");
  EXPECT_FALSE(set_warning_handler(former));
}

}  // namespace
