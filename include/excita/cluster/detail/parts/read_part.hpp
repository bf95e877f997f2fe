#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "excita/cluster/detail/parts/deal.hpp"
#include "excita/cluster/detail/parts/gmsh_partitions.hpp"
#include "excita/cluster/detail/parts/listed_pieces.hpp"
#include "excita/cluster/detail/parts/partition.hpp"

// The ways from a file or a whole mesh to this rank's part. All ranks call together, inside a guard.
namespace excita::detail {

/// Only rank 0 calls make().
template <MeshCell Cell>
EXCITA_RARE MeshPiece part_from_rank_0(Channel& ranks, Borrowed<Mesh<Cell>()> make) {
  MeshPiece whole;
  if (ranks.rank() == 0) {
    whole = [&] {
      const Mesh<Cell> mesh = make();
      require_whole(mesh, "distribute()", "It is spread already: use it as it is.");
      return piece_of(mesh.data());
    }();
    choose_owners(whole, ranks.size());
  }
  return part_from(ranks, std::move(whole));
}

/// If each rank gets as many parts as the others, it keeps them.
template <MeshCell Cell>
EXCITA_RARE MeshPiece part_of_split_file(Channel& ranks, const std::shared_ptr<InputFile>& list,
                                         const ReadMeshOptions& options) {
  int parts = 0;
  MeshPiece piece = read_split_share<Cell>(list, options, ranks.rank(), ranks.size(), parts);
  if (parts % ranks.size() != 0) {
    choose_owners(piece, ranks);
    return part_from(ranks, std::move(piece));
  }
  for (int node = 0; node < piece[MeshPiece::nodes].size(); ++node)
    piece.set_owner(node, piece.owner_of(node) / (parts / ranks.size()));
  return piece;
}

/// Nothing unless the file is in pieces that can be read apart.
template <MeshCell Cell>
EXCITA_RARE std::optional<MeshPiece> part_of_pieces(Channel& ranks, const Path& path,
                                                    const ReadMeshOptions& options) {
  std::optional<MeshPiece> share;
  const bool is_first = ranks.rank() == 0;  // the others need not see an ordinary file
  if (const Index count = largest_count(ranks, is_first ? count_gmsh_partitions(path) : 0); count > 0) {
    share = read_gmsh_partitions<Cell>(ranks, path, count, options);
  } else if (extension_of(path) == ".pvtu" || extension_of(path) == ".pvtp") {
    const auto list = detail::share<InputFile>(main_file(path));
    if (is_split_list(list->bytes())) return part_of_split_file<Cell>(ranks, list, options);
    const std::vector<Path> files = listed_vtk_pieces(list);
    if (files.size() < 2 || ranks.size() == 1) return {};
    share = VtkPieces<Cell>(ranks, files, options).share();
    if (!share && is_first) {
      warn(path.string(),
           ": its pieces cannot be read apart, so rank 0 reads them all. To spare its memory, ",
           "use split_mesh() once.");
    }
  } else if (is_first) {
    warn_of_lone_partition(path);
  }
  if (!share) return {};
  if (share->total_cells == 0)
    throw FileError(path.string(), ": its files hold no cells. Export them again.");
  choose_owners(*share, ranks);
  MeshPiece part = part_from(ranks, std::move(*share));
  sort_groups_by_tag(part);
  return part;
}

/// Runs work(), which gives this rank's part, in a guard.
template <MeshCell Cell>
EXCITA_RARE Mesh<Cell> mesh_in_parts(MPI_Comm communicator, Borrowed<MeshPiece(Channel&)> work) {
  const std::shared_ptr<Channel> ranks = petsc_channel(communicator);
  MeshData<Cell> data;
  ranks->guard([&] {
    try {
      data = data_of<Cell>(work(*ranks), ranks);
    } catch (const std::bad_alloc&) {
      throw Error("Spreading the mesh needs more memory than is left of this rank's ",
                  in_bytes(memory_limit()), ". Split it ahead of time with split_mesh(), or use more ranks.");
    }
  });
  return Mesh<Cell>(std::move(data));
}

}  // namespace excita::detail
