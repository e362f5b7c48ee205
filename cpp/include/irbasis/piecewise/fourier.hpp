// The Fourier transform u_nl of the functions u_l, for any 64-bit n.
//
// With F_l = integral over [0, 1] of exp(i Omega t) u_l(1 - t), u_nl is (-1)^l sqrt(2) times
// Re F_l where l mod 2 = zeta, and times i Im F_l elsewhere. That real number is the "amplitude".
// Each piece is integrated exactly, but only at a few hundred n: the amplitudes are as smooth in
// log n as u_l is in log t, so octaves of n are interpolated, and beyond them lies the tail series.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include "../core/array.hpp"
#include "../core/lazy.hpp"
#include "../core/statistics.hpp"
#include "../core/threads.hpp"
#include "../numeric/bessel.hpp"
#include "../numeric/product.hpp"
#include "piecewise.hpp"

namespace irbasis::detail {

/// For eight increasing nu = Omega / pi, the weights that turn coefficients into amplitudes:
/// weights[((piece * order + k) * 8 + i) * 2 + l % 2].
struct fourier_weights_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const partition* pieces, const double* nu, int zeta,
                                 double* weights) {
    using vector = typename Isa::vector;
    const double* norms = legendre_norms().data();
    for (std::size_t i = 0; i < lanes; i += Isa::width) {
      vector frequency, half_width, sine, cosine, j[order];
      load_vector(frequency, nu + i);
      vector real, imaginary{};  // exp(i Omega t), carried from knot to knot
      Isa::fill(real, 1.0);
      const auto advance = [&]() __attribute__((always_inline)) {
        const vector turned = real * cosine - imaginary * sine;
        imaginary = real * sine + imaginary * cosine;
        real = turned;
      };
      for (std::size_t piece = 0; piece < pieces->size(); ++piece) {
        Isa::fill(half_width, pieces->width(piece) / 2);
        sincos_pi<Isa>(frequency, half_width, sine, cosine);
        spherical_bessel<Isa, order>(vector(frequency * half_width * pi), sine, cosine, j);
        advance();
        // P_k(z) contributes h (-i)^k j_k at the centre's phase, since z runs against t.
        const double scale = 2 * std::sqrt(pieces->width(piece));
        vector parts[2] = {real * scale, imaginary * scale};
        for (std::size_t k = 0; k < order; ++k) {
          const vector size = j[k] * norms[k];
          const vector even = size * (zeta == 0 ? parts[0] : parts[1]);
          const vector odd = -size * (zeta == 0 ? parts[1] : parts[0]);
          store_interleaved<Isa>(weights + ((piece * order + k) * lanes + i) * 2, even, odd);
          const vector turned = -parts[0];
          parts[0] = parts[1];
          parts[1] = turned;
        }
        advance();
      }
    }
  }
};

/// weights[j * step + i] = Lagrange's polynomial j at x[i], as a product that is exact at a node.
template <std::size_t Nodes>
struct lagrange_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const double* nodes, const double* scales, const double* x,
                                 std::size_t count, double* weights, std::size_t step) {
    for (std::size_t i = 0; i < count; i += Isa::width) {
      typename Isa::vector point, running, before[Nodes];
      load_vector(point, x + i);
      Isa::fill(running, 1.0);
      for (std::size_t j = 0; j < Nodes; ++j) {
        before[j] = running * scales[j];
        running *= point - nodes[j];
      }
      Isa::fill(running, 1.0);
      for (std::size_t j = Nodes; j-- > 0;) {
        store_vector(weights + j * step + i, before[j] *= running);
        running *= point - nodes[j];
      }
    }
  }
};

/// out[j] = amplitude[j] times a real or an imaginary factor, by the parity of j.
struct spread_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const double* amplitude, std::size_t count,
                                 const double* real_factors, const double* imaginary_factors,
                                 double* out) {
    using vector = typename Isa::vector;
    vector real, imaginary, value;
    Isa::fill_pairs(real, real_factors);
    Isa::fill_pairs(imaginary, imaginary_factors);
    std::size_t j = 0;
    for (; j + Isa::width <= count; j += Isa::width) {
      load_vector(value, amplitude + j);
      // Adding zero turns the -0.0 of a vanishing part into 0.0.
      store_interleaved<Isa>(out + 2 * j, vector(value * real + 0.0),
                             vector(value * imaginary + 0.0));
    }
    for (; j < count; ++j) {
      out[2 * j] = amplitude[j] * real_factors[j % 2] + 0.0;
      out[2 * j + 1] = amplitude[j] * imaginary_factors[j % 2] + 0.0;
    }
  }
};

/// The transform of one family at the frequencies of one statistics. Its tables are built panel by
/// panel on first use, and may be shared between threads. The family must outlive it.
class fourier_transform {
 public:
  fourier_transform(const piecewise& u, int zeta) : u_(&u), zeta_(zeta) {
    // The series takes the derivatives of the first piece alone, which needs Omega h > 128.
    while (pi * std::ldexp(u.pieces().width(0), tail_octave_) < 128) ++tail_octave_;
  }

  /// The first index that the tail series serves. No amplitude changes sign beyond it.
  std::uint64_t tail_start() const noexcept { return std::uint64_t(1) << tail_octave_; }

  /// Writes `scale` u_nl for `columns` at n[i] to out + i * step.
  void evaluate(const std::int64_t* n, std::size_t count, double scale, column_range columns,
                complex* out, std::size_t step) const {
    if (count > block) build_panels(n, count);
    for_blocks(
        count, block, 20 + 1.5 * double(columns.count), [&](std::size_t begin, std::size_t end) {
          while (begin < end) {
            std::uint64_t index[run_length];
            const std::size_t panel = panel_of(index[0] = positive_index(n[begin], zeta_));
            std::size_t length = 1;
            while (length < run_length && begin + length < end &&
                   panel_of(index[length] = positive_index(n[begin + length], zeta_)) == panel)
              ++length;
            evaluate_run(panel, index, n + begin, length, scale, columns, out + begin * step, step);
            begin += length;
          }
        });
  }

 private:
  static constexpr std::size_t block = 256;
  static constexpr std::size_t run_length = 16;
  static constexpr std::size_t strip = 128;
  // Every n below 2^7 is tabulated, in panels of 32. An octave above has enough integers to offer
  // 40 that lie close to Chebyshev's points. They must be integers: only there does the boundary
  // term at x = 0 cancel.
  static constexpr int first_octave = 7;
  static constexpr std::size_t direct_length = 32;
  static constexpr std::size_t direct_panels = (std::size_t(1) << first_octave) / direct_length;
  static constexpr std::size_t octave_nodes = 40;

  struct table {
    matrix amplitudes;           // at the nodes; for the tail, the terms of the series
    std::vector<double> nodes;   // n over the start of the octave
    std::vector<double> scales;  // of Lagrange's polynomials
  };

  std::size_t tail_panel() const noexcept {
    return direct_panels + std::size_t(tail_octave_ - first_octave);
  }
  static std::uint64_t octave_start(std::size_t panel) noexcept {
    return std::uint64_t(1) << (panel - direct_panels + first_octave);
  }
  std::size_t panel_of(std::uint64_t index) const noexcept {
    if (index >> first_octave == 0) return std::size_t(index / direct_length);
    return std::min(tail_panel(),
                    direct_panels + std::size_t(63 - __builtin_clzll(index) - first_octave));
  }

  /// The amplitudes at increasing indices, a multiple of eight of them.
  matrix integrate(const std::vector<double>& indices) const {
    const matrix& coefficients = u_->coefficients();
    matrix amplitudes(indices.size(), u_->size());
    const std::size_t each = coefficients.rows() * lanes * 2;
    const buffer weights = make_buffer(indices.size() / lanes * each);
    for (std::size_t top = 0; top < indices.size(); top += lanes) {
      double nu[lanes];
      for (std::size_t i = 0; i < lanes; ++i) nu[i] = indices[top + i] + 0.5 * zeta_;
      dispatch<fourier_weights_kernel>(&u_->pieces(), &nu[0], zeta_,
                                       weights.get() + top / lanes * each);
    }
    // A few pieces at a time stay in the first-level cache for all frequencies.
    constexpr std::size_t depth = 2 * order;
    for (std::size_t row = 0; row < coefficients.rows(); row += depth) {
      for (std::size_t top = 0; top < indices.size(); top += lanes) {
        multiply({weights.get() + top / lanes * each + row * lanes * 2, lanes,
                  std::min(depth, coefficients.rows() - row), 2, lanes * 2},
                 paired_rows{{{coefficients.row(row), coefficients.stride()}}}, u_->size(),
                 amplitudes.row(top), amplitudes.stride());
      }
    }
    return amplitudes;
  }

  /// Row m multiplies (tail_start / nu)^(m + 1): F_l = sum_m (-1)^m u_l^(m)(1) (i / Omega)^(m + 1).
  matrix tail_series() const {
    matrix terms(order, u_->size());
    double scale = std::sqrt(2.0);
    for (std::size_t m = 0; m < order; ++m) {
      scale /= pi * double(tail_start());
      const double term = m % 4 < 2 ? scale : -scale;  // of i for even m, else real
      const bool even_l = (m % 2 == 0) == (zeta_ == 1);
      u_->evaluate({0, {even_l ? term : 0, even_l ? 0 : -term}}, m, {0, u_->size()}, terms.row(m));
    }
    return terms;
  }

  table build(std::size_t panel) const {
    if (panel == tail_panel()) return {tail_series(), {}, {}};
    std::vector<double> indices;
    if (panel < direct_panels) {
      for (std::size_t i = 0; i < direct_length; ++i)
        indices.push_back(double(panel * direct_length + i));
      return {integrate(indices), {}, {}};
    }
    const auto start = double(octave_start(panel));
    table built;
    for (std::size_t j = 0; j < octave_nodes; ++j) {
      const double position = (1 - std::cos(pi * double(j) / (octave_nodes - 1))) / 2;
      indices.push_back(start + std::clamp(std::round(position * (start - 1)), double(j),
                                           start - double(octave_nodes - j)));
      built.nodes.push_back(indices.back() / start);
    }
    for (const double node : built.nodes) {
      long double product = 1;
      for (const double other : built.nodes) product *= other == node ? 1 : node - other;
      built.scales.push_back(double(1 / product));
    }
    built.amplitudes = integrate(indices);
    return built;
  }

  const table& table_of(std::size_t panel) const {
    return tables_[panel].get([&] { return build(panel); });
  }

  /// Builds the missing tables up front, so that no two threads build the same one.
  void build_panels(const std::int64_t* n, std::size_t count) const {
    std::uint64_t wanted = 0;
    for (std::size_t i = 0; i < count; ++i)
      wanted |= std::uint64_t(1) << panel_of(positive_index(n[i], zeta_));
    std::vector<std::size_t> missing;
    for (std::size_t panel = 0; panel <= tail_panel(); ++panel)
      if ((wanted >> panel & 1) != 0 && !tables_[panel].ready()) missing.push_back(panel);
    const auto cost = double(u_->coefficients().rows() * u_->size());
    for_blocks(missing.size(), 1, cost,
               [&](std::size_t i, std::size_t /*end*/) { table_of(missing[i]); });
  }

  void evaluate_run(std::size_t panel, const std::uint64_t* index, const std::int64_t* n,
                    std::size_t count, double scale, column_range columns, complex* out,
                    std::size_t step) const {
    const table& known = table_of(panel);
    const matrix& rows = known.amplitudes;
    alignas(64) double weights[octave_nodes * run_length];
    alignas(64) double values[run_length * strip];
    if (panel == tail_panel()) {
      for (std::size_t i = 0; i < count; ++i) {
        const double ratio = double(tail_start()) / (double(index[i]) + 0.5 * zeta_);
        double power = 1;
        for (std::size_t m = 0; m < order; ++m) weights[m * run_length + i] = power *= ratio;
      }
    } else if (panel >= direct_panels) {
      alignas(64) double x[run_length] = {};
      for (std::size_t i = 0; i < count; ++i) x[i] = double(index[i]) / double(octave_start(panel));
      dispatch<lagrange_kernel<octave_nodes>>(known.nodes.data(), known.scales.data(), &x[0], count,
                                              &weights[0], run_length);
    }
    const std::size_t end = columns.first + columns.count;
    for (std::size_t left = columns.first / lanes * lanes; left < end; left += strip) {
      const std::size_t first = std::max(left, columns.first);
      const std::size_t last = std::min(left + strip, end);
      if (panel >= direct_panels)
        multiply({weights, count, rows.rows(), 1, run_length},
                 even_rows{rows.row(0) + left, rows.stride()}, last - left, values, strip);
      const std::size_t real_at = (first + std::size_t(zeta_)) % 2;
      for (std::size_t i = 0; i < count; ++i) {
        double real[2] = {};
        double imaginary[2] = {};
        real[real_at] = scale;
        imaginary[1 - real_at] = n[i] < 0 ? -scale : scale;
        const double* amplitude = panel < direct_panels ? rows.row(index[i] % direct_length) + first
                                                        : values + i * strip + (first - left);
        dispatch<spread_kernel>(
            amplitude, last - first, &real[0], &imaginary[0],
            reinterpret_cast<double*>(out + i * step + (first - columns.first)));
      }
    }
  }

  const piecewise* u_;
  int zeta_;
  int tail_octave_ = first_octave;
  std::array<lazy<table>, 64> tables_;
};

}  // namespace irbasis::detail
