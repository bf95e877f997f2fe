#pragma once

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <system_error>

#if __has_include(<unistd.h>) && __has_include(<fcntl.h>)
#include <fcntl.h>
#include <unistd.h>
#endif

#include "excita/core/detail/buffer.hpp"
#include "excita/core/detail/memory.hpp"
#include "excita/core/error.hpp"

namespace excita::detail {

using Path = std::filesystem::path;

struct CloseFile {
  void operator()(std::FILE* file) const { std::fclose(file); }
};
using FileHandle = std::unique_ptr<std::FILE, CloseFile>;

inline std::string system_reason() { return std::generic_category().message(errno); }

EXCITA_LAZY
std::string read_file(const Path& path) {
  const FileHandle file(std::fopen(path.string().c_str(), "rb"));
  const auto fail = [&] {
    throw FileError("Cannot read ", path.string(), ": ", system_reason(), ". Check the path.");
  };
  if (!file) fail();
  std::error_code no_size;  // a pipe has none
  const auto size = std::filesystem::file_size(path, no_size);
  const double limit = memory_limit() / 2;
  std::string bytes;
  for (std::size_t filled = 0, room = no_size ? 4096 : size + 1;; room *= 2) {
    if (static_cast<double>(room) > limit) {
      throw FileError("Cannot read ", path.string(), ": it is larger than the limit of ", limit / 1e6,
                      " MB, half of this program's memory. Give it more, or use a smaller file.");
    }
    bytes.reserve(room);
    prefer_huge_pages(bytes.data(), room);
    bytes.resize(room);
    filled += std::fread(bytes.data() + filled, 1, room - filled, file.get());
    if (std::ferror(file.get()) != 0) fail();
    if (filled == room) continue;
    bytes.resize(filled);
    return bytes;
  }
}

/// What a written file must outlast.
enum class Survives { program, machine };

/// Waits until a file or folder is on the disk. Some file systems cannot say, which is no failure.
inline bool sync_to_disk([[maybe_unused]] const Path& path) {
#if defined(_POSIX_VERSION)
  const int file = open(path.c_str(), O_RDONLY);
  const bool synced = file < 0 || fsync(file) == 0 || errno == EINVAL;
  if (file >= 0) close(file);
  return synced;
#else
  return true;
#endif
}

/// Readers of `path` see the old file or the whole new one, never a part. A link is followed, and a pipe or
/// device is written to, so that neither is replaced. Writers that may meet give suffixes of their own.
EXCITA_RARE inline void write_file(const Path& path, std::string_view bytes,
                                   Survives survives = Survives::program,
                                   std::string_view suffix = ".partial") {
  namespace fs = std::filesystem;
  std::error_code absent;
  const bool direct = fs::is_other(fs::status(path, absent));
  Path target = path;
  for (int links = 0; !direct && links < 40 && fs::is_symlink(target, absent); ++links)
    target = target.parent_path() / fs::read_symlink(target, absent);
  const std::string written = text(target.string(), direct ? "" : suffix);
  FileHandle file(std::fopen(written.c_str(), "wb"));
  const bool lasting = survives == Survives::machine && !direct;
  if (file && std::fwrite(bytes.data(), 1, bytes.size(), file.get()) == bytes.size() &&
      std::fclose(file.release()) == 0 && (!lasting || sync_to_disk(written)) &&
      (direct || std::rename(written.c_str(), target.string().c_str()) == 0) &&
      (!lasting || sync_to_disk(target.parent_path().empty() ? "." : target.parent_path())))
    return;
  const std::string reason = system_reason();
  if (!direct) std::remove(written.c_str());
  throw FileError("Cannot write ", path.string(), ": ", reason,
                  ". Choose a folder that you may write to and that has space.");
}

/// Creates an output folder, and fails now rather than after the first hours of a run.
EXCITA_RARE inline void prepare_folder(const Path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  const Path probe = folder / ".excita-probe";
  if (!error && !FileHandle(std::fopen(probe.string().c_str(), "wb")))
    error = {errno, std::generic_category()};
  if (error) {
    throw FileError("Cannot write to the output folder \"", folder.string(), "\": ", error.message(),
                    ". Choose a folder that you may write to.");
  }
  std::filesystem::remove(probe, error);
}

inline void prepare_folder_of(const Path& file) {
  prepare_folder(file.has_parent_path() ? file.parent_path() : ".");
}

/// "name_00000120.extension" for step 120. Whatever the name holds, the file stays in its folder.
EXCITA_RARE inline std::string frame_name(std::string_view name, std::int64_t step,
                                          std::string_view extension) {
  std::string safe(name), digits = std::to_string(step);
  for (char& c : safe) {
    if (static_cast<unsigned char>(c) < ' ' ||
        std::string_view("/\\:*?\"<>|").find(c) != std::string_view::npos)
      c = '_';
  }
  if (digits.size() < 8) digits.insert(0, 8 - digits.size(), '0');
  return text(safe, "_", digits, extension);
}

}  // namespace excita::detail
