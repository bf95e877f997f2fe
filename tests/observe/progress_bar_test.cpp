#include <fcntl.h>
#include <unistd.h>

#include <excita/observe/progress_bar.hpp>
#include <thread>

#include "support/checks.hpp"
#include "support/files.hpp"

namespace {

struct Run {
  double now;
  double time() const { return now; }
};

void show_run(std::FILE* stream) {
  excita::ProgressBar bar(stream);
  bar.start(Run{10}, 110);
  bar(Run{10});
  std::this_thread::sleep_for(std::chrono::milliseconds(110));
  bar(Run{10.1});
  bar(Run{110});
  bar.finish(Run{110});
}

TEST(ProgressBar, IsQuietOffATerminal) {
  const ScratchFolder folder;
  std::FILE* log = std::fopen((folder / "log").c_str(), "w");
  show_run(log);
  std::fclose(log);
  EXPECT_EQ(contents(folder / "log"), "");
}

TEST(ProgressBar, ShowsTheTimeRemainingOnATerminal) {
  const int screen = posix_openpt(O_RDWR | O_NOCTTY);
  ASSERT_TRUE(screen >= 0 && grantpt(screen) == 0 && unlockpt(screen) == 0);
  std::FILE* terminal = fdopen(open(ptsname(screen), O_WRONLY | O_NOCTTY), "w");
  show_run(terminal);
  std::string shown;
  for (char c = 0; c != '\n' && read(screen, &c, 1) == 1;) shown += c;
  std::fclose(terminal);
  close(screen);
  EXPECT_THAT(shown, testing::ContainsRegex("t = 10.1  [0-9]+ (min|h) [0-9]+ (s|min) left"));
  EXPECT_THAT(shown, testing::HasSubstr("##] 100%  t = 110  done in"));
}

}  // namespace
