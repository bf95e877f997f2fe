#pragma once

#include <algorithm>
#include <filesystem>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "excita/io/detail/store/fingerprints.hpp"
#include "excita/space/reduced.hpp"

namespace excita {

namespace detail {

inline constexpr ArchiveFormat basis_format{"basis", 1};

inline void put_matrix(Archive& archive, const std::string& name, const Eigen::MatrixXd& matrix) {
  archive.put(name, std::span(matrix.data(), matrix.size()));
}

template <DenseMatrix Matrix = Eigen::MatrixXd>
Matrix get_matrix(const Archive& archive, const std::string& name, Index rows) {
  const Buffer<double>& numbers = required(archive, name);
  if (numbers.size() % rows != 0) Archive::refuse(name);
  return Matrix::Map(numbers.data(), rows, numbers.size() / rows);
}

template <DenseMatrix Matrix = Eigen::MatrixXd>
FieldBasis get_basis(const Archive& archive, const std::string& prefix, Index values) {
  const auto list = [&](const std::string& name) {
    const Buffer<double>& numbers = required(archive, prefix + name);
    return std::vector<double>(numbers.begin(), numbers.end());
  };
  FieldBasis basis{get_text(archive, prefix + "name"),
                   {get_matrix<Matrix>(archive, prefix + "modes", values), list("singular_values")}};
  if (!archive.get(prefix + "energy_share", basis.pod.energy_share)) Archive::refuse(prefix + "energy_share");
  bool on_loads = false;
  if (!archive.get(prefix + "deim/on_loads", on_loads)) return basis;
  basis.reaction = on_loads ? Reaction::quadrature : Reaction::nodal;
  basis.deim = {get_matrix<Matrix>(archive, prefix + "deim/basis", values), {}, list("deim/singular_values")};
  for (const double point : list("deim/points"))
    basis.deim->points.push_back(point >= 0 && point < 0x1p32 ? static_cast<Index>(point) : -1);
  return basis;
}

}  // namespace detail

/// Saves the modes and DEIM points with the mesh's fingerprint. The file is replaced in one move.
template <FiniteElementSpace Space>
void save_basis(const Reduced<Space>& space, const std::filesystem::path& path) {
  Archive archive;
  detail::put_space(archive, space.full());
  archive.put("fields", {static_cast<double>(space.bases().size())});
  for (int c = 0; const FieldBasis& basis : space.bases()) {
    const std::string prefix = detail::text("field/", c++, "/");
    detail::put_text(archive, prefix + "name", basis.name);
    detail::put_matrix(archive, prefix + "modes", basis.pod.modes);
    archive.put(prefix + "singular_values", basis.pod.singular_values);
    archive.put(prefix + "energy_share", {basis.pod.energy_share});
    if (!basis.deim) continue;
    archive.put(prefix + "deim/on_loads", {basis.reaction == Reaction::quadrature ? 1.0 : 0.0});
    detail::put_matrix(archive, prefix + "deim/basis", basis.deim->basis);
    archive.put(prefix + "deim/points",
                std::vector<double>(basis.deim->points.begin(), basis.deim->points.end()),
                Archive::Type::uint32);
    archive.put(prefix + "deim/singular_values", basis.deim->singular_values);
  }
  detail::basis_format.write(path, archive);
}

/// The saved basis over a full space, which must have the mesh, elements and periodic sides that it was
/// trained on.
template <FiniteElementSpace Space>
Reduced<Space> load_basis(const Space& full, const std::filesystem::path& path) {
  try {
    const Archive archive = detail::basis_format.read(path);
    detail::check_space(archive, full);
    double fields = 0;
    if (!archive.get("fields", fields)) Archive::refuse("fields");
    std::vector<FieldBasis> bases;
    while (static_cast<double>(bases.size()) < fields) {
      bases.push_back(detail::get_basis(archive, detail::text("field/", bases.size(), "/"),
                                        std::ssize(full.unknown_of())));
    }
    return {full, std::move(bases)};
  } catch (const InvalidInput& cause) {
    throw FileError("The basis ", path.string(), " cannot be used. ", cause.what());
  }
}

}  // namespace excita
