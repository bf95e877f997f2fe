// Two files that include everything must link together.
#include <excita/excita.hpp>

excita::Mesh<excita::Segment> mesh_from_second_file() { return excita::interval_mesh(0, 2, 8); }
