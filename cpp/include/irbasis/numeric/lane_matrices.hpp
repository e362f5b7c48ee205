// Small complex matrices, one in each lane of a vector. Their arithmetic needs no shuffle, and uses
// the whole vector at any size of matrix.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "../core/array.hpp"
#include "buffer.hpp"
#include "simd.hpp"

namespace irbasis::detail {

template <class Isa>
struct lane_complex {
  typename Isa::vector real, imag;

  IRBASIS_INLINE void set(double x, double y) {
    Isa::fill(real, x);
    Isa::fill(imag, y);
  }
  IRBASIS_INLINE void assign(const lane_complex& other, double factor = 1) {
    real = other.real * factor;
    imag = other.imag * factor;
  }
  IRBASIS_INLINE void add_product(const lane_complex& a, const lane_complex& b) {
    Isa::multiply_add(real, a.real, b.real);
    Isa::multiply_add(imag, a.real, b.imag);
    Isa::multiply_subtract(real, a.imag, b.imag);
    Isa::multiply_add(imag, a.imag, b.real);
  }
  IRBASIS_INLINE void square_modulus(typename Isa::vector& square) const {
    square = real * real;
    Isa::multiply_add(square, imag, imag);
  }
  IRBASIS_INLINE void swap_lane(lane_complex& other, std::size_t lane) {
    for (const std::size_t part : {lane, lane + Isa::width})
      std::swap(reinterpret_cast<double*>(this)[part], reinterpret_cast<double*>(&other)[part]);
  }
};

/// The memory of one thread: some matrices of size n, and what `invert` needs.
class lane_workspace {
 public:
  static constexpr std::size_t panel = 4;

  lane_workspace() = default;
  lane_workspace(std::size_t n, std::size_t matrices)
      : n_(n),
        values_(make_buffer(2 * lanes * (panel * n + matrices * (n * n + 1)))),
        swaps_(n * lanes) {}

  explicit operator bool() const noexcept { return bool(values_); }

  /// Each has one spare entry, so that no two lie a power of two apart.
  template <class Isa>
  IRBASIS_INLINE lane_complex<Isa>* matrix(std::size_t index) const {
    return panel_rows<Isa>() + panel * n_ + index * (n_ * n_ + 1);
  }
  template <class Isa>
  IRBASIS_INLINE lane_complex<Isa>* panel_rows() const {
    return reinterpret_cast<lane_complex<Isa>*>(values_.get());
  }

  struct row_swap {
    std::uint32_t first, second, lane;
  };
  row_swap* swaps() noexcept { return swaps_.data(); }

 private:
  std::size_t n_ = 0;
  buffer values_;
  std::vector<row_swap> swaps_;
};

/// How a matrix lies in a caller's array, in doubles.
struct matrix_layout {
  std::ptrdiff_t row_step = 0;
  std::ptrdiff_t column_step = 0;
  bool is_complex = false;
  /// One number stands for its multiple of the identity.
  bool is_number = false;

  std::ptrdiff_t offset(std::size_t i, std::size_t j) const noexcept {
    return std::ptrdiff_t(i) * row_step + std::ptrdiff_t(j) * column_step;
  }
};

/// `factor` times the matrices at `data + starts[lane]`.
template <class Isa>
IRBASIS_INLINE void load_lanes(lane_complex<Isa>* a, std::size_t n, const double* data,
                               const std::ptrdiff_t* starts, const matrix_layout layout,
                               double factor) {
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t j = 0; j < n; ++j) {
      const double* const entry = data + layout.offset(i, j);
      lane_complex<Isa> value{};
      if (i == j || !layout.is_number) {
        value.set(entry[starts[0]], layout.is_complex ? entry[starts[0] + 1] : 0.0);
        IRBASIS_UNROLL
        for (std::size_t lane = 1; lane < Isa::width; ++lane) {
          value.real[lane] = entry[starts[lane]];
          value.imag[lane] = layout.is_complex ? entry[starts[lane] + 1] : 0.0;
        }
      }
      a[i * n + j].assign(value, factor);
    }
}

/// Writes the first `count` lanes to `data + starts[lane]`, or their complex conjugates.
template <class Isa>
IRBASIS_INLINE void store_lanes(const lane_complex<Isa>* a, std::size_t n, std::size_t count,
                                double* data, const std::ptrdiff_t* starts,
                                const matrix_layout layout, bool conjugate = false) {
  for (std::size_t lane = 0; lane < count; ++lane) {
    const double* from = reinterpret_cast<const double*>(a) + lane;
    for (std::size_t i = 0; i < n; ++i) {
      double* entry = data + starts[lane] + layout.offset(i, 0);
      for (std::size_t j = 0; j < n; ++j, from += 2 * Isa::width, entry += layout.column_step) {
        entry[0] = from[0];
        if (layout.is_complex) entry[1] = conjugate ? -from[Isa::width] : from[Isa::width];
      }
    }
  }
}

/// Adds the first `count` lanes of `size` entries to the complex numbers at `data + starts[lane]`.
template <class Isa>
IRBASIS_INLINE void add_to_lanes(const lane_complex<Isa>* a, std::size_t size, std::size_t count,
                                 double* data, const std::ptrdiff_t* starts) {
  for (std::size_t lane = 0; lane < count; ++lane)
    for (std::size_t i = 0; i < size; ++i) {
      data[starts[lane] + std::ptrdiff_t(2 * i)] += a[i].real[lane];
      data[starts[lane] + std::ptrdiff_t(2 * i + 1)] += a[i].imag[lane];
    }
}

template <class Isa>
IRBASIS_INLINE void add_scaled(lane_complex<Isa>* sums, const lane_complex<Isa>* terms,
                               std::size_t count, const typename Isa::vector& weight) {
  for (std::size_t i = 0; i < count; ++i) {
    Isa::multiply_add(sums[i].real, weight, terms[i].real);
    Isa::multiply_add(sums[i].imag, weight, terms[i].imag);
  }
}

/// c[j] += sum_t a[t] b[t step + j] for j < count, with a in registers.
template <class Isa, std::size_t Depth>
IRBASIS_INLINE void add_rows(lane_complex<Isa>* c, const lane_complex<Isa>* a,
                             const lane_complex<Isa>* b, std::size_t step, std::size_t count) {
  lane_complex<Isa> factors[Depth];
  IRBASIS_UNROLL
  for (std::size_t t = 0; t < Depth; ++t) factors[t].assign(a[t]);
  for (std::size_t j = 0; j < count; ++j) {
    lane_complex<Isa> sum;
    sum.assign(c[j]);
    IRBASIS_UNROLL
    for (std::size_t t = 0; t < Depth; ++t) sum.add_product(factors[t], b[t * step + j]);
    c[j].assign(sum);
  }
}

/// The same, for any depth.
template <class Isa>
IRBASIS_INLINE void add_row_product(lane_complex<Isa>* c, const lane_complex<Isa>* a,
                                    std::size_t depth, const lane_complex<Isa>* b, std::size_t step,
                                    std::size_t count) {
  std::size_t t = 0;
  for (; t + 4 <= depth; t += 4) add_rows<Isa, 4>(c, a + t, b + t * step, step, count);
  for (; t < depth; ++t) add_rows<Isa, 1>(c, a + t, b + t * step, step, count);
}

/// c = diagonal + a b.
template <class Isa>
IRBASIS_INLINE void multiply_lanes(lane_complex<Isa>* c, const lane_complex<Isa>* a,
                                   const lane_complex<Isa>* b, std::size_t n, double diagonal = 0) {
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) c[i * n + j].set(i == j ? diagonal : 0, 0);
    add_row_product<Isa>(c + i * n, a + i * n, n, b, n, n);
  }
}

/// One bit for each lane whose matrix differs from its adjoint by less than |slack|.
template <class Isa>
IRBASIS_INLINE unsigned hermitian_lanes(const lane_complex<Isa>* a, std::size_t n,
                                        const typename Isa::vector& slack) {
  typename Isa::vector largest{}, square;
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t j = 0; j <= i; ++j) {
      const lane_complex<Isa> difference{a[i * n + j].real - a[j * n + i].real,
                                         a[i * n + j].imag + a[j * n + i].imag};
      difference.square_modulus(square);
      Isa::raise_to(largest, square);
    }
  return Isa::less(largest, slack * slack);
}

/// One bit for each lane in which the Hermitian a + shift is definite, with the sign of the shift:
/// elimination meets pivots of that sign alone. `a` is spoilt.
template <class Isa>
IRBASIS_INLINE unsigned definite_lanes(lane_complex<Isa>* a, std::size_t n,
                                       const typename Isa::vector& shift) {
  unsigned found = (1U << Isa::width) - 1;
  for (std::size_t k = 0; k < n && found != 0; ++k) {
    const typename Isa::vector pivot = a[k * n + k].real + shift;
    found &= Isa::less(typename Isa::vector{}, pivot * shift);
    if (k + 1 == n) break;
    const typename Isa::vector scale = pivot / (pivot * pivot + 1e-300);
    for (std::size_t i = k + 1; i < n; ++i) {
      const lane_complex<Isa> factor{-a[k * n + i].real * scale, a[k * n + i].imag * scale};
      add_rows<Isa, 1>(a + i * n + i, &factor, a + k * n + i, 0, n - i);
    }
  }
  return found;
}

/// Gauss-Jordan elimination in place, by panels of columns once the matrices outgrow the first
/// cache. A lane swaps two rows only if its pivot is under a quarter of the largest entry below,
/// which high frequencies never are. That keeps the accuracy of partial pivoting.
template <class Isa>
class lane_inverter {
 public:
  using entry = lane_complex<Isa>;
  using vector = typename Isa::vector;
  static constexpr std::size_t regular = ~std::size_t(0);

  IRBASIS_INLINE lane_inverter(entry* a, std::size_t n, lane_workspace& memory)
      : a_(a), n_(n), rows_(memory.panel_rows<Isa>()), swaps_(memory.swaps()) {}

  /// Gives `regular`, or the first lane in which no pivot has a square of at least `floor`.
  IRBASIS_INLINE std::size_t run(const vector& floor) {
    const std::size_t panel = n_ <= 20 ? n_ : lane_workspace::panel;
    swap_count_ = 0;
    for (std::size_t first = 0; first < n_; first += panel) {
      const std::size_t last = std::min(n_, first + panel);
      for (std::size_t k = first; k < last; ++k) {
        vector square;
        if (const std::size_t lane = choose_pivots(k, floor, square); lane != regular) return lane;
        eliminate(k, first, last, square);
      }
      if (panel < n_) update_beside(first, last);
    }
    while (swap_count_ > 0) {
      const lane_workspace::row_swap swap = swaps_[--swap_count_];
      for (std::size_t i = 0; i < n_; ++i)
        at(i, swap.first).swap_lane(at(i, swap.second), swap.lane);
    }
    return regular;
  }

 private:
  IRBASIS_INLINE entry& at(std::size_t i, std::size_t j) const { return a_[i * n_ + j]; }

  IRBASIS_INLINE std::size_t choose_pivots(std::size_t k, const vector& floor, vector& square) {
    vector needed{};
    for (std::size_t i = k + 1; i < n_; ++i) {
      at(i, k).square_modulus(square);
      Isa::raise_to(needed, square);
    }
    needed *= 1.0 / 16;
    Isa::raise_to(needed, floor);
    at(k, k).square_modulus(square);
    unsigned weak = Isa::less(square, needed);
    if (__builtin_expect(weak == 0, 1)) return regular;
    for (; weak != 0; weak &= weak - 1) {
      const auto lane = std::size_t(__builtin_ctz(weak));
      std::size_t best = k;
      double largest = 0;
      for (std::size_t i = k; i < n_; ++i) {
        const double* value = reinterpret_cast<const double*>(&at(i, k)) + lane;
        const double size = value[0] * value[0] + value[Isa::width] * value[Isa::width];
        best = size > largest ? i : best;
        largest = std::max(largest, size);
      }
      if (largest < floor[lane]) return lane;
      for (std::size_t j = 0; j < n_; ++j) at(k, j).swap_lane(at(best, j), lane);
      swaps_[swap_count_++] = {std::uint32_t(k), std::uint32_t(best), std::uint32_t(lane)};
    }
    at(k, k).square_modulus(square);
    return regular;
  }

  /// One step, on the columns [first, last).
  IRBASIS_INLINE void eliminate(std::size_t k, std::size_t first, std::size_t last,
                                const vector& square) {
    const vector scale = 1.0 / square;
    const entry inverse{at(k, k).real * scale, -at(k, k).imag * scale};
    for (std::size_t j = first; j < last; ++j) {
      entry product{};
      product.add_product(at(k, j), inverse);
      at(k, j).assign(product);
    }
    at(k, k).assign(inverse);
    for (std::size_t i = 0; i < n_; ++i) {
      if (i == k) continue;
      entry factor;
      factor.assign(at(i, k), -1);
      at(i, k).set(0, 0);
      add_rows<Isa, 1>(&at(i, first), &factor, &at(k, first), 0, last - first);
    }
  }

  /// The panel now holds the product of its steps; this applies it to the other columns.
  IRBASIS_INLINE void update_beside(std::size_t first, std::size_t last) {
    for (std::size_t i = first; i < last; ++i)
      for (std::size_t j = 0; j < n_; ++j) {
        rows_[(i - first) * n_ + j].assign(at(i, j));
        if (j < first || j >= last) at(i, j).set(0, 0);
      }
    for (std::size_t i = 0; i < n_; ++i) {
      add_row_product<Isa>(&at(i, 0), &at(i, first), last - first, rows_, n_, first);
      add_row_product<Isa>(&at(i, last), &at(i, first), last - first, rows_ + last, n_, n_ - last);
    }
  }

  entry* a_;
  std::size_t n_;
  entry* rows_;
  lane_workspace::row_swap* swaps_;
  std::size_t swap_count_ = 0;
};

/// Inverts one matrix in place, where speed does not matter. False if it is singular.
inline bool invert(complex* a, std::size_t n) {
  lane_workspace memory(n, 1);
  lane_complex<portable>* const both = memory.matrix<portable>(0);
  double largest = 1e-300;
  for (std::size_t i = 0; i < n * n; ++i) largest = std::max(largest, std::abs(a[i]));
  for (std::size_t i = 0; i < n * n; ++i) both[i].set(a[i].real() / largest, a[i].imag() / largest);
  if (lane_inverter<portable>(both, n, memory).run(portable::vector{1e-30, 1e-30}) <
      portable::width)
    return false;
  for (std::size_t i = 0; i < n * n; ++i)
    a[i] = complex(both[i].real[0], both[i].imag[0]) / largest;
  return true;
}

}  // namespace irbasis::detail
