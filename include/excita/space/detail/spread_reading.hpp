#pragma once

#include <array>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/mesh/detail/parts/directory.hpp"
#include "excita/space/field.hpp"

namespace excita::detail {

/// Reads fields on a Distributed space at points that differ from rank to rank. A point outside takes the
/// nearest cell. All ranks build it and call it together.
template <FiniteElementSpace Space>
class SpreadReading {
  using Cell = typename Space::Cell;
  static constexpr int dim = Cell::space_dim;

 public:
  EXCITA_RARE SpreadReading(Space space, const std::vector<Point<dim>>& points)
      : space_(std::move(space)), finders_(points.size()), places_(ranks().size()) {
    find_finders(points, false);
    find_finders(points, true);
    std::vector<std::string> letters(ranks().size());
    for (std::size_t k = 0; k < points.size(); ++k) {
      if (finders_[k].rank < 0) {
        throw InvalidInput("The point ", coordinates(points[k]), " lies outside the mesh, which spans ",
                           space_.mesh().bounds().describe(), ". Check its units.");
      }
      append_record(letters[finders_[k].rank], padded(points[k]));
    }
    for (int rank = 0; std::string & letter : ranks().exchanged(std::move(letters))) {
      for (const Vector3& x : records_in<Vector3>({std::move(letter)}))
        places_[rank].push_back(space_.mesh().find_near(unpadded<dim>(x)).value());
      ++rank;
    }
  }

  Eigen::VectorXd operator()(const Eigen::VectorXd& values) const {
    return on_all_ranks(space_, [&] {
      require_values_of(space_, values);
      std::vector<std::string> letters(places_.size());
      for (std::size_t rank = 0; rank < places_.size(); ++rank) {
        for (const Location<Cell>& place : places_[rank])
          append_record(letters[rank], space_.evaluate(values, place));
      }
      letters = ranks().exchanged(std::move(letters));
      std::vector<std::size_t> next(1);
      for (const std::string& letter : letters) next.push_back(next.back() + letter.size() / sizeof(double));
      const std::vector<double> by_rank = records_in<double>(std::move(letters));
      Eigen::VectorXd read(finders_.size());
      for (Index k = 0; k < read.size(); ++k) read[k] = by_rank[next[finders_[k].rank]++];
      return read;
    });
  }

 private:
  struct Finder {
    int rank = -1;
    Index gap = std::numeric_limits<Index>::max();
  };
  struct Question {
    Vector3 x;
    Index point, rank;
  };

  Communicator& ranks() const { return *space_.mesh().part()->ranks; }

  /// From x to where it is found, in a unit far below any cell.
  Index gap_to(const Vector3& x, bool may_lie_outside) const {
    const Mesh<Cell>& mesh = space_.mesh();
    const auto place = may_lie_outside ? mesh.find_near(unpadded<dim>(x)) : mesh.find(unpadded<dim>(x));
    if (!place) return Finder().gap;
    return static_cast<Index>(1e12 * norm(padded(mesh.position(*place)) - x) /
                              mesh.bounds().longest_extent());
  }

  /// Asks the ranks whose boxes hold a point, or all about those that none has been found to hold.
  EXCITA_RARE void find_finders(const std::vector<Point<dim>>& points, bool asks_all) {
    const BoundingBox<dim> own = own_bounds(space_.mesh());
    std::array<double, 6> corners{};
    for (int axis = 0; axis < dim; ++axis)
      corners[axis] = own.lower[axis], corners[3 + axis] = own.upper[axis];
    const std::vector<double> boxes = ranks().gathered(corners);
    std::vector<Question> questions;
    for (Index k = 0; k < std::ssize(points); ++k) {
      for (Index rank = 0; rank < ranks().size() && finders_[k].gap > 0; ++rank) {
        bool is_inside = true;
        for (int axis = 0; axis < dim && is_inside; ++axis)
          is_inside =
              points[k][axis] >= boxes[6 * rank + axis] && points[k][axis] <= boxes[6 * rank + 3 + axis];
        if (is_inside || asks_all) questions.push_back({padded(points[k]), k, rank});
      }
    }
    const std::vector<Index> gaps = asked(
        ranks(), questions, [](const Question& question) { return static_cast<int>(question.rank); },
        [&](const std::vector<Question>& all) {
          std::vector<Index> found;
          found.reserve(all.size());
          for (const Question& question : all) found.push_back(gap_to(question.x, asks_all));
          return found;
        });
    for (std::size_t k = 0; k < gaps.size(); ++k) {
      Finder& finder = finders_[questions[k].point];
      if (gaps[k] < finder.gap) finder = {static_cast<int>(questions[k].rank), gaps[k]};
    }
  }

  Space space_;
  std::vector<Finder> finders_;                      // of this rank's points
  std::vector<std::vector<Location<Cell>>> places_;  // that each rank wants read here
};

}  // namespace excita::detail
