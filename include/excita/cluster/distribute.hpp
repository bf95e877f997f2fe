#pragma once

#include <concepts>
#include <filesystem>
#include <type_traits>
#include <utility>

#include "excita/cluster/detail/parts/read_part.hpp"
#include "excita/cluster/mpi.hpp"
#include "excita/io/detail/split/write_split.hpp"
#include "excita/io/read_mesh.hpp"

// Any mesh in parts. PETSc's partitioner chooses the owner of each node, and heeds -mat_partitioning_type.
namespace excita {

/// This rank's part of the mesh that make() returns. All ranks call together, and only rank 0 calls make().
template <std::invocable Make, class Whole = std::remove_cvref_t<std::invoke_result_t<Make>>>
requires std::same_as<Whole, Mesh<typename Whole::Cell>> Whole distribute(Make&& make, const Mpi& ranks) {
  using Cell = typename Whole::Cell;
  static_assert(SimplexCell<Cell>, "Only meshes of simplices can be spread over ranks. Use Tri for Quad.");
  return detail::mesh_in_parts<Cell>(ranks.communicator(), [&](detail::Channel& channel) {
    return detail::part_from_rank_0<Cell>(channel, [&]() -> Whole { return make(); });
  });
}

/// This rank's part of the mesh that rank 0 passes.
template <MeshCell Cell>
Mesh<Cell> distribute(const Mesh<Cell>& whole, const Mpi& ranks) {
  return distribute([&] { return whole; }, ranks);
}

/// This rank's part of what read_mesh() gives one process. All ranks call together. A .pvtu, and the files
/// name_1.msh, name_2.msh, ... of a name.msh that does not exist, are read in parts. Rank 0 reads any other.
template <MeshCell Cell>
Mesh<Cell> read_mesh(const std::filesystem::path& path, const ReadMeshOptions& options, const Mpi& ranks) {
  return detail::mesh_in_parts<Cell>(ranks.communicator(), [&](detail::Channel& channel) {
    detail::check_options(options);
    if (auto part = detail::part_of_pieces<Cell>(channel, path, options)) return std::move(*part);
    return detail::part_from_rank_0<Cell>(channel, [&] { return read_mesh<Cell>(path, options); });
  });
}

template <MeshCell Cell>
Mesh<Cell> read_mesh(const std::filesystem::path& path, const Mpi& ranks,
                     const ReadMeshOptions& options = {}) {
  return read_mesh<Cell>(path, options, ranks);
}

/// Writes a mesh in so many parts: name_0.vtu, name_1.vtu, ... and their list, whose path ends in ".pvtu".
/// read_mesh() reads that on any number of ranks. One process calls this, after PetscInitialize().
template <MeshCell Cell>
void split_mesh(const Mesh<Cell>& mesh, const std::filesystem::path& path, int parts) {
  static_assert(SimplexCell<Cell>, "Only meshes of simplices can be spread over ranks. Use Tri for Quad.");
  detail::require_whole(mesh, "split_mesh()");
  detail::require_running_petsc();
  detail::require_xml();
  if (parts < 1)
    throw InvalidInput("The number of parts is ", parts, ". Give the number of ranks that will run.");
  if (path.extension() != ".pvtu")
    throw InvalidInput("The list of the parts is to be ", path.string(), ". Let its name end in \".pvtu\".");
  detail::prepare_folder_of(path);
  detail::allocating({"splitting a mesh of", mesh.num_cells(), "cells", 100}, [&] {
    detail::MeshPiece whole = detail::piece_of(mesh.data());
    detail::choose_owners(whole, parts);
    detail::write_split<Cell>(path, whole, parts);
  });
}

/// Likewise for the mesh in a file.
template <MeshCell Cell>
void split_mesh(const std::filesystem::path& file, const std::filesystem::path& path, int parts,
                const ReadMeshOptions& options = {}) {
  split_mesh(read_mesh<Cell>(file, options), path, parts);
}

}  // namespace excita
