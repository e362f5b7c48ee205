// Monte Carlo measurement of sum weight U_l(tau).
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "../numeric/product.hpp"
#include "finite_temp_basis.hpp"

namespace irbasis {

class accumulator;

namespace detail {

/// The moments of the samples, as [real or imaginary][piece][side][power].
struct moment_table {
  aligned_vector sums;
  std::uint64_t count = 0;
  bool is_complex = false;
};

inline const moment_table& moments_of(const accumulator& a);

/// Samples as `tau_interval` locates them, with their weights for the even and the odd functions.
struct sample_block {
  static constexpr std::size_t capacity = 128;
  alignas(64) double t[capacity];
  alignas(64) double even[capacity];
  alignas(64) double odd[capacity];
};

/// Fills a block, and reports whether every time was within its range and every weight finite.
struct locate_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const tau_interval* range, const double* tau, const double* weight,
                                 sample_block* samples, bool* is_plain) {
    const tau_interval interval = *range;
    const std::uint64_t last = to_bits(interval.beta());
    typename Isa::bits faults{}, time, even, odd;  // a fault sets the sign bit
    for (std::size_t i = 0; i < sample_block::capacity; i += Isa::width) {
      load_vector(time, tau + i);
      load_vector(even, weight + i);
      faults |= (last - (time & ~sign_mask)) | (exponent_mask - 1 - (even & ~sign_mask));
      typename Isa::vector t;
      interval.fold(time, t, even, odd);
      store_vector(samples->t + i, t);
      store_vector(samples->even + i, even);
      store_vector(samples->odd + i, odd);
    }
    *is_plain = true;
    for (std::size_t j = 0; j < Isa::width; ++j) *is_plain = *is_plain && faults[j] < sign_mask;
  }
};

/// sums[k] += weight z^k. Powers serve as well as Legendre polynomials here, because the functions
/// are so well resolved on each piece that their Taylor series do not cancel.
template <class Isa>
IRBASIS_INLINE void add_powers(double weight, double z, double* __restrict sums) {
  // Lane k takes the factor z^(2^b) where k has the bit b.
  static constexpr double bits[3][lanes] = {
      {0, 1, 0, 1, 0, 1, 0, 1}, {0, 0, 1, 1, 0, 0, 1, 1}, {0, 0, 0, 0, 1, 1, 1, 1}};
  typename Isa::vector powers, step, bit, sum;
  Isa::fill(powers, weight);
  Isa::fill(step, z);
  IRBASIS_UNROLL
  for (std::size_t b = 0, span = 1; span < Isa::width; ++b, span *= 2, step *= step) {
    load_vector(bit, bits[b]);
    typename Isa::vector factor = 1.0 - bit;
    Isa::multiply_add(factor, bit, step);
    powers *= factor;
  }
  IRBASIS_UNROLL
  for (std::size_t k = 0; k < order; k += Isa::width, powers *= step) {
    load_vector(sum, sums + k);
    store_vector(sums + k, sum += powers);
  }
}

/// Where the moments of a piece start, for the side that the two weights imply.
IRBASIS_INLINE std::size_t moment_offset(std::size_t piece, double even, double odd) {
  return (2 * piece + ((to_bits(even) ^ to_bits(odd)) >> 63)) * order;
}

struct add_sample_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const partition* pieces, double t, double even, double odd,
                                 double* sums) {
    const std::size_t piece = pieces->locate(t);
    add_powers<Isa>(even, pieces->local(piece, t), sums + moment_offset(piece, even, odd));
  }
};

struct add_block_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const partition* pieces, const sample_block* samples,
                                 std::size_t count, double* __restrict sums) {
    // Two short loops overlap their iterations far better than one long one.
    std::size_t offsets[sample_block::capacity];
    double z[sample_block::capacity];
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t piece = pieces->locate(samples->t[i]);
      offsets[i] = moment_offset(piece, samples->even[i], samples->odd[i]);
      z[i] = pieces->local(piece, samples->t[i]);
    }
    for (std::size_t i = 0; i < count; ++i)
      add_powers<Isa>(samples->even[i], z[i], sums + offsets[i]);
  }
};

/// Row k holds the powers of z in sqrt(k + 1/2) P_k(z).
inline matrix legendre_in_powers() {
  matrix p(order, order);
  p(0, 0) = p(1, 1) = 1;
  for (std::size_t k = 2; k < order; ++k)
    for (std::size_t m = 0; m <= k; ++m)
      p(k, m) = ((m > 0 ? double(2 * k - 1) * p(k - 1, m - 1) : 0) - double(k - 1) * p(k - 2, m)) /
                double(k);
  for (std::size_t k = 0; k < order; ++k) p.scale_row(k, legendre_norms()[k]);
  return p;
}

}  // namespace detail

/// Sums 16 moments on each piece of U_l, and expands them at the end, so a sample costs the same
/// whatever the size of the basis. Not for sharing between threads: give each its own, and `merge`.
class accumulator {
 public:
  /// An empty accumulator, to be assigned to.
  accumulator() = default;
  explicit accumulator(const finite_temp_basis& basis) : accumulator(basis, {}) {
    const detail::physical_functions& functions = detail::functions_of(basis);
    if (functions.has(detail::augmentation::tau_constant) ||
        functions.has(detail::augmentation::tau_linear))
      detail::warn("overlaps",
                   "basis has functions added in tau, whose sums are overlaps and no coefficients: "
                   "the plain functions hold all of G(tau). Set those entries to zero, or use a "
                   "measurement");
  }
  /// With a table that may be empty.
  accumulator(finite_temp_basis basis, detail::moment_table table)
      : basis_(std::move(basis)),
        table_(std::move(table)),
        interval_(basis_.beta(), detail::functions_of(basis_).zeta),
        pieces_(&detail::functions_of(basis_).data->terms.u.pieces()) {
    table_.sums.resize(2 * part_size());
    detail::active_simd();  // its first call locks, which `add` must not
  }

  /// The basis whose functions are summed.
  const finite_temp_basis& basis() const noexcept { return basis_; }
  /// The number of samples.
  std::uint64_t count() const noexcept { return table_.count; }
  /// Whether a complex weight has been added.
  bool is_complex() const noexcept { return table_.is_complex; }

  /// Adds weight U_l(tau). Neither allocates nor locks.
  void add(double tau, double weight = 1) {
    add_sample(tau, weight, 0);
    ++table_.count;
  }
  void add(double tau, complex weight) {
    const double imaginary = detail::checked_finite("weight", weight.imag());
    add(tau, weight.real());
    add_sample(tau, imaginary, part_size());
    table_.is_complex = true;
  }

  /// Many samples, with one weight for all or one each. If any is refused, none is added.
  void add(const reals& tau, const input& weight) {
    const shape_type shape = detail::broadcast("tau", tau.shape(), "weight", weight->shape);
    const bool one_weight = weight->size() == 1;
    if (shape != tau.shape() || (!one_weight && weight->shape != shape))
      detail::fail("weight has shape ", weight->shape, "; give one value, or the shape of tau, ",
                   tau.shape());
    detail::strided<const double> weights = *weight;
    array<complex> copy;
    if (!one_weight && shape.size() > 1 &&
        weights.strides != detail::row_major(shape, std::ptrdiff_t(weights.parts()))) {
      copy = detail::to_complex("weight", weights);
      weights = *input(copy);
    }
    const std::ptrdiff_t step = one_weight ? 0 : weights.strides.back();
    const detail::physical_functions& functions = detail::functions_of(basis_);
    // The samples are cut into the same shares on any number of threads, and summed in order.
    const std::size_t share = std::max<std::size_t>(1 << 16, tau.size() / 256 + 1);
    std::vector<detail::aligned_vector> partial((tau.size() + share - 1) / share);
    detail::for_blocks(tau.size(), share, 4, [&](std::size_t begin, std::size_t end) {
      detail::aligned_vector& sums = partial[begin / share];
      sums.resize(weight->parts() * part_size());
      for (std::size_t part = 0; part < weight->parts(); ++part)
        add_range(functions, &sums[part * part_size()], tau.begin() + begin, end - begin,
                  weights.data + std::ptrdiff_t(begin) * step + part, step);
    });
    for (const detail::aligned_vector& sums : partial) add_sums(sums);
    table_.count += tau.size();
    table_.is_complex = table_.is_complex || weight->is_complex;
  }

  /// Adds the samples of `other`, which must have the same basis.
  void merge(const accumulator& other) {
    detail::require_same_basis("other", other.basis_, basis_);
    add_sums(other.table_.sums);
    table_.count += other.table_.count;
    table_.is_complex = table_.is_complex || other.table_.is_complex;
  }

  /// sum weight U_l(tau), with no normalisation. Complex weights need `coefficients<complex>()`.
  template <class T = double>
  array<T> coefficients() const {
    return detail::collect<T>([&](const output& out) { coefficients(out); });
  }
  void coefficients(const output& out) const {
    const std::vector<double> real = expand(table_.sums.data());
    const std::vector<double> imaginary = expand(table_.sums.data() + part_size());
    array<complex> values(shape_type{real.size()});
    for (std::size_t j = 0; j < real.size(); ++j) values[j] = {real[j], imaginary[j]};
    detail::deliver(values, table_.is_complex, out);
  }

 private:
  friend const detail::moment_table& detail::moments_of(const accumulator& a);

  std::size_t part_size() const {
    return 2 * detail::functions_of(basis_).data->terms.u.coefficients().rows();
  }

  IRBASIS_INLINE void add_sample(double tau, double weight, std::size_t offset) {
    if (table_.sums.empty()) detail::functions_of(basis_);  // which refuses
    const detail::argument point = interval_.locate(tau, detail::checked_finite("weight", weight));
    detail::dispatch<detail::add_sample_kernel>(pieces_, point.t, point.factor[0], point.factor[1],
                                                table_.sums.data() + offset);
  }

  static void add_range(const detail::physical_functions& functions, double* sums,
                        const double* tau, std::size_t count, const double* weight,
                        std::ptrdiff_t step) {
    constexpr std::size_t block = detail::sample_block::capacity;
    const detail::tau_interval interval(functions.beta, functions.zeta);
    detail::sample_block samples;
    for (std::size_t first = 0; first < count; first += block) {
      const std::size_t length = std::min(block, count - first);
      const double* weights = weight + std::ptrdiff_t(first) * step;
      bool is_plain = false;
      if (length == block) {
        for (std::size_t i = 0; i < block && step != 1; ++i)
          samples.even[i] = weights[std::ptrdiff_t(i) * step];
        const double* adjacent = step == 1 ? weights : samples.even;
        detail::dispatch<detail::locate_kernel>(&interval, tau + first, adjacent, &samples,
                                                &is_plain);
      }
      // One by one for the last few, to word an error, or to round a point onto an end.
      for (std::size_t i = 0; i < length && !is_plain; ++i) {
        const detail::argument point = interval.locate(
            tau[first + i], detail::checked_finite("weight", weights[std::ptrdiff_t(i) * step]));
        samples.t[i] = point.t;
        samples.even[i] = point.factor[0];
        samples.odd[i] = point.factor[1];
      }
      detail::dispatch<detail::add_block_kernel>(&functions.data->terms.u.pieces(), &samples,
                                                 length, sums);
    }
  }

  void add_sums(const detail::aligned_vector& sums) {
    for (std::size_t i = 0; i < sums.size(); ++i) table_.sums[i] += sums[i];
  }

  std::vector<double> expand(const double* sums) const {
    using detail::order;
    const detail::physical_functions& functions = detail::functions_of(basis_);
    const detail::piecewise& u = functions.data->terms.u;
    const detail::matrix powers = detail::legendre_in_powers();
    const double scale = std::sqrt(2 / functions.beta);
    std::vector<double> gl(functions.size());
    detail::matrix moments(2, u.coefficients().rows());  // for the even and the odd functions
    for (std::size_t piece = 0; piece < u.pieces().size(); ++piece) {
      const double half = u.pieces().width(piece) / 2;
      for (std::size_t side = 0; side < 2; ++side, sums += order) {
        const double sign = side == 0 ? 1 : -1;
        for (std::size_t k = 0; k < order; ++k) {
          const double moment = detail::dot(powers.row(k), sums, order) * scale / std::sqrt(half);
          moments(0, piece * order + k) += moment;
          moments(1, piece * order + k) += sign * moment;
        }
        // The extra functions are linear: their values at the two ends of the piece serve.
        for (std::size_t j = 0; j < functions.extras.size(); ++j)
          for (std::size_t end = 0; end < 2; ++end)
            gl[j] +=
                functions.extra_U(j, {u.pieces().knots()[piece + end], {scale, sign * scale}}) *
                (sums[0] + (end == 0 ? sums[1] : -sums[1])) / 2;
      }
    }
    const detail::matrix both = product(moments.view(), u.coefficients());
    for (std::size_t l = 0; l < functions.plain; ++l)
      gl[functions.extras.size() + l] = both(l % 2, l);
    return gl;
  }

  finite_temp_basis basis_;
  detail::moment_table table_;
  // Of the basis. A single sample would spend a third of its time on finding them there.
  detail::tau_interval interval_{1, 0};
  const detail::partition* pieces_ = nullptr;
};

inline const detail::moment_table& detail::moments_of(const accumulator& a) { return a.table_; }

}  // namespace irbasis
