#include <excita/excita.hpp>

int main() {
  const excita::P1 space(excita::interval_mesh(0, 2, 8));
  const auto field = excita::interpolate(space, [](const excita::Point<1>& x) { return x[0]; });
  excita::write_png("consumer.png", field);
  return std::abs(excita::integral(field) - 2) < 1e-12 ? 0 : 1;
}
