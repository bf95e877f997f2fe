#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <charconv>
#include <cstdio>
#include <filesystem>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include "excita/core/error.hpp"

namespace excita::detail {

using Path = std::filesystem::path;

inline std::string system_reason() { return std::generic_category().message(errno); }

/// An open file, or a failure to open one.
class Descriptor {
 public:
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&&) = delete;
  ~Descriptor() {
    const int reason = errno;
    if (is_open()) ::close(number_);
    errno = reason;
  }

  int number() const { return number_; }
  bool is_open() const { return number_ >= 0; }

  // These return false, and set errno, if they fail.

  bool write(std::string_view bytes) const {
    while (is_open() && !bytes.empty()) {
      const ssize_t count = ::write(number_, bytes.data(), bytes.size());
      if (count < 0 && errno != EINTR) return false;
      if (count > 0) bytes.remove_prefix(count);
    }
    return is_open();
  }

  /// Waits until the file is on the disk. Some file systems cannot say, which is no failure.
  bool sync() const { return ::fsync(number_) == 0 || errno == EINVAL; }

  /// A network file system reports a full disk only when a descriptor is closed.
  bool flush() const { return ::close(::dup(number_)) == 0; }

 private:
  int number_;
};

/// What a path leads to, after any symbolic links.
struct Destination {
  Path path;
  bool is_stream = false;  ///< A pipe, a device or an open descriptor, which must not be replaced.
  int descriptor = -1;     ///< If it names one of this process, as /dev/stdout does.
};

EXCITA_RARE inline Destination destination_of(const Path& path) {
  namespace fs = std::filesystem;
  std::error_code absent;
  Destination to{path, fs::is_other(fs::status(path, absent))};
  for (int links = 0; links < 40; ++links) {
    const Path folder = fs::canonical(to.path.has_parent_path() ? to.path.parent_path() : ".", absent);
    if (folder == "/dev/fd" || (folder.string().starts_with("/proc/") && folder.filename() == "fd")) {
      const std::string name = to.path.filename().string();
      if (folder == "/dev/fd" || folder.string().starts_with(text("/proc/", ::getpid(), "/")))
        std::from_chars(name.data(), name.data() + name.size(), to.descriptor);
      to.is_stream = true;
      return to;
    }
    if (!fs::is_symlink(to.path, absent)) return to;
    to.path = to.path.parent_path() / fs::read_symlink(to.path, absent);
  }
  throw FileError("Cannot write ", path.string(), ": its symbolic links form a circle. Remove one of them.");
}

/// Opens "TARGET.HOST-K.partial" for the first K that no other writer has locked, and sets `name` to that. So
/// what a killed program left is used up by the next. Locks may not reach other hosts, hence their names.
EXCITA_RARE inline Descriptor open_partial(const Path& target, mode_t mode, std::string& name) {
  std::array<char, 64> host{};
  ::gethostname(host.data(), host.size() - 1);
  const Path stem = target.parent_path() / target.filename().string().substr(0, 160);
  bool has_locks = true;
  for (int k = 0; k < 100000; ++k) {
    name = text(stem.string(), ".", host.data(), "-", has_locks ? "" : text(::getpid(), "-"), k, ".partial");
    const int flags = O_WRONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK;
    Descriptor made(::open(name.c_str(), flags | O_CREAT | O_EXCL, mode));
    const bool is_new = made.is_open();
    if (is_new ? !has_locks : errno != EEXIST) return made;
    Descriptor file = is_new ? std::move(made) : Descriptor(::open(name.c_str(), flags));
    if (!file.is_open() || !has_locks) continue;
    if (::flock(file.number(), LOCK_EX | LOCK_NB) != 0) {
      has_locks = errno == EWOULDBLOCK || errno == EINTR;
      if (!has_locks && is_new) ::unlink(name.c_str());
      continue;
    }
    // Its last holder may have renamed it meanwhile.
    struct stat held {};
    struct stat named {};
    if (::fstat(file.number(), &held) != 0 || ::lstat(name.c_str(), &named) != 0 ||
        held.st_ino != named.st_ino)
      continue;
    if (is_new) return file;
    if (::unlink(name.c_str()) == 0) --k;
  }
  return Descriptor(-1);
}

/// Gives a new file the owner, group and mode of the one that it replaces, as far as that is allowed.
inline void take_rights(const Descriptor& file, const struct stat& old) {
  const bool has_group = ::fchown(file.number(), old.st_uid, old.st_gid) == 0 ||
                         ::fchown(file.number(), static_cast<uid_t>(-1), old.st_gid) == 0;
  ::fchmod(file.number(), old.st_mode & (has_group ? 0777 : 0707));
}

/// What a written file must outlast.
enum class Survives { program, machine };

/// Waits until the file's name is on the disk.
inline bool sync_folder_of(const Path& file) {
  const Descriptor folder(::open(file.has_parent_path() ? file.parent_path().c_str() : ".", O_RDONLY));
  return !folder.is_open() || folder.sync();
}

[[noreturn]] EXCITA_RARE inline void refuse_to_write(const Path& path) {
  throw FileError("Cannot write ", path.string(), ": ", system_reason(),
                  ". Choose a folder that you may write to and that has space.");
}

EXCITA_RARE inline bool replace_file(const Path& target, std::string_view bytes, Survives survives) {
  struct stat old {};
  const bool exists = ::stat(target.c_str(), &old) == 0, lasts = survives == Survives::machine;
  std::string partial;
  const Descriptor file = open_partial(target, exists ? 0600 : 0666, partial);
  if (!file.is_open()) return false;
  const bool is_written = file.write(bytes);
  if (is_written && exists) take_rights(file, old);
  if (!is_written || !(lasts ? file.sync() : file.flush()) ||
      std::rename(partial.c_str(), target.c_str()) != 0) {
    const int reason = errno;
    ::unlink(partial.c_str());
    errno = reason;
    return false;
  }
  return !lasts || sync_folder_of(target);
}

/// Readers of `path` see the old file or a whole new one, however many write at once. A link is followed, and
/// a stream is added to.
EXCITA_RARE inline void write_file(const Path& path, std::string_view bytes,
                                   Survives survives = Survives::program) {
  const Destination to = destination_of(path);
  if (to.is_stream) {
    if (to.descriptor >= 0) std::fflush(nullptr);  // what the program has printed comes first
    const int flags = O_WRONLY | O_APPEND | O_CLOEXEC | O_NOCTTY;
    const Descriptor stream(to.descriptor >= 0 ? ::dup(to.descriptor) : ::open(path.c_str(), flags));
    if (stream.write(bytes)) return;
  } else if (replace_file(to.path, bytes, survives)) {
    return;
  }
  refuse_to_write(path);
}

}  // namespace excita::detail
