#include <excita/excita.hpp>

excita::Mesh<excita::Segment> mesh_from_second_file();

int main() {
  const excita::P1 space(mesh_from_second_file());
  const auto field = excita::interpolate(space, [](const excita::Point<1>& x) { return x[0]; });
  excita::write_png("consumer.png", field);
  return std::abs(excita::integral(field) - 2) < 1e-12 ? 0 : 1;
}
