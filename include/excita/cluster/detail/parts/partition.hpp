#pragma once

#include "excita/cluster/detail/petsc/calls.hpp"

#include <petscmat.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <numeric>
#include <vector>

#include "excita/core/detail/buckets.hpp"
#include "excita/core/warning.hpp"
#include "excita/mesh/detail/parts/directory.hpp"
#include "excita/mesh/detail/parts/piece.hpp"

// Choosing the owners of a mesh's nodes, with PETSc's partitioners.
namespace excita::detail {

/// Consecutive rows of the graph of the nodes.
struct NodeGraph {
  std::vector<PetscInt> starts{0}, neighbours;

  Index size() const { return std::ssize(starts) - 1; }

  /// Ends a row whose neighbours may repeat.
  void end_row() {
    const auto first = neighbours.begin() + starts.back();
    std::sort(first, neighbours.end());
    neighbours.erase(std::unique(first, neighbours.end()), neighbours.end());
    starts.push_back(petsc_count(std::ssize(neighbours), "edges on one rank"));
  }
};

/// A row for each node of a piece, with the ids of those that share a cell, a line or a link with it.
EXCITA_LAZY
NodeGraph graph_of(const MeshPiece& piece) {
  const MeshItems& nodes = piece[MeshPiece::nodes];
  constexpr std::array kinds{MeshPiece::cells, MeshPiece::lines, MeshPiece::links};
  std::array<Buckets<int>, kinds.size()> around;
  for (std::size_t k = 0; k < kinds.size(); ++k) {
    around[k] = Buckets<int>(nodes.size(), [&](const auto& put) {
      for (int item = 0; item < piece[kinds[k]].size(); ++item) {
        for (const int node : piece[kinds[k]].nodes_of(item)) put(node, item);
      }
    });
  }
  NodeGraph graph;
  std::vector<int> seen_from(nodes.size(), -1);
  for (int node = 0; node < nodes.size(); ++node) {
    seen_from[node] = node;
    for (std::size_t k = 0; k < kinds.size(); ++k) {
      for (const int item : around[k][node]) {
        for (const int other : piece[kinds[k]].nodes_of(item)) {
          if (std::exchange(seen_from[other], node) != node)
            graph.neighbours.push_back(static_cast<PetscInt>(nodes.ids[other]));
        }
      }
    }
    graph.end_row();
  }
  return graph;
}

/// Scotch's threads race, and its random numbers go on from one call to the next. PETSc has no option for
/// either.
inline void make_scotch_repeat_itself([[maybe_unused]] const PetscCalls& call) {
#if defined(PETSC_HAVE_PTSCOTCH)
  setenv("SCOTCH_PTHREAD_NUMBER", "1", 0), setenv("SCOTCH_DETERMINISTIC", "1", 0);
  void* reset = nullptr;
  call(PetscDLSym(nullptr, "SCOTCH_randomReset", &reset));
  if (reset != nullptr) reinterpret_cast<void (*)()>(reset)();
#endif
}

#if defined(PETSC_HAVE_PARMETIS)
inline constexpr std::string_view usual_partitioner = MATPARTITIONINGPARMETIS;
#elif defined(PETSC_HAVE_PTSCOTCH)
inline constexpr std::string_view usual_partitioner = MATPARTITIONINGPTSCOTCH;
#else
inline constexpr std::string_view usual_partitioner = MATPARTITIONINGAVERAGE;
#endif

/// The part of each row. The ranks of the communicator hold the rows of `total` nodes in their order.
EXCITA_LAZY
std::vector<Index> partitioned(NodeGraph graph, Index total, int parts, MPI_Comm communicator,
                               const PetscCalls& call) {
  const auto rows = static_cast<PetscInt>(graph.size());
  const auto handed_over = [&](const std::vector<PetscInt>& list) {  // the matrix frees it
    PetscInt* copy = nullptr;
    call(PetscMalloc1(list.size() + 1, &copy));
    std::copy(list.begin(), list.end(), copy);
    return copy;
  };
  PetscOwned<Mat, MatDestroy> adjacency;
  PetscOwned<MatPartitioning, MatPartitioningDestroy> partitioner;
  PetscOwned<IS, ISDestroy> result;
  call(MatCreateMPIAdj(communicator, rows, static_cast<PetscInt>(total), handed_over(graph.starts),
                       handed_over(graph.neighbours), nullptr, adjacency.place()));
  graph = {};
  call(MatPartitioningCreate(communicator, partitioner.place()));
  call(MatPartitioningSetAdjacency(partitioner, adjacency));
  call(MatPartitioningSetNParts(partitioner, parts));
  call(MatPartitioningSetType(partitioner, std::string(usual_partitioner).c_str()));
  call(MatPartitioningSetFromOptions(partitioner));
  make_scotch_repeat_itself(call);
  call(MatPartitioningApply(partitioner, result.place()));
  const PetscInt* found = nullptr;
  call(ISGetIndices(result, &found));
  std::vector<Index> owners(found, found + rows);
  call(ISRestoreIndices(result, &found));
  if (std::ranges::all_of(owners, [&](Index owner) { return owner >= 0 && owner < parts; })) return owners;
  throw Error("PETSc's partitioner left nodes without a part. Choose another with -mat_partitioning_type.");
}

/// Of a whole graph, on this process alone.
EXCITA_LAZY
std::vector<Index> partitioned(NodeGraph graph, int parts) {
  const Index total = graph.size();
  if (total <= parts) return counted_up_to(total);
  if (usual_partitioner == MATPARTITIONINGAVERAGE) {
    warn(
        "This PETSc has neither ParMETIS nor PT-Scotch, so by default each rank gets a range of node "
        "numbers, ",
        "which may have many neighbours. Build it with one of them.");
  }
  return partitioned(std::move(graph), total, parts, PETSC_COMM_SELF, PetscCalls());
}

/// For a piece that is the whole mesh.
EXCITA_LAZY
void choose_owners(MeshPiece& whole, int parts) {
  petsc_count(whole.total_nodes, "nodes");
  if (parts == 1) return;
  for (Index node = 0; const Index owner : partitioned(graph_of(whole), parts))
    whole.set_owner(node++, owner);
}

/// This rank's rows of the graph that the pieces of all ranks make up.
EXCITA_LAZY
NodeGraph rows_at_home(Channel& ranks, const MeshPiece& piece, const Homes& home_of) {
  using Edge = std::array<PetscInt, 2>;
  std::vector<std::string> letters(ranks.size());
  NodeGraph graph = graph_of(piece);
  for (Index row = 0; row < graph.size(); ++row) {
    const Index id = piece[MeshPiece::nodes].ids[row];
    for (PetscInt k = graph.starts[row]; k < graph.starts[row + 1]; ++k)
      append_record(letters[home_of(id)],
                    Edge{static_cast<PetscInt>(id % home_of.block), graph.neighbours[k]});
  }
  graph = {};
  const std::vector<Edge> edges = records_in<Edge>(ranks.exchanged(std::move(letters)));
  const Index rows = std::clamp<Index>(piece.total_nodes - ranks.rank() * home_of.block, 0, home_of.block);
  const Buckets<PetscInt> by_row(rows, [&](const auto& put) {
    for (const auto& [row, neighbour] : edges) put(row, neighbour);
  });
  for (Index row = 0; row < rows; ++row) {
    graph.neighbours.insert(graph.neighbours.end(), by_row[row].begin(), by_row[row].end());
    graph.end_row();
  }
  return graph;
}

/// For pieces that make up a mesh between them. All ranks call together, inside a guard.
EXCITA_LAZY
void choose_owners(MeshPiece& piece, Channel& ranks) {
  const Index total = piece.total_nodes = petsc_count(largest_count(ranks, piece.total_nodes), "nodes");
  if (ranks.size() == 1) return;
  // The parallel partitioners fail on ranks with next to no rows.
  const bool is_small = total < Index{ranks.size()} * std::max(ranks.size(), 100);
  const Homes home_of(total, is_small ? 1 : ranks.size());
  NodeGraph graph = rows_at_home(ranks, piece, home_of);
  std::vector<Index> at_home;
  if (is_small) {
    if (ranks.rank() == 0) at_home = partitioned(std::move(graph), ranks.size());
  } else {
    with_petsc(ranks, [&](const PetscCalls& call) {
      at_home = partitioned(std::move(graph), total, ranks.size(), ranks.communicator(), call);
    });
  }
  const std::vector<Index> owners =
      asked(ranks, piece[MeshPiece::nodes].ids, home_of, [&](std::vector<Index> ids) {
        for (Index& id : ids) id = at_home[id % home_of.block];
        return ids;
      });
  for (Index node = 0; const Index owner : owners) piece.set_owner(node++, owner);
}

}  // namespace excita::detail
