#pragma once

#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <system_error>

#include "excita/core/error.hpp"

namespace excita::detail {

using Path = std::filesystem::path;

struct CloseFile {
  void operator()(std::FILE* file) const { std::fclose(file); }
};
using FileHandle = std::unique_ptr<std::FILE, CloseFile>;

inline std::string system_reason() { return std::generic_category().message(errno); }

inline std::string read_file(const Path& path) {
  const FileHandle file(std::fopen(path.string().c_str(), "rb"));
  const auto fail = [&] {
    throw FileError("Cannot read ", path.string(), ": ", system_reason(), ". Check the path.");
  };
  if (!file) fail();
  std::error_code no_size;  // a pipe has none
  const auto size = std::filesystem::file_size(path, no_size);
  std::string bytes(no_size ? 4096 : size + 1, '\0');
  for (std::size_t filled = 0;; bytes.resize(2 * filled)) {
    filled += std::fread(bytes.data() + filled, 1, bytes.size() - filled, file.get());
    if (std::ferror(file.get()) != 0) fail();
    if (filled == bytes.size()) continue;
    bytes.resize(filled);
    return bytes;
  }
}

/// Readers of `path` see the old file or the whole new one, never a part.
EXCITA_RARE inline void write_file(const Path& path, std::string_view bytes) {
  const Path partial = path.string() + ".partial";
  FileHandle file(std::fopen(partial.string().c_str(), "wb"));
  const bool written = file && std::fwrite(bytes.data(), 1, bytes.size(), file.get()) == bytes.size() &&
                       std::fclose(file.release()) == 0 &&
                       std::rename(partial.string().c_str(), path.string().c_str()) == 0;
  if (written) return;
  const std::string reason = system_reason();
  std::remove(partial.string().c_str());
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
