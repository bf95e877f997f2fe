// The members of the public aggregates: their names, their order and their defaults. A new one goes last.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <excita/excita.hpp>
#include <limits>
#include <numbers>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "check.hpp"

namespace released::members {

using namespace excita;

template <class T>
concept ArrayOfNumbers = std::is_arithmetic_v<typename T::value_type> && requires {
  std::tuple_size<T>::value;
};

/// Where a member lies and, if it is made of plain numbers, what it holds.
struct Member {
  template <class T>
  Member(const T& member)
      : address(reinterpret_cast<std::uintptr_t>(&member)), size(sizeof(T)), alignment(alignof(T)) {
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) numbers = {static_cast<double>(member)};
    if constexpr (std::is_same_v<T, ValueRange>) numbers = {member.lower, member.upper};
    if constexpr (ArrayOfNumbers<T>) numbers.assign(member.begin(), member.end());
  }

  std::uintptr_t address;
  std::size_t size, alignment;
  std::vector<double> numbers;
};

/// Refuses at compile time a member of another type that was slipped in between.
template <class Aggregate, class... Types>
std::vector<Member> listed(const Types&... members) {
  static_assert(std::is_aggregate_v<Aggregate> && requires { Aggregate{members...}; });
  return {members...};
}

/// Neighbours often have equal types and defaults. Only their places then show that one was moved or added.
inline void compare(const char* type, const void* start, const std::vector<Member>& positional,
                    const std::vector<Member>& defaults, int line) {
  auto end = reinterpret_cast<std::uintptr_t>(start);
  for (std::size_t k = 0; k < positional.size(); ++k) {
    const Member& member = positional[k];
    const std::string name = "member " + std::to_string(k + 1) + " of " + type;
    check(member.address >= end && member.address < end + member.alignment,
          (name + " keeps its place").c_str(), __FILE__, line);
    check(member.numbers == defaults[k].numbers, (name + " keeps its default").c_str(), __FILE__, line);
    end = member.address + member.size;
  }
}

// The names in brackets, and then the defaults, with which the type is initialised by position.
// NOLINTBEGIN(bugprone-macro-parentheses): these are a type and a list of arguments
#define CHECK_MEMBERS(Type, names, ...)                                                \
  [] {                                                                                 \
    struct Opened : Type {                                                             \
      std::vector<Member> in_order() const { return listed<Type> names; }              \
    };                                                                                 \
    const Opened positional{Type{__VA_ARGS__}}, defaults{Type{}};                      \
    compare(#Type, &positional, positional.in_order(), defaults.in_order(), __LINE__); \
  }()
// NOLINTEND(bugprone-macro-parentheses)

constexpr double forever = std::numeric_limits<double>::max();
constexpr LinearMethod automatic = LinearMethod::automatic;

inline void of_meshes_and_spaces() {
  CHECK_MEMBERS(ValueRange, (lower, upper), 0.0, 0.0);
  CHECK_MEMBERS(Moment, (step, dt, sample), 0, 0.0, 0);
  CHECK_MEMBERS(Instant, (time, weight), 0.0, 0.0);
  CHECK_MEMBERS(Archive::Entry, (name, type, per_unknown, numbers), "", Archive::Type::float64, false, {});
  CHECK_MEMBERS(Group<int>, (tag, name, members), 0, "", {});
  CHECK_MEMBERS(
      MeshData<Tri>,
      (nodes, cells, regions, boundaries, node_numbers, cell_numbers, point_data, cell_data, periodic_links),
      {}, {}, {}, {}, {}, {}, {}, {}, {});
  CHECK_MEMBERS(Location<Tri>, (cell, barycentric), 0, {});
  CHECK_MEMBERS(VentricleShape, (radius, length, wall, base), 0.7, 1.7, 0.3, 0.5);
  CHECK_MEMBERS(P1Options<2>, (periodic, mass, reaction, linked, upwind, keep_order), {false, false},
                Mass::consistent, Reaction::nodal, false, false, false);
  CHECK_MEMBERS(DGOptions<2>, (penalty, periodic, reaction, linked), std::nullopt, {false, false},
                Reaction::quadrature, false);
  CHECK_MEMBERS(FiniteVolumeOptions<2>, (periodic), {false, false});
  CHECK_MEMBERS(NodalSpaceOptions<2>, (periodic), {false, false});
  CHECK_MEMBERS(CellQuadrature, (per_cell, unknowns, values, cells, measures, weights, basis), 0, {}, {}, {},
                {}, {}, {});
  CHECK_MEMBERS(RandomValuesOptions, (lower, upper, seed, stream), -1.0, 1.0, 0, 0);
  CHECK_MEMBERS(PodOptions, (modes, energy_share), 0, 0.9999);
  CHECK_MEMBERS(Pod, (modes, singular_values, energy_share), {}, {}, 0.0);
  CHECK_MEMBERS(Deim, (basis, points, singular_values), {}, {}, {});
  CHECK_MEMBERS(FieldBasis, (name, pod, deim, reaction), "", {}, std::nullopt, Reaction::nodal);
  CHECK_MEMBERS(ReductionOptions, (modes, energy_share, deim_points, deim_method, modes_of), 0, 0.9999, 0,
                DeimMethod::greedy, {});
}

inline void of_media() {
  CHECK_MEMBERS(Medium<Tri>, (conductivity, extracellular, velocity, boundary, stimuli, bath, advected), 1.0,
                1.0, {}, {}, {}, {}, {});
  CHECK_MEMBERS(Transport<Tri>, (diffusivity, conductivity, boundary, velocity, cells), 1.0, 1.0, {}, {}, {});
  CHECK_MEMBERS(Stimulus<2>, (where, amplitude, start, duration, period, field, count), {}, 1.0, 0.0, forever,
                0.0, "", 0);
  CHECK_MEMBERS(Pulses, (amplitude, start, duration, period, count), 1.0, 0.0, forever, 0.0, 0);
  CHECK_MEMBERS(FibreOptions, (along, across), 1.0, 1.0);
  CHECK_MEMBERS(SheetOptions, (along, across, normal), 1.0, 1.0, 1.0);
  CHECK_MEMBERS(FibreRule, (endocardium, epicardium, inner_angle, outer_angle, axis), "endocardium",
                "epicardium", 60.0, -60.0, {0, 0, 1});
  CHECK_MEMBERS(Membrane, (surface_to_volume, capacitance), 140.0, 0.01);
  CHECK_MEMBERS(Scar, (centre, width, conductivity), {}, 0.3, 1e-4);
}

inline void of_models() {
  CHECK_MEMBERS(Heat, (diffusion, decay), 1.0, 0.0);
  CHECK_MEMBERS(Barkley, (a, b, epsilon, diffusion, guard), 0.75, 0.01, 0.05, 1.0, true);
  CHECK_MEMBERS(FitzHughNagumo, (a, epsilon, diffusion, coupling), 0.1, 0.1, 1.0, 1.0);
  CHECK_MEMBERS(ClassicFitzHughNagumo, (epsilon, beta, gamma, diffusion), 0.1, 1.0, 0.5, 1.0);
  CHECK_MEMBERS(CubicMonodomain, (alpha, u_threshold, u_peak, diffusion), 1.4e-3, 28.0, 115.0, 1.0);
  CHECK_MEMBERS(MitchellSchaeffer, (tau_in, tau_out, tau_open, tau_close, u_gate, diffusion), 0.07, 0.7, 8.0,
                4.0, 0.13, 0.03);
  CHECK_MEMBERS(AlievPanfilov, (k, a, epsilon, mu1, mu2, diffusion), 8.0, 0.15, 0.002, 0.2, 0.3, 1.0);
  CHECK_MEMBERS(RogersMcCulloch, (alpha, eta, gamma, beta, u_rest, u_threshold, u_peak, diffusion), 1.4e-3,
                4.4, 0.012, 0.012, 0.0, 28.0, 115.0, 1.0);
  // The one default that differs from 0.1.0, whose kinetics had a wrong sign.
  CHECK_MEMBERS(HodgkinHuxley, (g_na, g_k, g_leak, as_published), 120.0, 36.0, 0.3, true);
  CHECK_MEMBERS(LuoRudy1991, (g_na, g_si, g_k, g_k1, g_kp, g_b, k_o), 23.0, 0.09, 0.282, 0.6047, 0.0183,
                0.03921, 5.4);
  CHECK_MEMBERS(TenTusscher2006,
                (g_na, g_k1, g_kr, g_ks, g_to, g_cal, g_bna, g_bca, g_pk, g_pca, p_nak, k_naca, k_o), 14.838,
                5.405, 0.153, 0.392, 0.294, 3.98e-5, 0.00029, 0.000592, 0.0146, 0.1238, 2.724, 1000.0, 5.4);
  CHECK_MEMBERS(SkewFitzHughNagumo, (tau1, tau2, d1, d2, gamma, epsilon, kappa, cubic), 1.0, 1.0, 0.00028,
                0.005, 1.0, 0.0, 0.0, {0, 1, 0, -1});
  CHECK_MEMBERS(ThreeComponentFitzHughNagumo, (alpha, beta, gamma, d, tau, theta, epsilon), 3.0, 1.0, -0.25,
                5.0, 100.0 / 3, 100.0, 0.01);
  CHECK_MEMBERS(Bidomain<Heat>, (cell), Heat{});
  CHECK_MEMBERS(Scarred<Heat>, (cell, scar), Heat{}, Scar{});
  CHECK_MEMBERS(VoltageScale, (at, slope), 0.0, 1.0);
  CHECK_MEMBERS(Site<double>, (x, time), {}, 0.0);
  CHECK_MEMBERS(CellSteps, (time, dt, count, order), 0.0, 0.0, 1, 1);
  CHECK_MEMBERS(SingleCellOptions, (dt, stimuli), 0.01, {});
}

inline void of_noises() {
  CHECK_MEMBERS(WhiteNoise, (sigma, seed, path_dt, fields), 0.15, 0, 0.0, {});
  CHECK_MEMBERS(GaussianKernelNoise, (sigma, xi, seed, path_dt, fields, discretisation, xi_per_axis), 0.15,
                2.0, 0, 0.0, {}, NoiseDiscretisation::p1, {});
  CHECK_MEMBERS(MaternNoise, (sigma, smoothness, length, seed, path_dt, fields, discretisation, tolerance),
                0.15, 1.5, 2.0, 0, 0.0, {}, NoiseDiscretisation::p1, 1e-3);
  CHECK_MEMBERS(ExponentialNoise, (sigma, length, seed, path_dt, fields, discretisation, tolerance), 0.15,
                2.0, 0, 0.0, {}, NoiseDiscretisation::p1, 1e-3);
  CHECK_MEMBERS(KernelNoise<2>,
                (kernel, sigma, seed, path_dt, fields, discretisation, tolerance, max_rank, name), {}, 1.0, 0,
                0.0, {}, NoiseDiscretisation::p1, 1e-6, 0, "");
  CHECK_MEMBERS(SpectralNoise, (eigenvalues, modes, basis, sigma, seed, path_dt, fields, lower, upper), {},
                16, SpectralBasis::cosine, 1.0, 0, 0.0, {}, 0.0, 0.0);
  CHECK_MEMBERS(Multiplicative<WhiteNoise>, (noise, gain, calculus, milstein), WhiteNoise{},
                ProportionalGain{}, Calculus::ito, false);
  CHECK_MEMBERS(GaussianSpectrumOptions, (gamma, length, decay), 1.0, 1.0, std::numbers::inv_pi);
  CHECK_MEMBERS(PowerSpectrumOptions, (gamma, power), 1.0, 4.0);
  CHECK_MEMBERS(Mode, (index, wavenumber), {}, {});
  CHECK_MEMBERS(NoiseAccuracy, (covariance_error, kept_variance), 0.0, 1.0);
  CHECK_MEMBERS(Draw, (seed, stream, sample, step), 0, 0, 0, 0);
}

inline void of_integrators() {
  CHECK_MEMBERS(LinearOptions, (tolerance, method, max_iterations), 1e-10, automatic, 20000);
  CHECK_MEMBERS(MatrixFunctionOptions, (tolerance, method, max_products, krylov_dimension), 1e-10,
                MatrixFunctionMethod::krylov, 100000, 40);
  CHECK_MEMBERS(SemiImplicitEuler, (dt, tolerance, method, max_iterations), 0.01, 1e-10, automatic, 20000);
  CHECK_MEMBERS(Sbdf2, (dt, tolerance, method, max_iterations, max_newton_iterations, allow_unstable), 0.01,
                1e-10, automatic, 20000, 25, false);
  CHECK_MEMBERS(Theta, (dt, tolerance, theta, method, max_iterations, max_newton_iterations, allow_unstable),
                0.01, 1e-10, 0.5, automatic, 20000, 25, false);
  CHECK_MEMBERS(Avf, (dt, tolerance, gauss_points, method, max_iterations, max_newton_iterations), 0.01,
                1e-10, 2, automatic, 20000, 50);
  CHECK_MEMBERS(Setdm1, (dt, tolerance, method, max_products, krylov_dimension), 0.01, 1e-10,
                MatrixFunctionMethod::krylov, 100000, 40);
  CHECK_MEMBERS(Splitting, (dt, tolerance, scheme, substeps, method, max_iterations), 0.01, 1e-10,
                SplittingScheme::godunov, 1, automatic, 20000);
  CHECK_MEMBERS(AllAtOnce,
                (dt, tolerance, theta, steps, guess, back_end, newton_tolerance, max_update,
                 max_newton_iterations, max_iterations),
                0.01, 1e-8, 0.5, 16, {}, BackEnd{}, 1e-6, 0.0, 50, 10000);
  CHECK_MEMBERS(SchemeTable, (order, state, diffusion, reaction, local_reaction), 1, {}, {}, {}, {});
  CHECK_MEMBERS(LoadFactors, (rate, increment), 0.0, 0.0);
  CHECK_MEMBERS(RestartOptions, (start_time), 0.0);
  CHECK_MEMBERS(FieldGuess, (field, at), "", {});
  CHECK_MEMBERS(FrontShape, (rest, peak, rise_time, field), 0.0, 1.0, 0.0, "");
  CHECK_MEMBERS(FrontSource<2>, (where, time), {}, 0.0);
  CHECK_MEMBERS(EikonalOptions<Tri>, (sources, conductivity, speed, diffusion, tolerance, max_iterations), {},
                1.0, 1.0, 1.0, 1e-6, 200);
  CHECK_MEMBERS(IterationCounts, (newton, linear), 0, 0);
}

inline void of_observers_and_files() {
  CHECK_MEMBERS(ActivationOptions, (threshold, field), 0.5, "");
  CHECK_MEMBERS(ActionPotentialOptions, (threshold, recovery, field, rest), 0.0, 0.9, "", std::nullopt);
  CHECK_MEMBERS(ActionPotential, (activation, onset, upstroke, rest, peak, duration), 0.0, 0.0, 0.0, 0.0, 0.0,
                std::nullopt);
  CHECK_MEMBERS(Restitution, (intervals, durations), {}, {});
  CHECK_MEMBERS(Pacing, (period, amplitude, duration, dt, tolerance, max_beats), 1000.0, 52.0, 1.0, 0.02,
                1e-5, 2000);
  CHECK_MEMBERS(TipOptions, (thresholds, fields, link_distance), {0.5, 0.365}, {"u", "v"}, 2.0);
  CHECK_MEMBERS(TipTrack<2>, (sign, times, positions), 0, {}, {});
  CHECK_MEMBERS(Filament, (points, is_ring), {}, false);
  CHECK_MEMBERS(RegimeOptions,
                (tips, interval, threshold, rest_threshold, max_largest_wave, max_covered, min_tips,
                 min_reactivated, min_longest_life),
                TipOptions{}, 0.25, 0.5, 0.1, 0.05, 0.5, 5.0, 0.1, 10.0);
  CHECK_MEMBERS(RegimeReport, (shares, covered, largest_wave, reactivated, longest_life, tips), {}, 0.0, 0.0,
                0.0, 0.0, 0.0);
  CHECK_MEMBERS(SteadyStateOptions, (radius, starts), 200.0, 2000);
  CHECK_MEMBERS(GrowingWave, (wavenumber, growth_rate), 0.0, 0.0);
  CHECK_MEMBERS(TuringMargins, (damping, determinant, cross_term, discriminant), 0.0, 0.0, 0.0, 0.0);
  CHECK_MEMBERS(TuringConditions, (stable_without_diffusion, unstable_with_diffusion, margins), false, false,
                std::nullopt);
  CHECK_MEMBERS(ReadMeshOptions, (scale, tags, boundary_only, merge_nodes), 1.0, "", false, false);
  CHECK_MEMBERS(Column, (name, values), "", {});
  CHECK_MEMBERS(Camera, (azimuth, elevation), 30.0, 30.0);
  CHECK_MEMBERS(PictureOptions, (range, size, camera), ValueRange{}, 640, Camera{});
  CHECK_MEMBERS(FrameOptions, (field, range, size, camera), "", ValueRange{}, 640, Camera{});
  CHECK_MEMBERS(LoadCheckpointOptions, (allow_other_model, allow_other_dt), false, false);
  CHECK_MEMBERS(CheckpointSummary, (time, dt, step, sample, seed, fields), 0.0, 0.0, 0, 0, std::nullopt, "");
}

inline void of_studies() {
  CHECK_MEMBERS(EnsembleOptions,
                (samples, end_time, target_standard_error, min_samples, first_sample, keep_values, keep_going,
                 progress),
                256, 1.0, 0.0, 64, 0, false, false, false);
  CHECK_MEMBERS(DroppedSample, (sample, message), 0, "");
  CHECK_MEMBERS(MultilevelOptions,
                (samples, sampling, construction, seed, replicates, randomised, target_error, max_level,
                 max_samples, order, cost, progress),
                {}, Sampling::random, Construction::standard, 0, 0, true, 0.0, 0, 1 << 24, 2.0, {}, false);
  CHECK_MEMBERS(LevelSummary, (level, samples, mean, variance, mean_variance, cost), 0, 0, 0.0, 0.0, 0.0,
                0.0);
  CHECK_MEMBERS(ScheduleOptions, (derivatives, constant), 0, 1.0);
  CHECK_MEMBERS(LevelRuns<Segment>, (end_time, conductivity, initial_fields), 1.0, {}, {});
  CHECK_MEMBERS(Sample, (index, sampling, seed, replicate, stream, randomised, finest_level, given), 0,
                Sampling::random, 0, 0, 0, true, 0, std::nullopt);
  CHECK_MEMBERS(ConvergenceOptions, (samples, end_time, field, path_dt), 100, 1.0, "", 0.0);
  CHECK_MEMBERS(BatchFolder, (path, label, merge_only), "", "", false);
  CHECK_MEMBERS(Share, (folder, index, count), BatchFolder{}, 0, 1);
  CHECK_MEMBERS(GaussianKernel, (length), 1.0);
  CHECK_MEMBERS(MaternKernel, (smoothness, length), 1.5, 1.0);
  CHECK_MEMBERS(KarhunenLoeveOptions, (tolerance, modes, cut, max_rank), 1e-2, 0, 0.0, 0);
  CHECK_MEMBERS(RandomConductivityOptions, (mean, spread, coefficients, floor, onto_cells, first_coordinate),
                1.0, 0.3, Coefficients::uniform, 0.0, OntoCells::centroids, 0);
  CHECK_MEMBERS(RandomFibreOptions,
                (along, across, spread, coefficients, floor, onto_cells, first_coordinate), 1.0, 0.5, 0.3,
                Coefficients::uniform, 0.0, OntoCells::centroids, 0);
  CHECK_MEMBERS(RandomScar, (centre, width, conductivity, first_coordinate), {}, {0.05, 0.4}, {1e-8, 2.5e-4},
                -1);
}

inline const bool added = add(checks, {{"members of meshes and spaces", of_meshes_and_spaces},
                                       {"members of media", of_media},
                                       {"members of models", of_models},
                                       {"members of noises", of_noises},
                                       {"members of integrators", of_integrators},
                                       {"members of observers and files", of_observers_and_files},
                                       {"members of studies", of_studies}});

}  // namespace released::members
