// Reads the mesh file given, for reading.py, and prints the seconds, the peak megabytes and the nodes.
#include <cstdio>
#include <excita/io/read_mesh.hpp>

#include "measuring.hpp"

int main(int /*argc*/, char** argv) {
  long nodes = 0;
  const double seconds = seconds_for([&] { nodes = excita::read_mesh<excita::Tri>(argv[1]).num_nodes(); });
  std::printf("%g %ld %ld\n", seconds, peak_megabytes(), nodes);
}
