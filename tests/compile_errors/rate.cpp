// A model with the mistake STATEMENT, which rates.cmake gives. All the rest is right, and must draw no error.
#include <algorithm>
#include <excita/core/dual.hpp>
#include <excita/model/detail/model_mistakes.hpp>

using excita::Dual, excita::Pack, excita::detail::compiles_rate_first;

struct Right {
  static constexpr std::array fields{"u"};
  bool flag = true;

  static std::array<double, 1> diffusivities() { return {1}; }

  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y) const {
    using namespace std;
    const T u = y[0], chosen = flag ? u : 0.0;
    const T powers =
        pow(u, 2) + pow(u, 2.5) + pow(2, u) + hypot(u, 1.0) + fmax(0.0, u) + atan2(u, 2) + exp(u);
    return {select((u > 0 && flag) || 1.5 <= u, 2 * chosen, powers / 3.0) + excita::select(flag, u, 0.0) +
            max(u, 0.0)};
  }
};

static_assert(compiles_rate_first<Pack<float>, Right>() && compiles_rate_first<Pack<double>, Right>() &&
              compiles_rate_first<Dual<Pack<double>>, Right>());

struct Wrong : Right {
  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y) const {
    const T u = y[0];
    T f = u;
    STATEMENT;
    return {f};
  }
};

static_assert(compiles_rate_first<Pack<double>, Wrong>());
