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

#include "excita/core/detail/buffer.hpp"
#include "excita/core/detail/memory.hpp"
#include "excita/core/error.hpp"
#include "excita/io/detail/write_file.hpp"

namespace excita::detail {

struct CloseFile {
  void operator()(std::FILE* file) const { std::fclose(file); }
};
using FileHandle = std::unique_ptr<std::FILE, CloseFile>;

[[noreturn]] EXCITA_RARE inline void refuse_to_read(const Path& path) {
  throw FileError("Cannot read ", path.string(), ": ", system_reason(), ". Check the path.");
}

EXCITA_LAZY
std::string read_file(const Path& path) {
  const FileHandle file(std::fopen(path.string().c_str(), "rb"));
  if (!file) refuse_to_read(path);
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
    if (std::ferror(file.get()) != 0) refuse_to_read(path);
    if (filled == room) continue;
    bytes.resize(filled);
    return bytes;
  }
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
  const Destination to = destination_of(file);
  if (!to.is_stream) prepare_folder(to.path.has_parent_path() ? to.path.parent_path() : ".");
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
