#include <fcntl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <excita/io/checkpoint.hpp>
#include <excita/io/csv.hpp>
#include <excita/io/vtu.hpp>

#include "support/checks.hpp"
#include "support/files.hpp"

using namespace excita;
namespace fs = std::filesystem;

namespace {

Index count_in(const ScratchFolder& folder) {
  return std::distance(fs::directory_iterator(folder.path()), {});
}

TEST(WriteFile, AddsToStandardOutputWhereverThatGoes) {
  const ScratchFolder folder;
  fs::create_symlink("/dev/stdout", folder / "link");
  for (const int mode : {O_APPEND, O_TRUNC}) {
    for (const fs::path& name : {fs::path("/dev/stdout"), fs::path("/dev/fd/1"), folder / "link"}) {
      const fs::path log = folder.write("log", "old\n");
      std::fflush(stdout);
      const auto print = [&] {
        dup2(open(log.c_str(), O_WRONLY | mode), 1);
        const Checkpoints needs_no_folder(name);
        std::printf("before ");
        write_csv(name, {{"t", {1}}});
        std::printf("after");
        return std::fflush(stdout);
      };
      EXPECT_EQ(status_of_child(print), 0);
      EXPECT_EQ(contents(log), std::string(mode == O_APPEND ? "old\n" : "") + "before \"t\"\n1\nafter")
          << name;
    }
  }
}

TEST(WriteFile, WritesIntoAPipe) {
  const ScratchFolder folder;
  ASSERT_EQ(mkfifo((folder / "pipe").c_str(), 0600), 0);
  const detail::Descriptor reader(open((folder / "pipe").c_str(), O_RDONLY | O_NONBLOCK));
  write_csv(folder / "pipe", {{"t", {1}}});
  std::array<char, 16> bytes{};
  EXPECT_EQ(read(reader.number(), bytes.data(), bytes.size()), 6);
  EXPECT_TRUE(fs::is_fifo(folder / "pipe"));
}

TEST(WriteFile, KeepsModesAndLinks) {
  const ScratchFolder folder;
  const fs::perms usual = fs::status(folder.write("real", "old")).permissions();
  fs::create_symlink("real", folder / "link");
  for (const int mode : {0600, 0664, 0755}) {
    fs::permissions(folder / "real", fs::perms(mode));
    write_csv(folder / "link", {{"t", {1}}});
    EXPECT_EQ(fs::status(folder / "real").permissions(), fs::perms(mode));
    EXPECT_TRUE(fs::is_symlink(folder / "link"));
  }
  write_csv(folder / std::string(255, 'n'), {{"t", {1}}});
  EXPECT_EQ(fs::status(folder / std::string(255, 'n')).permissions(), usual);
  fs::create_symlink("circle", folder / "circle");
  EXPECT_REFUSED(write_csv(folder / "circle", {{"t", {1}}}), "symbolic links");
}

TEST(WriteFile, SeveralProcessesLeaveAWholeFile) {
  const ScratchFolder folder;
  const auto keep_writing = [&](char letter) {
    for (int k = 0; k < 200; ++k) {
      detail::write_file(folder / "shared", std::string(100 * letter, letter));
      const std::string seen = contents(folder / "shared");
      if (seen.empty() || seen != std::string(100 * seen[0], seen[0])) return 1;
    }
    return 0;
  };
  std::array<pid_t, 4> children{};
  for (char letter = 'a'; pid_t & child : children) {
    child = fork();
    if (child == 0) std::_Exit(keep_writing(letter));
    ++letter;
  }
  for (const pid_t child : children) {
    int status = -1;
    waitpid(child, &status, 0);
    EXPECT_EQ(status, 0);
  }
  EXPECT_EQ(count_in(folder), 1);
}

TEST(WriteFile, ClearsAwayWhatAKilledWriterLeft) {
  const ScratchFolder folder;
  const auto die_writing = [&] {
    std::string name;
    const detail::Descriptor file = detail::open_partial(folder / "result", 0600, name);
    file.write("a long half");
    return std::raise(SIGKILL);
  };
  ASSERT_EQ(status_of_child(die_writing), SIGKILL);
  ASSERT_EQ(count_in(folder), 1);
  detail::write_file(folder / "result", "whole");
  EXPECT_EQ(contents(folder / "result"), "whole");
  EXPECT_EQ(count_in(folder), 1);
}

TEST(WriteCsv, RepeatsNoColumnsName) {
  const ScratchFolder folder;
  write_csv(folder / "table", {{"x"}, {"x"}, {"x_2"}, {"node"}, {"x"}, {"node"}});
  EXPECT_EQ(contents(folder / "table"), "\"x\",\"x_3\",\"x_2\",\"node\",\"x_4\",\"node_2\"\n");
}

TEST(SeriesIndex, IsReplacedOnlyAsItDoublesAndIsAlwaysWhole) {
  const ScratchFolder folder;
  const fs::path path = folder / "series.pvd";
  detail::SeriesIndex<detail::Pvd> index(path);
  int replacements = 0;
  for (int step = 0; step < 1000; ++step) {
    const Moment now{step, 0.1};
    if (step % 100 == 50) index = detail::SeriesIndex<detail::Pvd>(path);
    for (int repeat = 0; repeat < 2; ++repeat) index.add(now, index.name_for(now, step));
    if (fs::hard_link_count(path) == 1) fs::create_hard_link(path, folder / detail::text(++replacements));
    if (step % 7 == 0) {
      ASSERT_EQ(detail::read_series(path).size(), step + 1);
    }
  }
  EXPECT_LE(replacements, 10);
  EXPECT_EQ(detail::read_series(path).back().file, "frame_00000999.vtu");
  fs::remove(path);
  index.add({1000, 0.1}, "last");
  EXPECT_EQ(detail::read_series(path).size(), 1001);
}

}  // namespace
