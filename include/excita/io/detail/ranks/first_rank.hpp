#pragma once

#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/collective.hpp"
#include "excita/core/reductions.hpp"
#include "excita/io/detail/write_file.hpp"

// What rank 0 does for all. All ranks make these calls together.
namespace excita::detail {

/// Rank 0's bytes, on every rank.
EXCITA_LAZY
std::string from_first_rank(Communicator& ranks, const std::string& bytes) {
  return ranks.exchanged(std::vector<std::string>(ranks.size(), ranks.rank() == 0 ? bytes : ""))[0];
}

/// The bytes of each rank on rank 0, and empty strings elsewhere.
EXCITA_LAZY
std::vector<std::string> to_first_rank(Communicator& ranks, std::string bytes) {
  std::vector<std::string> letters(ranks.size());
  letters[0] = std::move(bytes);
  return ranks.exchanged(std::move(letters));
}

/// Call it inside a guard.
EXCITA_LAZY
void require_one_path(Communicator& ranks, const Path& path) {
  if (const std::string first = from_first_rank(ranks, path.string()); first != path.string()) {
    throw InvalidInput("This rank was given the path ", path.string(), ", and the first rank ", first,
                       ". All ranks share one file, so give them the same path.");
  }
}

/// Runs write() on one rank. On a Distributed space the others wait for it, and learn if it fails.
template <class Space, class Write>
void write_once([[maybe_unused]] const Space& space, [[maybe_unused]] const Path& path, const Write& write) {
  if constexpr (SpreadOverRanks<Space>) {
    Communicator& ranks = *space.mesh().part()->ranks;
    ranks.guard([&] {
      require_one_path(ranks, path);
      if (ranks.rank() == 0) write();
    });
  } else {
    write();
  }
}

}  // namespace excita::detail
