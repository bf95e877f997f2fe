#pragma once

#include <numeric>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/io/detail/ranks/first_rank.hpp"

namespace excita::detail {

/// A file of which each rank writes some bytes. It grows under another name, and replaces the old one in one
/// move once every rank has finished. All ranks use it together, inside a guard.
class SharedFile {
 public:
  /// lay_out(name) runs on rank 0 while the file is empty, and must give it its full length.
  EXCITA_LAZY
  SharedFile(Communicator& ranks, Path path, Borrowed<void(const std::string&)> lay_out)
      : ranks_(&ranks), path_(std::move(path)) {
    open([&](const std::string& name) {
      // HDF5 wants the lock for itself.
      ::flock(file_->number(), LOCK_UN);
      lay_out(name);
      ::flock(file_->number(), LOCK_EX | LOCK_NB);
    });
  }

  EXCITA_LAZY
  SharedFile(Communicator& ranks, Path path, Index length) : ranks_(&ranks), path_(std::move(path)) {
    open([&](const std::string& name) { require(::truncate(name.c_str(), length) == 0); });
  }

  /// A rank may call this alone.
  EXCITA_LAZY
  void write(Index offset, std::string_view bytes) const {
    require(::lseek(file_->number(), offset, SEEK_SET) == offset && file_->write(bytes));
  }

  EXCITA_LAZY
  void finish(Survives survives = Survives::program) {
    require(survives == Survives::machine ? file_->sync() : file_->flush());
    ranks_->guard([] {});
    ranks_->guard([&] {
      if (ranks_->rank() != 0) return;
      if (struct stat old{}; ::stat(target_.c_str(), &old) == 0) take_rights(*file_, old);
      require(std::rename(partial_.name.c_str(), target_.c_str()) == 0);
      partial_.name.clear();
      require(survives == Survives::program || sync_folder_of(target_));
    });
  }

 private:
  /// Removes a file that was not finished.
  struct Partial {
    Partial() = default;
    Partial(const Partial&) = delete;
    Partial& operator=(const Partial&) = delete;
    ~Partial() {
      if (!name.empty()) ::unlink(name.c_str());
    }
    std::string name;
  };

  EXCITA_LAZY
  void open(Borrowed<void(const std::string&)> lay_out) {
    require_one_path(*ranks_, path_);
    if (ranks_->rank() == 0) create(lay_out);
    const std::string name = from_first_rank(*ranks_, partial_.name);
    if (ranks_->rank() == 0) return;
    if (file_.emplace(::open(name.c_str(), O_WRONLY | O_CLOEXEC | O_NOFOLLOW)).is_open()) return;
    throw FileError("Cannot write to ", name, ", which the first rank has made: ", system_reason(),
                    ". Choose a folder that all ranks share.");
  }

  EXCITA_LAZY
  void create(Borrowed<void(const std::string&)> lay_out) {
    const Destination to = destination_of(path_);
    if (to.is_stream) {
      throw FileError("Cannot write ", path_.string(),
                      ": ranks cannot share a pipe or a device. Give the path of a file.");
    }
    target_ = to.path;
    std::string name;
    require(file_.emplace(open_partial(target_, ::access(target_.c_str(), F_OK) == 0 ? 0600 : 0666, name))
                .is_open());
    partial_.name = name;
    lay_out(name);
  }

  void require(bool has_worked) const {
    if (!has_worked) refuse_to_write(path_);
  }

  Communicator* ranks_;
  Path path_, target_;
  std::optional<Descriptor> file_;
  Partial partial_;  // on rank 0
};

/// Writes the bytes of all ranks, in their order.
EXCITA_LAZY
void write_in_order(Communicator& ranks, const Path& path, std::string_view own) {
  const auto size = static_cast<double>(own.size());
  const std::vector<double> sizes = ranks.gathered({&size, 1});
  SharedFile file(ranks, path, static_cast<Index>(std::accumulate(sizes.begin(), sizes.end(), 0.0)));
  file.write(static_cast<Index>(std::accumulate(sizes.begin(), sizes.begin() + ranks.rank(), 0.0)), own);
  file.finish();
}

}  // namespace excita::detail
