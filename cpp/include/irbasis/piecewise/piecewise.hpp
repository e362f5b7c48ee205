// A family of piecewise polynomials on one partition, and their evaluation.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "../core/limits.hpp"
#include "../core/threads.hpp"
#include "../numeric/matrix.hpp"
#include "../numeric/product.hpp"
#include "../numeric/simd.hpp"
#include "partition.hpp"

namespace irbasis::detail {

/// Legendre coefficients on each piece.
inline constexpr std::size_t order = 16;

/// A point t in [0, 1], and the factors that the even and the odd functions take there.
struct argument {
  double t;
  double factor[2];
};

/// The columns [first, first + count) of a family.
struct column_range {
  std::size_t first;
  std::size_t count;
};

/// sqrt(k + 1/2), which makes P_k orthonormal.
inline const std::array<double, order>& legendre_norms() {
  static const std::array<double, order> norms = [] {
    std::array<double, order> values{};
    for (std::size_t k = 0; k < order; ++k) values[k] = std::sqrt(double(k) + 0.5);
    return values;
  }();
  return norms;
}

/// weights[k * step + i] = norms[k] times a derivative of P_k at z[i].
struct legendre_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const double* z, std::size_t count, std::size_t derivative,
                                 const double* norms, double* weights, std::size_t step) {
    using vector = typename Isa::vector;
    for (std::size_t i = 0; i < count; i += Isa::width) {
      vector p[order], factor;
      Isa::fill(p[0], 1.0);
      if (count == 1)
        Isa::fill(p[1], z[0]);  // a wide load would wait for the narrow store before it
      else
        load_vector(p[1], z + i);
      IRBASIS_UNROLL
      for (std::size_t k = 2; k < order; ++k) {
        Isa::fill(factor, -double(k - 1) / double(k));
        p[k] = factor * p[k - 2];
        Isa::fill(factor, double(2 * k - 1) / double(k));
        Isa::multiply_add(p[k], vector(factor * p[1]), p[k - 1]);
      }
      for (std::size_t m = 0; m < derivative; ++m) {  // P'_k = P'_(k-2) + (2k - 1) P_(k-1)
        vector slope[2] = {};
        IRBASIS_UNROLL
        for (std::size_t k = 0; k < order; ++k) {
          Isa::fill(factor, double(2 * k + 1));
          slope[(k + 1) % 2] += factor * p[k];
          p[k] = slope[k % 2];
        }
      }
      IRBASIS_UNROLL
      for (std::size_t k = 0; k < order; ++k) {
        Isa::fill(factor, norms[k]);
        store_vector(weights + k * step + i, vector(factor * p[k]));
      }
    }
  }
};

/// to[j] = from[j] factors[j % 2].
struct alternate_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const double* from, std::size_t count, const double* factors,
                                 double* to) {
    typename Isa::vector factor, value;
    Isa::fill_pairs(factor, factors);
    std::size_t j = 0;
    for (; j + Isa::width <= count; j += Isa::width) {
      load_vector(value, from + j);
      store_vector(to + j, value *= factor);
    }
    for (; j < count; ++j) to[j] = from[j] * factors[j % 2];
  }
};

/// Functions on a piece of width h are sqrt(2/h) sum_k c_k sqrt(k + 1/2) P_k(z), with the c_k of
/// the database format. Coefficients are stored as [piece][k][function], so that all functions at
/// a run of points in one piece are a matrix product.
class piecewise {
 public:
  piecewise() = default;
  piecewise(partition pieces, matrix coefficients)
      : pieces_(std::move(pieces)), coefficients_(std::move(coefficients)) {}

  const partition& pieces() const noexcept { return pieces_; }
  const matrix& coefficients() const noexcept { return coefficients_; }
  std::size_t size() const noexcept { return coefficients_.columns(); }

  /// Writes a derivative (with respect to |x| or |y|) of `columns` at `locate(i)` to
  /// out + i * step, for i < count.
  template <class Locate>
  void evaluate(std::size_t count, const Locate& locate, std::size_t derivative,
                column_range columns, double* out, std::size_t step) const {
    const double cost = 8 + 0.5 * double(columns.count);
    for_blocks(count, block, cost, [&](std::size_t begin, std::size_t end) {
      argument arguments[block];
      for (std::size_t i = begin; i < end; ++i) arguments[i - begin] = locate(i);
      evaluate_block(arguments, end - begin, derivative, columns, out + begin * step, step);
    });
  }

  /// One point. Allocates nothing.
  void evaluate(const argument& point, std::size_t derivative, column_range columns,
                double* out) const {
    evaluate_in(pieces_.locate(point.t), point, derivative, columns, out);
  }

  /// The polynomials of a given piece, even at a point outside it.
  void evaluate_in(std::size_t piece, const argument& point, std::size_t derivative,
                   column_range columns, double* out) const {
    const std::uint16_t only = 0;
    evaluate_run(piece, &point, &only, 1, derivative, columns, out, 0);
  }

  double value(std::size_t column, const argument& point, std::size_t derivative = 0) const {
    double result = 0;
    evaluate(point, derivative, {column, 1}, &result);
    return result;
  }

 private:
  static constexpr std::size_t block = 1024;
  static constexpr std::size_t run_length = 16;
  static constexpr std::size_t strip = 128;

  /// Sorts the points by piece, so that each coefficient that is loaded serves several of them.
  void evaluate_block(const argument* arguments, std::size_t count, std::size_t derivative,
                      column_range columns, double* out, std::size_t step) const {
    std::uint16_t piece_of[block], sorted[block], ends[limits::max_pieces + 1];
    std::fill_n(ends, pieces_.size() + 1, std::uint16_t(0));
    for (std::size_t i = 0; i < count; ++i) {
      piece_of[i] = std::uint16_t(pieces_.locate(arguments[i].t));
      ++ends[piece_of[i] + 1];
    }
    for (std::size_t piece = 1; piece < pieces_.size(); ++piece)
      ends[piece] = std::uint16_t(ends[piece] + ends[piece - 1]);
    for (std::size_t i = 0; i < count; ++i) sorted[ends[piece_of[i]]++] = std::uint16_t(i);
    for (std::size_t piece = 0, begin = 0; piece < pieces_.size(); begin = ends[piece++])
      for (; begin < ends[piece]; begin += run_length)
        evaluate_run(piece, arguments, sorted + begin, std::min(run_length, ends[piece] - begin),
                     derivative, columns, out, step);
  }

  struct run_kernel {
    template <class Isa>
    static IRBASIS_INLINE void run(const double* values, std::size_t width,
                                   const argument* arguments, const std::uint16_t* chosen,
                                   std::size_t count, double scale, std::size_t parity, double* out,
                                   std::size_t step) {
      for (std::size_t i = 0; i < count; ++i) {
        const double* factor = arguments[chosen[i]].factor;
        const double factors[2] = {scale * factor[parity], scale * factor[1 - parity]};
        alternate_kernel::run<Isa>(values + i * strip, width, factors, out + chosen[i] * step);
      }
    }
  };

  void evaluate_run(std::size_t piece, const argument* arguments, const std::uint16_t* chosen,
                    std::size_t count, std::size_t derivative, column_range columns, double* out,
                    std::size_t step) const {
    alignas(64) double z[run_length] = {};
    alignas(64) double weights[order * run_length];
    alignas(64) double values[run_length * strip];
    derivative = std::min(derivative, order);
    for (std::size_t i = 0; i < count; ++i) z[i] = pieces_.local(piece, arguments[chosen[i]].t);
    dispatch<legendre_kernel>(&z[0], count, derivative, legendre_norms().data(), &weights[0],
                              run_length);
    double scale = std::sqrt(pieces_.inverse_half_width(piece));
    for (std::size_t m = 0; m < derivative; ++m) scale *= pieces_.inverse_half_width(piece);
    const std::size_t end = columns.first + columns.count;
    for (std::size_t left = columns.first / lanes * lanes; left < end; left += strip) {
      const std::size_t first = std::max(left, columns.first);
      const std::size_t last = std::min(left + strip, end);
      multiply({weights, count, order, 1, run_length},
               even_rows{coefficients_.row(piece * order) + left, coefficients_.stride()},
               last - left, values, strip);
      dispatch<run_kernel>(values + (first - left), last - first, arguments, chosen, count, scale,
                           first % 2, out + (first - columns.first), step);
    }
  }

  partition pieces_;
  matrix coefficients_;
};

}  // namespace irbasis::detail
