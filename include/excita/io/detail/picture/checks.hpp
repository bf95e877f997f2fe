#pragma once

#include "excita/core/error.hpp"
#include "excita/io/detail/picture/canvas.hpp"
#include "excita/io/picture_options.hpp"

namespace excita::detail {

inline bool is_set(const ValueRange& range) { return range.lower != 0 || range.upper != 0; }

EXCITA_RARE inline void check(const CutPlane& cut) {
  if (cut.point.has_value()) {
    require_finite("The point of a picture's cut", norm(padded(cut.point.value())));
    if (!cut.normal.has_value())
      throw InvalidInput("A picture's cut has a point but no normal. Give one, as in .normal = {0, 1, 0}.");
  }
  if (cut.normal.has_value()) {
    require_positive("The length of the normal of a picture's cut", norm(padded(cut.normal.value())),
                     "Give a direction, as in .normal = {0, 1, 0}.");
  }
}

/// What can be checked before the mesh is known.
EXCITA_RARE inline void check(const PictureOptions& options) {
  require_png();
  if (options.size < 16 || options.size > 8192) {
    throw InvalidInput("A picture's size is ", options.size, ". Ask for 16 to 8192 pixels.");
  }
  if (is_set(options.range)) {
    require_positive("The width of a picture's range", options.range.upper - options.range.lower,
                     "Give {lower, upper}.");
  }
  require_finite("The camera's direction", options.camera.azimuth + options.camera.elevation);
  require_non_negative("The interval of a picture's isochrones", options.isochrones, "Give 0 for none.");
  check(options.cut);
}

/// Refuses options that mean nothing for cells of dimension `dim` with `space_dim` coordinates.
EXCITA_RARE inline void check_fit(const PictureOptions& options, int dim, int space_dim) {
  if (options.cut.normal.has_value() && dim != 3) {
    throw InvalidInput("A picture's cut needs a solid, but the mesh's cells have dimension ", dim,
                       ". Leave out .cut, or use a mesh of Tet.");
  }
  if (options.isochrones > 0 && dim == 1) {
    throw InvalidInput(
        "Isochrones need a surface or a solid, but the mesh is a line. Leave out .isochrones, or use "
        "SpaceTimePlot.");
  }
  const int tip_dim = !options.tips.in_plane.empty() ? 2 : !options.tips.in_space.empty() ? 3 : space_dim;
  if (tip_dim != space_dim) {
    throw InvalidInput("A picture's tips have ", tip_dim, " coordinates, but the mesh's nodes have ",
                       space_dim, ". Give tips that were found on this mesh.");
  }
}

}  // namespace excita::detail
