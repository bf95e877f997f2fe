#pragma once

#include <any>

#include "excita/space/finite_element_space.hpp"

namespace excita::detail {

/// The kind of space and the mesh that a series has prepared its grid for. A series that is called by hand
/// gets no start() to tell it of another.
class LastSpace {
 public:
  template <FiniteElementSpace Space>
  bool is(const Space& space) const {
    const auto* last = std::any_cast<MeshOf<Space>>(&mesh_);
    return last != nullptr && last->mesh.is_same_as(space.mesh());
  }

  template <FiniteElementSpace Space>
  void set(const Space& space) {
    mesh_ = MeshOf<Space>{space.mesh()};
  }

 private:
  template <class Space>
  struct MeshOf {
    Mesh<typename Space::Cell> mesh;
  };

  std::any mesh_;
};

}  // namespace excita::detail
