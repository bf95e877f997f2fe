#pragma once

#include <array>
#include <utility>

#include "excita/model/scar.hpp"
#include "excita/space/conductivity.hpp"

namespace excita {

/// (1 - b) healthy + b scar.conductivity, where b is the scar's share.
template <MeshCell Cell>
Conductivity<Cell> scarred(Conductivity<Cell> healthy, const Scar& scar) {
  constexpr int dim = Cell::space_dim;
  scar.check();
  return Conductivity<Cell>(detail::ConductivityRule<Cell>{
      [healthy = std::move(healthy), scar](const Mesh<Cell>& mesh) -> typename Conductivity<Cell>::OnCells {
        return
            [&mesh, &scar, tensors = healthy.on(mesh)](const detail::TensorSite<dim>& site) -> Tensor<dim> {
              const detail::Vector3 place =
                  detail::padded(site.x != nullptr ? *site.x : mesh.centroid(site.cell));
              const double dead = scar.share(std::array{place.x, place.y, place.z});
              return (1 - dead) * tensors.at_site(site) + detail::as_tensor<dim>(dead * scar.conductivity);
            };
      }});
}

}  // namespace excita
