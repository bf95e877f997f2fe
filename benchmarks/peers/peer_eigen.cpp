// The benchmark's job in plain Eigen: SimplicialLDLT, or with -DCHOLMOD CHOLMOD's supernodal solver.
// The noise is that of common.py. Usage: peer_eigen mesh.msh dt steps [check]

#include <sys/resource.h>

#include <Eigen/Dense>
#include <Eigen/Sparse>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <numbers>
#include <random>
#include <sstream>
#include <vector>

#ifdef CHOLMOD
#include <Eigen/CholmodSupport>
#endif

namespace {

using Eigen::ArrayXd;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;
using SparseRows = Eigen::SparseMatrix<double, Eigen::RowMajor>;

#ifdef CHOLMOD
using Factor = Eigen::CholmodSupernodalLLT<Sparse>;
constexpr const char* name = "eigen-cholmod";
#else
using Factor = Eigen::SimplicialLDLT<Sparse>;
constexpr const char* name = "eigen-ldlt";
#endif

constexpr double a = 0.75, b = 0.01, epsilon = 0.05, sigma = 0.15, xi = 2;

double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

/// MSH 2.2 with cells only, as make_mesh.py writes it.
struct Mesh {
  explicit Mesh(const char* path) {
    std::stringstream in;
    in << std::ifstream(path).rdbuf();
    std::string text = in.str();
    char* at = &text.at(text.find("$Nodes")) + 6;
    const auto integer = [&] { return static_cast<int>(std::strtol(at, &at, 10)); };
    x.resize(3, integer());
    for (auto node : x.colwise()) {
      integer();
      for (double& coordinate : node) coordinate = std::strtod(at, &at);
    }
    at = &text.at(text.find("$Elements")) + 9;
    for (int left = integer(); left > 0; --left) {
      integer();
      dim = integer() == 2 ? 2 : 3;
      for (int tags = integer(); tags > 0; --tags) integer();
      for (int k = 0; k <= dim; ++k) cells.push_back(integer() - 1);
    }
  }

  int dim = 2;
  Eigen::Matrix3Xd x;
  std::vector<int> cells;
};

/// M + dt K
template <int Dim>
Sparse assemble(const Mesh& mesh, double dt) {
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(mesh.cells.size() * (Dim + 1));
  for (std::size_t first = 0; first < mesh.cells.size(); first += Dim + 1) {
    const int* cell = &mesh.cells[first];
    Eigen::Matrix<double, Dim + 1, Dim + 1> corners;
    for (int i = 0; i <= Dim; ++i)
      corners.row(i) << 1, (mesh.x.col(cell[i]) - mesh.x.col(cell[0])).head<Dim>().transpose();
    const double volume = std::abs(corners.determinant()) / (Dim == 2 ? 2 : 6);
    Eigen::Matrix<double, Dim + 1, Dim + 1> gradients = corners.inverse();
    gradients.row(0).setZero();
    for (int i = 0; i <= Dim; ++i) {
      for (int j = 0; j <= Dim; ++j) {
        const double mass = (i == j ? 2.0 : 1.0) / ((Dim + 1) * (Dim + 2));
        entries.emplace_back(cell[i], cell[j], volume * (mass + dt * gradients.col(i).dot(gradients.col(j))));
      }
    }
  }
  Sparse matrix(mesh.x.cols(), mesh.x.cols());
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

class LatticeNoise {
 public:
  LatticeNoise(const Mesh& mesh, double amplitude) : dim_(mesh.dim) {
    const int fine = static_cast<int>(2 * mesh.x.maxCoeff()) + 2,
              white = static_cast<int>(mesh.x.maxCoeff()) + 9;
    filter_ = MatrixXd::NullaryExpr(fine, white, [](Eigen::Index i, Eigen::Index j) {
      const double r = 0.5 * static_cast<double>(i) - static_cast<double>(j) + 4;
      return std::abs(r) < 8 ? std::sqrt(0.5) * std::exp(-std::numbers::pi * r * r / (2 * xi * xi)) : 0;
    });
    interpolation_.resize(mesh.x.cols(), static_cast<int>(std::pow(fine, dim_)));
    interpolation_.reserve(Eigen::VectorXi::Constant(mesh.x.cols(), 1 << dim_));
    for (int node = 0; node < mesh.x.cols(); ++node) {
      for (int corner = 0; corner < 1 << dim_; ++corner) {
        double weight = amplitude;
        int column = 0;
        for (int axis = 0; axis < dim_; ++axis) {
          const int index = static_cast<int>(2 * mesh.x(axis, node)) + (corner >> axis & 1);
          weight *= 1 - std::abs(2 * mesh.x(axis, node) - index);
          column = column * fine + index;
        }
        interpolation_.insert(node, column) = weight;
      }
    }
  }

  void draw(VectorXd& increment) {
    const Eigen::Index white = filter_.cols();
    grid_ = MatrixXd::NullaryExpr(white, static_cast<int>(std::pow(white, dim_ - 1)),
                                  [&] { return normal_(generator_); });
    for (int axis = 0; axis < dim_; ++axis) {
      next_.noalias() =
          Eigen::Map<MatrixXd>(grid_.data(), white, grid_.size() / white).transpose() * filter_.transpose();
      grid_.swap(next_);
    }
    increment.noalias() = interpolation_ * Eigen::Map<VectorXd>(grid_.data(), grid_.size());
  }

 private:
  int dim_;
  MatrixXd filter_, grid_, next_;
  SparseRows interpolation_;
  std::mt19937_64 generator_{1};
  std::normal_distribution<double> normal_;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc < 4) return std::fputs("Usage: peer_eigen mesh.msh dt steps [check]\n", stderr), 2;
  const Mesh mesh(argv[1]);
  const double dt = std::atof(argv[2]), start = cpu_seconds();
  const int steps = std::atoi(argv[3]);
  const bool check = argc > 4;
  const Eigen::Index n = mesh.x.cols();
  const auto assembled = mesh.dim == 2 ? assemble<2> : assemble<3>;
  const SparseRows mass = assembled(mesh, 0);
  const Factor factor(assembled(mesh, dt));
  LatticeNoise noise(mesh, check ? 0 : sigma * std::sqrt(dt) / (2 * xi));

  ArrayXd u = ArrayXd::Zero(n), v = u;
  if (check) u = (-(mesh.x.topRows(mesh.dim).array() - 20).square().colwise().sum() / 50).exp().transpose();
  VectorXd increment(n), g(n), load(n);
  const double ready = cpu_seconds();
  double in_noise = 0;
  for (int step = 0; step < steps; ++step) {
    in_noise -= cpu_seconds();
    noise.draw(increment);
    in_noise += cpu_seconds();
    g = u + dt / epsilon * u * (1 - u) * (u - (v + b) / a) + increment.array();
    load.noalias() = mass * g;
    g = factor.solve(load);
    u = g;
    v = (v + dt * u) / (1 + dt);
  }
  const double total = cpu_seconds() - ready;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  std::printf("%s n=%ld setup_s=%.3g ms_step=%.4g ms_step_no_noise=%.4g peak_MB=%ld mean_u=%.12g\n", name, n,
              ready - start, 1e3 * total / steps, 1e3 * (total - in_noise) / steps, usage.ru_maxrss / 1024,
              u.mean());
}
