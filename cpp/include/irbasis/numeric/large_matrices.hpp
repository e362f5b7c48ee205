// Products and linear systems of square matrices that outgrow the first cache, real or complex.
//
// The product copies its right factor into panels that stay in that cache (Goto and van de Geijn,
// ACM Trans. Math. Softw. 34, 12 (2008)). A complex product is a real one of twice the depth, whose
// panel holds each row and i times that row (the "1m method": Van Zee, SIAM J. Sci. Comput. 42,
// C221 (2020)). Systems are solved by block elimination with partial pivoting. Within
// a panel of columns that is the method of Gauss and Jordan, which halves its columns recursively,
// so that nearly all of the work is such products.
#pragma once

#include <algorithm>
#include <cmath>

#include "../core/threads.hpp"
#include "lane_matrices.hpp"
#include "product.hpp"
#include "small_complex.hpp"

namespace irbasis::detail {

/// c += factor a b. All three have the same step between rows, and `width` is a multiple of
/// `lanes`.
struct large_product {
  /// The doubles of a panel: 24 kB, which leaves room in a first cache of 32 kB.
  static constexpr std::size_t panel_size = 3072;
  /// The rows of `a` that meet one panel. They stay in the second cache.
  static constexpr std::size_t band_height = 256;

  double* c;
  const double* a;
  const double* b;
  std::size_t step;
  std::size_t rows;   // a multiple of four
  std::size_t depth;  // in entries
  std::size_t width;  // in doubles
  std::size_t parts;  // 1 for real entries, and 2 for complex ones
  double factor;

  template <class Isa>
  static IRBASIS_INLINE void run(const large_product* given) {
    const large_product p = *given;
    constexpr std::size_t tile = Isa::tile_vectors * Isa::width;
    alignas(64) double panel[panel_size];
    const std::size_t deepest = std::min<std::size_t>(panel_size / tile, 256) / p.parts;
    for (std::size_t k = 0; k < p.depth; k += deepest) {
      const std::size_t depth = std::min(deepest, p.depth - k);
      const matrix_view left{p.a + k * p.parts, p.rows, depth * p.parts, p.step, 1};
      for (std::size_t top = 0; top < p.rows; top += band_height)
        for (std::size_t j = 0; j < p.width; j += tile) {
          const std::size_t width = std::min(tile, p.width - j);
          p.pack<Isa>(panel, tile, p.b + k * p.step + j, depth, width);
          const std::size_t bottom = std::min(p.rows, top + band_height);
          for (std::size_t i = top; i < bottom; i += 4) {
            // The rows of c lie too far apart for the hardware to foresee them.
            for (std::size_t next = i + 4; next < std::min(bottom, i + 8); ++next)
              for (std::size_t line = 0; line < width; line += lanes)
                __builtin_prefetch(p.c + next * p.step + j + line, 1);
            multiply_band<Isa, 4, Isa::tile_vectors>(left, i, i + 4, added_rows{{panel, tile}}, 0,
                                                     width, p.c + j, p.step);
          }
        }
    }
  }

  /// i times the complex numbers in `values`.
  template <class Isa>
  static IRBASIS_INLINE void turn(typename Isa::vector& turned,
                                  const typename Isa::vector& values) {
    typename Isa::vector swapped = values, signs = values;
    IRBASIS_UNROLL
    for (std::size_t lane = 0; lane < Isa::width; ++lane) {
      swapped[lane] = values[lane ^ 1];
      signs[lane] = lane % 2 == 0 ? -1 : 1;
    }
    turned = swapped * signs;
  }

 private:
  template <class Isa>
  IRBASIS_INLINE void pack(double* panel, std::size_t tile, const double* from, std::size_t count,
                           std::size_t length) const {
    for (std::size_t k = 0; k < count; ++k)
      for (std::size_t j = 0; j < length; j += Isa::width) {
        typename Isa::vector values, turned;
        load_vector(values, from + k * step + j);
        __builtin_prefetch(from + k * step + j + tile, 0, 2);  // for the next panel
        values *= factor;
        store_vector(panel + k * parts * tile + j, values);
        if (parts == 1) continue;
        turn<Isa>(turned, values);
        store_vector(panel + (2 * k + 1) * tile + j, turned);
      }
  }
};

/// The memory of one thread: some matrices of size n, which are known by their numbers.
class large_matrices {
 public:
  large_matrices() = default;
  large_matrices(std::size_t n, bool is_complex, std::size_t count)
      : n_(n),
        parts_(is_complex ? 2 : 1),
        rows_((n + 3) / 4 * 4),
        width_(padded(n * parts_)),
        step_(count * width_ | lanes),  // an odd multiple spreads the rows over the cache's sets
        values_(make_buffer((rows_ + widest_panel) * step_)) {
    prefault(values_.get(), rows_ * step_);
    std::fill_n(values_.get(), rows_ * step_, 0.0);
  }

  explicit operator bool() const noexcept { return bool(values_); }

  /// Sets a matrix to a multiple of the identity.
  void set(std::size_t which, double diagonal) {
    for (std::size_t i = 0; i < n_; ++i) {
      std::fill_n(row(which, i), width_, 0.0);
      row(which, i)[i * parts_] = diagonal;
    }
  }

  /// Sets it to a caller's matrix, which is no mere number.
  void load(std::size_t which, const double* data, const matrix_layout& layout) {
    for (std::size_t i = 0; i < n_; ++i) {
      double* const to = row(which, i);
      if (has_rows_like(layout)) {
        std::copy_n(data + layout.offset(i, 0), n_ * parts_, to);
        continue;
      }
      for (std::size_t j = 0; j < n_; ++j) {
        to[j * parts_] = data[layout.offset(i, j)];
        if (parts_ == 2) to[2 * j + 1] = layout.is_complex ? data[layout.offset(i, j) + 1] : 0;
      }
    }
  }

  void store(std::size_t which, double* data, const matrix_layout& layout) const {
    for (std::size_t i = 0; i < n_; ++i) {
      const double* const from = row(which, i);
      if (has_rows_like(layout)) {
        std::copy_n(from, n_ * parts_, data + layout.offset(i, 0));
        continue;
      }
      for (std::size_t j = 0; j < n_; ++j) {
        data[layout.offset(i, j)] = from[j * parts_];
        if (layout.is_complex) data[layout.offset(i, j) + 1] = parts_ == 2 ? from[2 * j + 1] : 0;
      }
    }
  }

  /// c += factor a. The factor is real if the matrices are.
  void add(std::size_t c, std::size_t a, complex factor) {
    for (std::size_t i = 0; i < n_; ++i) {
      double* const to = row(c, i);
      const double* const from = row(a, i);
      for (std::size_t j = 0; j < n_ * parts_; ++j) to[j] += factor.real() * from[j];
      for (std::size_t j = 0; j < n_ && factor.imag() != 0; ++j) {
        to[2 * j] -= factor.imag() * from[2 * j + 1];
        to[2 * j + 1] += factor.imag() * from[2 * j];
      }
    }
  }

  /// c += factor a b.
  void add_product(std::size_t c, std::size_t a, std::size_t b, double factor) {
    const large_product product{row(c, 0), row(a, 0), row(b, 0), step_, rows_,
                                n_,        width_,    parts_,    factor};
    dispatch<large_product>(&product);
  }

  /// Matrix 1 becomes the solution X of A X = B, where A is matrix 0 and B was matrix 1. A is
  /// spoilt. False if some column has no pivot whose square is at least `floor`.
  bool solve(double floor) {
    if (!eliminate_all({true, floor, 2 * width_})) return false;
    // A is now block triangular, with unit blocks on its diagonal.
    for (std::size_t left = (width_ - 1) / panel() * panel(); left > 0; left -= panel()) {
      const std::size_t above = left / parts_;
      const std::size_t depth = std::min(n_ - above, panel() / parts_);
      const large_product product{row(1, 0), row(0, 0) + left, row(1, above), step_, above,
                                  depth,     width_,           parts_,        -1};
      dispatch<large_product>(&product);
    }
    return true;
  }

  /// Whether matrix 0, which is Hermitian, is positive definite: whether elimination with no swaps
  /// meets positive pivots alone. It is spoilt.
  bool is_positive() { return eliminate_all({false, 0, width_}); }

  complex at(std::size_t which, std::size_t i, std::size_t j) const noexcept {
    const double* const entry = row(which, i) + j * parts_;
    return {entry[0], parts_ == 2 ? entry[1] : 0};
  }

 private:
  /// In doubles. A wider panel makes the product beside it faster, and is itself more work.
  static constexpr std::size_t widest_panel = 96;

  /// Columns count doubles here, and rows entries.
  struct elimination {
    bool solves;
    double floor;
    std::size_t end;       // of the columns
    std::size_t live = 0;  // the first column that is still needed
    std::size_t top = 0;   // and the first such row
  };

  double* row(std::size_t which, std::size_t i) const noexcept {
    return values_.get() + i * step_ + which * width_;
  }
  bool has_rows_like(const matrix_layout& layout) const noexcept {
    return layout.is_complex == (parts_ == 2) && layout.column_step == std::ptrdiff_t(parts_);
  }

  std::size_t panel() const {
    return std::clamp<std::size_t>(padded(width_ / 8), 2 * lanes, widest_panel);
  }

  /// Clears the columns of each panel below it, and makes its own block the identity.
  bool eliminate_all(elimination task) {
    for (; task.live < width_; task.live += panel()) {
      const std::size_t last = std::min(width_, task.live + panel());
      task.top = task.live / parts_;
      if (!eliminate(task, task.live, last)) return false;
      apply(task, task.live, last, last, task.end);
      poll_interrupt();
    }
    return true;
  }

  /// Leaves the product of the steps for the columns [first, last) in the place of those columns.
  bool eliminate(const elimination& task, std::size_t first,  // NOLINT(misc-no-recursion)
                 std::size_t last) {
    if (last - first == lanes) {
      bool is_regular = true;
      dispatch<narrow_elimination>(this, &task, first, &is_regular);
      return is_regular;
    }
    const std::size_t middle = first + padded((last - first) / 2);
    if (!eliminate(task, first, middle)) return false;
    apply(task, first, middle, middle, last);
    if (!eliminate(task, middle, last)) return false;
    apply(task, middle, last, first, middle);
    return true;
  }

  /// Applies the steps that the columns [first, last) hold to the columns [left, right).
  void apply(const elimination& task, std::size_t first, std::size_t last, std::size_t left,
             std::size_t right) {
    const std::size_t depth = std::min(n_, last / parts_) - first / parts_;
    for (std::size_t k = 0; k < depth; ++k) {
      double* const pivot_row = row(0, first / parts_ + k);
      std::copy(pivot_row + left, pivot_row + right, row(0, rows_ + k));
      std::fill(pivot_row + left, pivot_row + right, 0.0);
    }
    double* const top = row(0, task.top);
    const large_product product{top + left, top + first,  row(0, rows_), step_, rows_ - task.top,
                                depth,      right - left, parts_,        1};
    dispatch<large_product>(&product);
  }

  /// Brings the pivot of column k to the diagonal. False if there is none.
  IRBASIS_INLINE bool choose_pivot(const elimination& task, std::size_t k) {
    if (!task.solves) return at(0, k, k).real() > 0;
    std::size_t best = k;
    double largest = 0;
    for (std::size_t i = k; i < n_; ++i)
      if (const double size = square_modulus(at(0, i, k)); size > largest) {
        largest = size;
        best = i;
      }
    if (best != k)
      std::swap_ranges(row(0, k) + task.live, row(0, k) + task.end, row(0, best) + task.live);
    return largest >= task.floor;
  }

  /// `eliminate` for `lanes` columns, one step at a time.
  struct narrow_elimination {
    template <class Isa>
    static IRBASIS_INLINE void run(large_matrices* self, const elimination* task, std::size_t first,
                                   bool* is_regular) {
      constexpr std::size_t count = lanes / Isa::width;
      const std::size_t parts = self->parts_;
      const std::size_t step = self->step_;
      for (std::size_t k = first / parts; k < std::min(self->n_, (first + lanes) / parts); ++k) {
        *is_regular = self->choose_pivot(*task, k);
        if (!*is_regular) return;
        const std::size_t own = k * parts - first;
        const complex inverse = std::conj(self->at(0, k, k)) / square_modulus(self->at(0, k, k));
        double* const pivot_row = self->row(0, k) + first;
        double mask[lanes];
        for (std::size_t j = 0; j < lanes; ++j) mask[j] = j / parts == own / parts ? 0 : 1;
        pivot_row[own] = 1;
        if (parts == 2) pivot_row[own + 1] = 0;
        typename Isa::vector kept[count], scaled[count], turned[count];
        IRBASIS_UNROLL
        for (std::size_t v = 0; v < count; ++v) {
          load_vector(kept[v], mask + v * Isa::width);
          load_vector(scaled[v], pivot_row + v * Isa::width);
          large_product::turn<Isa>(turned[v], scaled[v]);
          scaled[v] = scaled[v] * inverse.real() + turned[v] * inverse.imag();
          large_product::turn<Isa>(turned[v], scaled[v]);
        }
        double* const end = self->row(0, self->n_) + first;
        for (double* row = self->row(0, task->top) + first; row != end; row += step) {
          const double real = row[own];
          const double imag = parts == 2 ? row[own + 1] : 0;
          IRBASIS_UNROLL
          for (std::size_t v = 0; v < count; ++v) {
            typename Isa::vector values;
            load_vector(values, row + v * Isa::width);
            values = values * kept[v] - scaled[v] * real - turned[v] * imag;
            store_vector(row + v * Isa::width, values);
          }
        }
        IRBASIS_UNROLL
        for (std::size_t v = 0; v < count; ++v) store_vector(pivot_row + v * Isa::width, scaled[v]);
      }
    }
  };

  std::size_t n_ = 0;
  std::size_t parts_ = 1;
  std::size_t rows_ = 0;
  std::size_t width_ = 0;
  std::size_t step_ = 0;
  buffer values_;
};

/// Whether matrices of this size are solved faster one by one than in the lanes of a vector. The
/// sizes are where the two take the same time in `screen`.
inline bool is_large(std::size_t n, bool is_complex) { return n >= (is_complex ? 24 : 12); }

}  // namespace irbasis::detail
