#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/cluster/detail/parts/foreign_pieces.hpp"
#include "excita/mesh/detail/parts/cut.hpp"

// Another program's .pvtu or .pvtp, read in parts to the same mesh that read_mesh() makes of it: points count
// through all files, and a point or cell that is repeated, as ghosts are, counts where it first appears.
namespace excita::detail {

/// The files that a list of pieces names. None if it is no such list.
EXCITA_LAZY
std::vector<Path> listed_vtk_pieces([[maybe_unused]] const std::shared_ptr<InputFile>& input) {
  std::vector<Path> paths;
#if defined(EXCITA_HAS_PUGIXML)
  if (xml_root_name(input->bytes()) != "vtkfile") return paths;
  const VtkXmlFile list(input);
  if (list.type() != "PUnstructuredGrid" && list.type() != "PPolyData") return paths;
  for (const pugi::xml_node entry : list.body().children("Piece")) {
    const std::string name(XmlFile::attribute(entry, "Source"));
    if (name.empty()) continue;
    Path path = referenced_file(list.at(entry), name);
    if (std::ranges::count(paths, path) == 0) paths.push_back(std::move(path));
  }
#endif
  return paths;
}

/// All ranks use it together, inside a guard.
template <MeshCell Cell>
class VtkPieces {
 public:
  EXCITA_RARE VtkPieces(Communicator& ranks, const std::vector<Path>& paths, const ReadMeshOptions& options)
      : ranks_(ranks),
        is_plain_(!options.merge_nodes && options.companions.empty() && !options.as_in_0_1 && !options.time) {
    const auto [first, end] = own_files(ranks, std::ssize(paths));
    for (Index k = first; k < end && is_plain_; ++k) {
      try {
        read(paths[k], options);
      } catch (const FileError&) {  // if it is a fault of the whole too, the reading of that will say so
        is_plain_ = false;
      }
    }
  }

  /// This rank's share. Nothing if some file needs the others to be understood.
  EXCITA_RARE std::optional<MeshPiece> share() && {
    constexpr Index most = Index{1} << 32;
    const Index highest = largest_count(ranks_, arrays_.value_or(-1));
    if (highest < 0 || highest != most - largest_count(ranks_, most - arrays_.value_or(most))) return {};
    if (largest_count(ranks_, is_plain_ ? 0 : 1) > 0) return {};
    count_through_ranks();
    if (!join_points()) return {};
    join_cells();
    return ordered_by_numbers(ranks_, std::move(pieces_));
  }

 private:
  EXCITA_RARE void read(const Path& path, const ReadMeshOptions& options) {
    auto file = parse_mesh_file<FileOf<Cell>>(Scanner(path), options);
    if (file.points.empty()) return;
    is_plain_ = has_only_simplices(file) && !file.has_higher_order && file.piece_starts.size() == 1 &&
                file.dim() == Cell::dim;
    if (!is_plain_) return;
    std::string names;
    for (const PointData& array : file.point_data) names += text(array.name, array.components, "\n");
    for (const CellData& array : file.record_data) names += text(array.name, array.components, "\n");
    for (const CellData* array : usual_tag_arrays(file)) names += array->name;
    const Index arrays = crc32_of(names);
    MeshPiece& piece = pieces_.emplace_back(piece_in<Cell>(file, options));
    is_plain_ =
        file.notes.empty() && piece[MeshPiece::lines].size() == 0 && arrays_.value_or(arrays) == arrays;
    arrays_ = arrays;
    // Also a point that only another file uses may be the first at its place.
    const Index first = counts_[MeshPiece::nodes];
    for (Index number = first; const Vector3& x : file.points) points_.push_back({x, number++, first, 0});
    for (const int kind : {MeshPiece::nodes, MeshPiece::cells}) {
      for (std::int64_t& number : piece[kind].numbers) number += counts_[kind];
    }
    counts_[MeshPiece::nodes] += file.points.size(), counts_[MeshPiece::cells] += file.num_records();
  }

  void count_through_ranks() {
    for (const int kind : {MeshPiece::nodes, MeshPiece::cells}) {
      const auto own = static_cast<double>(counts_[kind]);
      const std::vector<double> all = ranks_.gathered({&own, 1});
      before_[kind] = static_cast<Index>(std::accumulate(all.begin(), all.begin() + ranks_.rank(), 0.0));
      counts_[kind] = static_cast<Index>(std::accumulate(all.begin(), all.end(), 0.0));
    }
    for (PointAt& point : points_)
      point.number += before_[MeshPiece::nodes], point.first_of_file += before_[MeshPiece::nodes];
    for (MeshPiece& piece : pieces_) {
      for (std::int64_t& number : piece[MeshPiece::cells].numbers) number += before_[MeshPiece::cells];
    }
  }

  struct PointAt {
    Vector3 x;
    Index number, first_of_file, home;
  };

  /// For each point, the number of the first at its place, or -1 if its own file has another there.
  EXCITA_RARE static std::vector<Index> first_numbers(const std::vector<PointAt>& all, double tolerance) {
    std::vector<Vector3> places;
    places.reserve(all.size());
    for (const PointAt& point : all) places.push_back(point.x);
    std::vector<Index> numbers, last_file(all.size(), -1);
    if (all.empty()) return numbers;
    for (std::size_t k = 0; const int first : first_at_place(places, tolerance)) {
      const Index file = all[k++].first_of_file;
      numbers.push_back(std::exchange(last_file[first], file) == file ? -1 : all[first].number);
    }
    return numbers;
  }

  /// Points meet on the rank of their slab, and those next to another slab also on that one's. False if a
  /// file has doubled points of its own.
  EXCITA_RARE bool join_points() {
    std::array<double, 6> extremes{};
    extremes.fill(std::numeric_limits<double>::lowest());
    for (const PointAt& point : points_) {
      for (int k = 0; k < 6; ++k) extremes[k] = std::max(extremes[k], k < 3 ? point.x[k] : -point.x[k - 3]);
    }
    ranks_.combine(Combination::max, extremes);
    int axis = 0;
    const auto extent = [&](int along) { return extremes[along] + extremes[3 + along]; };
    for (const int other : {1, 2}) axis = extent(other) > extent(axis) ? other : axis;
    const double tolerance = 3e-7 * extent(axis);  // as in DoubledPoints
    const auto slab_of = [&](double x) {
      return std::clamp<Index>(static_cast<Index>((x + extremes[3 + axis]) / extent(axis) * ranks_.size()), 0,
                               ranks_.size() - 1);
    };
    std::vector<PointAt> questions;
    for (PointAt point : points_) {
      const Index last = slab_of(point.x[axis] + tolerance);
      for (point.home = slab_of(point.x[axis] - tolerance); point.home <= last; ++point.home)
        questions.push_back(point);
    }
    const std::vector<Index> firsts = asked(
        ranks_, questions, [](const PointAt& point) { return static_cast<int>(point.home); },
        [&](const std::vector<PointAt>& all) { return first_numbers(all, tolerance); });
    for (std::size_t k = 0; k < firsts.size(); ++k) {
      Index& number = points_[questions[k].number - before_[MeshPiece::nodes]].number;
      number = std::min(number, firsts[k]);
    }
    for (MeshPiece& piece : pieces_) {
      for (std::int64_t& number : piece[MeshPiece::nodes].numbers) number = points_[number].number;
    }
    points_ = decltype(points_)();
    return largest_count(ranks_, std::ranges::count(firsts, -1)) == 0;
  }

  /// Cells meet at the home of their lowest node.
  EXCITA_RARE void join_cells() {
    using Numbers = std::array<Index, Cell::num_vertices + 1>;  // of the vertices, rising, and of the cell
    std::vector<Numbers> questions;
    for (const MeshPiece& piece : pieces_) {
      for (int cell = 0; cell < piece[MeshPiece::cells].size(); ++cell) {
        Numbers& numbers = questions.emplace_back();
        for (int k = 0; const int node : piece[MeshPiece::cells].nodes_of(cell))
          numbers[k++] = piece[MeshPiece::nodes].numbers[node];
        std::sort(numbers.begin(), numbers.end() - 1);
        numbers.back() = piece[MeshPiece::cells].numbers[cell];
      }
    }
    const Homes home_of(counts_[MeshPiece::nodes], ranks_.size());
    const auto first_copies_of = [](std::vector<Numbers> all) {
      std::vector<Numbers> in_order = all;
      std::sort(in_order.begin(), in_order.end());
      std::vector<Index> firsts;
      firsts.reserve(all.size());
      for (Numbers& numbers : all)
        numbers.back() = -1,
        firsts.push_back(std::lower_bound(in_order.begin(), in_order.end(), numbers)->back());
      return firsts;
    };
    const std::vector<Index> firsts = asked(
        ranks_, questions, [&](const Numbers& numbers) { return home_of(numbers[0]); }, first_copies_of);
    const Index* next = firsts.data();
    for (MeshPiece& piece : pieces_) keep_first_copies(piece, next);
  }

  /// A later copy of a cell may have other data, or start at another vertex.
  EXCITA_RARE static void keep_first_copies(MeshPiece& piece, const Index*& firsts) {
    ItemChoice chosen;
    for (const int kind : {MeshPiece::nodes, MeshPiece::facets}) {
      chosen[kind].resize(piece[kind].size());
      std::iota(chosen[kind].begin(), chosen[kind].end(), 0);
    }
    for (int cell = 0; cell < piece[MeshPiece::cells].size(); ++cell) {
      if (*firsts++ == piece[MeshPiece::cells].numbers[cell]) chosen[MeshPiece::cells].push_back(cell);
    }
    piece = PieceCutter<>(piece).cut(std::move(chosen));
  }

  Communicator& ranks_;
  bool is_plain_;
  std::vector<MeshPiece> pieces_;
  std::array<Index, 2> counts_{};  // of the points and the records read
  std::array<Index, 2> before_{};  // those of the lower ranks
  std::vector<PointAt> points_;
  std::optional<Index> arrays_;  // a checksum of their names
};

}  // namespace excita::detail
