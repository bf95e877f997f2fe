#pragma once

#include <excita/excita.hpp>
#include <filesystem>
#include <fstream>
#include <map>
#include <string>
#include <vector>

/// The run of fixtures/version_1.ckpt.
inline auto small_run() {
  using namespace excita;
  return Solver(P1<Tri>(rectangle_mesh({0, 0}, {4, 2}, {4, 2}), {.periodic = {true, false}}),
                GaussianKernelNoise{.seed = 9}, Barkley{},
                SemiImplicitEuler{.dt = 0.01, .method = LinearMethod::chebyshev});
}

/// A checkpoint with its length and checksum made right again, so that a change reaches the parser.
inline std::string sealed(std::string bytes) {
  if (bytes.size() < 36) return bytes;
  std::string length;
  excita::detail::append_bytes(length, std::uint64_t{bytes.size()});
  bytes.replace(24, 8, length).resize(bytes.size() - 4);
  excita::detail::append_bytes(bytes, excita::detail::crc32_of(bytes));
  return bytes;
}

/// Gives the input to one parser, through files in `folder`. Anything but an excita::Error escapes. In a
/// format of several files, a line "%%" ends each.
inline bool is_accepted(const std::string& target, std::string input, const std::filesystem::path& folder) {
  const std::map<std::string, std::vector<std::string>> sets{
      {"triangle", {"a.node", "a.ele", "a.edge", "a.face", "a.ortho", "a.axi", "a.cable"}},
      {"opencarp", {"a.pts", "a.elem", "a.lon"}},
      {"binarycarp", {"b.bpts", "b.belem", "b.blon"}},
      {"companions", {"c.pts", "c.elem", "c.vtx", "c.surf", "c.dat", "c.other"}},
      {"pieces", {"all.pvd", "a.pvtu", "a.vtu", "b.vtu"}},
      {"abaqus", {"a.inp", "brick_nodes.txt"}},
      {"dolfin", {"a.xml", "a_facet_region.xml"}}};
  const std::vector<std::string> files =
      sets.contains(target) ? sets.at(target) : std::vector{target + ".pvd"};
  const bool has_odd_size = input.size() % 2 == 1;
  if (target == "checkpoint") input = sealed(input);
  for (const std::string& name : files) {
    const std::size_t end = std::min(files.size() > 1 ? input.find("\n%%\n") : input.size(), input.size());
    std::filesystem::remove(folder / name);
    if (end > 0) std::ofstream(folder / name, std::ios::binary) << input.substr(0, end);
    input.erase(0, end + 4);
  }
  try {
    if (target == "series") {
      excita::detail::read_series(folder / files[0]);
    } else if (target == "checkpoint") {
      static const auto fresh = small_run();
      auto solver = fresh;
      excita::load_checkpoint(solver, folder / files[0], {.allow_other_model = true, .allow_other_dt = true});
      solver.step();
    } else {
      excita::ReadMeshOptions options{.drop_flat_cells = has_odd_size};
      for (std::size_t k = 2; k < files.size() && target == "companions"; ++k)
        options.companions.push_back(folder / files[k]);
      excita::inspect_mesh(folder / files[0], options);
    }
    return true;
  } catch (const excita::Error&) {
    return false;
  }
}
