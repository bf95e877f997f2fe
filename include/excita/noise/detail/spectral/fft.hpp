#pragma once

#include <cmath>
#include <numbers>
#include <utility>

#include "excita/core/detail/buffer.hpp"
#include "excita/core/types.hpp"

namespace excita::detail {

/// x_j <- sum_k x_k exp(2 pi i j k / n) for n a power of two (Cooley and Tukey 1965).
class Fft {
 public:
  struct Complex {
    double real = 0, imaginary = 0;
  };

  explicit Fft(Index size = 0) : turns_(size / 2) {
    for (Index k = 0; k < turns_.size(); ++k) {
      const double angle = std::numbers::pi * static_cast<double>(k) / static_cast<double>(turns_.size());
      turns_[k] = {std::cos(angle), std::sin(angle)};
    }
  }

  Index size() const { return 2 * turns_.size(); }

  void operator()(Complex* x) const {
    for (Index k = 1, reversed = 0; k < size(); ++k) {
      Index bit = size() / 2;
      for (; (reversed & bit) != 0; bit /= 2) reversed ^= bit;
      if (k < (reversed |= bit)) std::swap(x[k], x[reversed]);
    }
    for (Index half = 1; half < size(); half *= 2) {
      const Index stride = turns_.size() / half;
      for (Complex* low = x; low != x + size(); low += 2 * half) {
        for (Index k = 0; k < half; ++k) {
          const Complex a = low[k], b = low[k + half], turn = turns_[k * stride];
          const Complex turned{turn.real * b.real - turn.imaginary * b.imaginary,
                               turn.real * b.imaginary + turn.imaginary * b.real};
          low[k] = {a.real + turned.real, a.imaginary + turned.imaginary};
          low[k + half] = {a.real - turned.real, a.imaginary - turned.imaginary};
        }
      }
    }
  }

 private:
  Buffer<Complex> turns_;
};

}  // namespace excita::detail
