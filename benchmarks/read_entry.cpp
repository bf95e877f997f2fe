// Reads the mesh file given, for reading.py, and prints the seconds, the peak megabytes and the nodes.
#include <chrono>
#include <cstdio>
#include <excita/io/read_mesh.hpp>
#include <string>

int main(int /*argc*/, char** argv) {
  const auto start = std::chrono::steady_clock::now();
  const auto mesh = excita::read_mesh<excita::Tri>(argv[1]);
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  // getrusage() would count the script that started this program.
  const std::string status = excita::detail::read_file("/proc/self/status");
  std::printf("%g %ld %ld\n", seconds.count(), std::stol(status.substr(status.find("VmHWM:") + 6)) / 1024,
              mesh.num_nodes());
}
