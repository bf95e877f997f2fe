#include "output.hpp"

#include <sys/wait.h>
#include <unistd.h>

#include <excita/core/error.hpp>
#include <fstream>
#include <iostream>
#include <system_error>
#include <vector>

namespace {

void write_file(const std::filesystem::path& path, const std::string& text) {
  if (!(std::ofstream(path) << text << std::flush))
    throw excita::FileError("Cannot write ", path.string(), ". Choose another output folder.");
}

void run_in(const std::filesystem::path& folder, std::vector<std::string> words, const std::string& package) {
  std::vector<char*> arguments(words.size() + 1);
  for (std::size_t k = 0; k < words.size(); ++k) arguments[k] = words[k].data();
  const pid_t child = fork();
  if (child == 0) {
    if (chdir(folder.c_str()) == 0) execvp(arguments[0], arguments.data());
    _exit(127);
  }
  int status = -1;
  if (child > 0) waitpid(child, &status, 0);
  if (status != 0)
    throw excita::Error(words[0], " failed in ", folder.string(), ". Is the package ", package,
                        " installed?");
}

}  // namespace

std::filesystem::path output_folder(const std::string& name) {
  std::error_code error;
  std::filesystem::create_directories(name, error);
  if (error || access(name.c_str(), W_OK) != 0)
    throw excita::FileError("Cannot write to the output folder \"", name,
                            "\". Choose one that you may write to.");
  return name;
}

void plot(const std::filesystem::path& folder, const std::string& name, const std::string& script) {
  write_file(
      folder / (name + ".gp"),
      text_of("set terminal pngcairo size 860, 620 font ',12' linewidth 2 noenhanced\n", "set output '", name,
              ".png'\ndata = '", name, ".csv'\n",
              "set datafile separator ','\nset key autotitle columnhead\n",
              "set linetype 1 linecolor '#0072b2'\nset linetype 2 linecolor '#d55e00'\n",
              "set linetype 3 linecolor '#009e73'\nset linetype 4 linecolor '#cc79a7'\n",
              "set linetype 5 linecolor '#e69f00'\nset linetype 6 linecolor '#56b4e9'\n",
              "set linetype 7 linecolor '#000000'\nset linetype 8 linecolor '#8c6d31'\n", script, "\n"));
  run_in(folder, {"gnuplot", name + ".gp"}, "gnuplot-nox");
  std::cout << "See " << name << ".png and its data in " << std::filesystem::absolute(folder).string()
            << '\n';
}

std::filesystem::path mesh_cardioid(const std::filesystem::path& folder, double edge) {
  excita::require_positive("The edge length", edge, "The default is 1.");
  write_file(folder / "cardioid.geo", text_of("edge = ", edge, ";", R"(
For k In {0:359}
  r = 30 * (1 + 0.8 * Cos(k * Pi / 180));
  Point(k + 1) = {r * Cos(k * Pi / 180), r * Sin(k * Pi / 180), 0, edge};
EndFor
Spline(1) = {1:360, 1};
Curve Loop(1) = {1};
Plane Surface(1) = {1};
Physical Surface("tissue") = {1};
)"));
  run_in(folder, {"gmsh", "-v", "1", "-2", "cardioid.geo", "-o", "cardioid.msh"}, "gmsh");
  return folder / "cardioid.msh";
}
