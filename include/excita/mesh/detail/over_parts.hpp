#pragma once

#include <span>

#include "excita/mesh/mesh.hpp"

// From what each rank has found on its part of a mesh to the answer for the whole. All ranks call together. On
// a whole mesh these change nothing.
namespace excita::detail {

template <MeshCell Cell>
void combine_over_parts(const Mesh<Cell>& mesh, Combination how, std::span<double> numbers) {
  if (mesh.is_part()) mesh.part()->ranks->combine(how, numbers);
}

template <MeshCell Cell>
double sum_over_parts(const Mesh<Cell>& mesh, double own) {
  combine_over_parts(mesh, Combination::sum, {&own, 1});
  return own;
}

template <MeshCell Cell>
double max_over_parts(const Mesh<Cell>& mesh, double own) {
  combine_over_parts(mesh, Combination::max, {&own, 1});
  return own;
}

/// Runs work(). If it throws on one rank, this throws on all.
template <MeshCell Cell>
void on_all_parts(const Mesh<Cell>& mesh, Borrowed<void()> work) {
  mesh.is_part() ? mesh.part()->ranks->guard(work) : work();
}

}  // namespace excita::detail
