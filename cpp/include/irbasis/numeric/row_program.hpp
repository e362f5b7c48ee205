// Linear maps along one axis of an array, as short programs on rows of numbers.
//
// A block of columns is gathered into rows of a small pool, with real and imaginary parts apart.
// Each step makes new rows as real combinations of earlier ones. Folding by parity, products,
// back substitution and factors of i are all such steps, so maps compose without a pass over
// memory.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "../core/errors.hpp"
#include "../core/threads.hpp"
#include "matrix.hpp"
#include "product.hpp"

namespace irbasis::detail {

using row_list = std::vector<std::uint32_t>;

/// The row that is always zero. Steps leave it out, so real data cost half of complex data.
inline constexpr std::uint32_t zero_row = 0;

/// The rows that hold the real and the imaginary parts of a vector.
using signal = std::array<row_list, 2>;

class row_program {
 public:
  /// The most columns of a block.
  static constexpr std::size_t widest = 256;

  /// A program on `size` real or complex values. `build(program, input)` gives its result.
  template <class Build>
  row_program(std::size_t size, bool is_complex, const Build& build) {
    input_[0] = allocate(size);
    input_[1] = is_complex ? allocate(size) : row_list(size, zero_row);
    output_ = build(*this, input_);
    // A short program needs wide blocks to pay for its steps, and a long one narrow blocks to bound
    // its pool. The odd multiple of a cache line spreads the rows over the sets of the cache.
    width_ = rows_ <= 128 ? widest : rows_ <= 4096 ? 64 : lanes;
    stride_ = width_ | lanes;
    if (rows_ * stride_ > ~std::uint32_t(0)) fail("there are too many points for one transform");
    for (std::uint32_t& source : sources_) source *= std::uint32_t(stride_);
  }

  /// The rows of `a` times the rows `sources`.
  row_list product(const matrix_view& a, const row_list& sources) {
    step next{factors_.size(), sources_.size(), a.rows, 0, rows_};
    for (std::size_t k = 0; k < a.columns; ++k) {
      if (k % 1024 == 1023) poll_interrupt();
      if (sources[k] == zero_row) continue;
      sources_.push_back(sources[k]);
      for (std::size_t i = 0; i < a.rows; ++i) factors_.push_back(a(i, k));
      ++next.depth;
    }
    if (next.depth == 0) return row_list(a.rows, zero_row);
    steps_.push_back(next);
    return allocate(a.rows);
  }

  std::uint32_t sum(double a, std::uint32_t first, double b = 0, std::uint32_t second = zero_row) {
    if (a == 1 && second == zero_row) return first;
    const double factors[2] = {a, b};
    return product({factors, 1, 2, 0, 1}, {first, second})[0];
  }

  /// R^-1 y for an upper triangular R, by back substitution, four rows at a time.
  row_list solve(const matrix& r, row_list y) {
    const std::size_t n = y.size();
    matrix factors(4, n);
    // From the last unknown backward, so that the one just found is the last to be waited for.
    const auto substitute = [&](std::size_t top, std::size_t height, std::size_t first,
                                std::size_t last) {
      row_list sources;
      for (std::size_t j = last; j-- > first; sources.push_back(y[j]))
        for (std::size_t i = 0; i < height; ++i) {
          const std::size_t k = top + i;
          const double entry = j == k ? 1 : j < top + height ? 0 : -r(k, j);
          factors(i, sources.size()) = height == 1 ? entry / r(k, k) : entry;
        }
      const row_list found = product(factors.view().block(0, 0, height, sources.size()), sources);
      std::copy(found.begin(), found.end(), y.begin() + std::ptrdiff_t(top));
    };
    for (std::size_t end = n; end > 0;) {
      const std::size_t top = (end - 1) / 4 * 4;
      if (end < n) substitute(top, 4, top, n);
      for (std::size_t k = end; k-- > top;) substitute(k, 1, k, end);
      end = top;
    }
    return y;
  }

  const signal& input() const noexcept { return input_; }
  const signal& output() const noexcept { return output_; }
  std::size_t width() const noexcept { return width_; }
  std::size_t stride() const noexcept { return stride_; }
  std::size_t rows() const noexcept { return rows_; }
  std::size_t multiplications() const noexcept { return factors_.size(); }

  /// Runs on the first `columns` columns of a pool that holds the input.
  void run(double* pool, std::size_t columns) const { dispatch<kernel>(this, pool, columns); }

 private:
  struct step {
    std::size_t factors;
    std::size_t sources;
    std::size_t height;
    std::size_t depth;
    std::size_t target;
  };

  struct kernel {
    template <class Isa>
    static IRBASIS_INLINE void run(const row_program* program, double* pool, std::size_t columns) {
      for (const step& s : program->steps_) {
        const matrix_view a{program->factors_.data() + s.factors, s.height, s.depth, 1, s.height};
        const listed_rows b{pool, program->sources_.data() + s.sources};
        double* const target = pool + s.target * program->stride_;
        if (s.height == 1 && s.depth == 2)
          combine_two<Isa>(a.data, b, columns, target);
        else
          product_kernel::run<Isa>(&a, &b, columns, target, program->stride_);
      }
    }

    /// The commonest step, for which setting up a product's tiles would cost as much as the work.
    template <class Isa>
    static IRBASIS_INLINE void combine_two(const double* factors, const listed_rows& rows,
                                           std::size_t columns, double* target) {
      const double* const first = rows[0];
      const double* const second = rows[1];
      typename Isa::vector a, b, x, y;
      Isa::fill(a, factors[0]);
      Isa::fill(b, factors[1]);
      for (std::size_t j = 0; j < columns; j += Isa::width) {
        typename Isa::vector sum{};
        load_vector(x, first + j);
        load_vector(y, second + j);
        Isa::multiply_add(sum, a, x);
        Isa::multiply_add(sum, b, y);
        store_vector(target + j, sum);
      }
    }
  };

  row_list allocate(std::size_t count) {
    row_list fresh(count);
    for (std::uint32_t& row : fresh) row = std::uint32_t(rows_++);
    return fresh;
  }

  std::size_t rows_ = 1;
  std::size_t width_ = 0;
  std::size_t stride_ = 0;
  signal input_;
  signal output_;
  std::vector<step> steps_;
  std::vector<double> factors_;
  row_list sources_;
};

}  // namespace irbasis::detail
