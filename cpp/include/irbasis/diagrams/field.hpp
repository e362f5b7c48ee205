// A matrix at every frequency and momentum, and the three symmetries that save work on it.
//
//   Hermitian   X(k, -iw) = X(k, iw)^dagger, as every Green's function of a Hamiltonian has
//   real        X(-k, -iw) = X(k, iw)*, if the hoppings are real: X(r, tau) is then real
//   crossing    X[ab, cd](-q, iw) = X[ba, dc](q, iw)*, for the particle-hole bubble of one G
//
// None is assumed. One pass over the values finds those that hold.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

#include "../core/strided.hpp"
#include "../core/threads.hpp"
#include "../numeric/simd.hpp"

namespace irbasis::detail {

using index_list = std::vector<std::uint32_t>;

inline index_list first_indices(std::size_t count) {
  index_list all(count);
  std::iota(all.begin(), all.end(), 0U);
  return all;
}

/// For each point k_j = 2 pi j / N of a grid, in row-major order, the index of -k.
inline index_list opposite_points(const shape_type& grid) {
  index_list opposite{0};
  for (const std::size_t side : grid) {
    index_list longer;
    for (const std::uint32_t outer : opposite)
      for (std::size_t j = 0; j < side; ++j)
        longer.push_back(std::uint32_t(outer * side + (side - j) % side));
    opposite = std::move(longer);
  }
  return opposite;
}

/// For each entry of a matrix of size n, in row-major order, the transposed one.
inline index_list transposed_entries(std::size_t n) {
  index_list image;
  for (std::size_t e = 0; e < n * n; ++e) image.push_back(std::uint32_t(e % n * n + e / n));
  return image;
}

/// For each entry [ab, cd] of a matrix over the pairs of d orbitals, the entry [ba, dc].
inline index_list crossed_entries(std::size_t d) {
  const index_list swapped = transposed_entries(d);
  index_list image;
  for (const std::uint32_t row : swapped)
    for (const std::uint32_t column : swapped) image.push_back(std::uint32_t(row * d * d + column));
  return image;
}

/// A caller's complex array of the shape (frequencies, k axes..., n, n), with any strides.
template <class Double>
struct field {
  explicit field(const strided<Double>& given)
      : values(given),
        frequencies(given.shape[0]),
        n(given.shape.back()),
        grid(given.shape.begin() + 1, given.shape.end() - 2),
        opposite(opposite_points(grid)),
        points(offsets_of(1, given.shape.size() - 2)),
        entries(offsets_of(given.shape.size() - 2, given.shape.size())) {}

  Double* matrix(std::size_t w, std::size_t k) const noexcept {
    return values.data + std::ptrdiff_t(w) * values.strides[0] + points[k];
  }

  /// Asks for a matrix ahead of its use. The hardware does not foresee a walk through -k.
  void prefetch(std::size_t w, std::size_t k) const noexcept {
    for (std::size_t e = 0; e < entries.size(); e += 4)
      __builtin_prefetch(matrix(w, k) + entries[e]);
  }

  strided<Double> values;
  std::size_t frequencies;
  std::size_t n;
  shape_type grid;
  index_list opposite;
  strides_type points;   // the offset of each momentum
  strides_type entries;  // and of each entry of a matrix

 private:
  strides_type offsets_of(std::ptrdiff_t first, std::ptrdiff_t last) const {
    strided<Double> part;
    part.shape.assign(values.shape.begin() + first, values.shape.begin() + last);
    part.strides.assign(values.strides.begin() + first, values.strides.begin() + last);
    return part.offsets();
  }
};

/// The other two are used only together with the first.
struct symmetries {
  bool hermitian = false;
  bool real = false;
  /// The image of each entry under crossing; empty if that does not hold.
  index_list crossing;

  /// Those that hold for both.
  symmetries operator&(const symmetries& other) const {
    if (!hermitian || !other.hermitian) return {};
    return {true, real && other.real, crossing == other.crossing ? crossing : index_list()};
  }
  bool relates_opposite_points() const noexcept { return real || !crossing.empty(); }
};

/// The real and the imaginary part of a number, in one register.
using number_pair = portable::vector;

inline number_pair pair_at(const double* parts) noexcept {
  number_pair pair;
  load_vector(pair, parts);
  return pair;
}

/// One of each two points k and -k.
inline index_list half_of_points(const index_list& opposite) {
  index_list half;
  for (std::uint32_t k = 0; k < opposite.size(); ++k)
    if (k <= opposite[k]) half.push_back(k);
  return half;
}

/// The largest part of any value, and the largest violation of each symmetry.
struct symmetry_defects {
  number_pair size{}, hermitian{}, real{}, crossing{};
  portable::bits carries{};  // an exponent of all ones carries into the sign bit

  /// Takes in the matrices at (iw, k), (iw, -k), (-iw, k) and (-iw, -k).
  void add(const field<const double>& x, std::size_t w, std::size_t k,
           const strides_type& transposed, const strides_type& crossed) {
    const double* const own = x.matrix(w, k);
    const double* const opposite = x.matrix(w, x.opposite[k]);
    const double* const mirrored = x.matrix(x.frequencies - 1 - w, k);
    const double* const inverted = x.matrix(x.frequencies - 1 - w, x.opposite[k]);
    const number_pair conjugate{1, -1};
    symmetry_defects sum = *this;  // which stays in registers
    for (std::size_t e = 0; e < x.entries.size(); ++e) {
      const number_pair a = pair_at(own + x.entries[e]);
      const number_pair b = pair_at(opposite + x.entries[e]);
      const number_pair first = a - pair_at(mirrored + transposed[e]) * conjugate;
      const number_pair second = b - pair_at(inverted + transposed[e]) * conjugate;
      const number_pair both = magnitudes(first) + magnitudes(second);
      sum.carries |= (portable::bits(both) & exponent_mask) + (std::uint64_t(1) << 52);
      portable::raise_to(sum.hermitian, both);
      portable::raise_to(sum.size, magnitudes(a) + magnitudes(b));
      portable::raise_to(sum.real, magnitudes(b - pair_at(own + transposed[e])));
      portable::raise_to(sum.crossing, magnitudes(b - pair_at(own + crossed[e]) * conjugate));
    }
    *this = sum;
  }

  void add(const symmetry_defects& other) {
    portable::raise_to(size, other.size);
    portable::raise_to(hermitian, other.hermitian);
    portable::raise_to(real, other.real);
    portable::raise_to(crossing, other.crossing);
    carries |= other.carries;
  }

 private:
  static number_pair magnitudes(const number_pair& pair) noexcept {
    return number_pair(portable::bits(pair) & ~sign_mask);
  }
};

/// The symmetries that hold to `tolerance` times the largest value. `crossing` is the image of each
/// entry to try, or empty. The frequencies mirror themselves. Fails unless all values are finite.
inline symmetries symmetries_of(const char* name, const field<const double>& x, double tolerance,
                                const index_list& crossing = {}) {
  const auto offsets = [&](const index_list& image) {
    strides_type found;
    for (const std::uint32_t e : image) found.push_back(x.entries[e]);
    return found;
  };
  const strides_type transposed = offsets(transposed_entries(x.n));
  const strides_type crossed = crossing.empty() ? transposed : offsets(crossing);
  const index_list half = half_of_points(x.opposite);
  const std::size_t first = x.frequencies / 2;
  const std::size_t ahead = 32 / x.entries.size() + 1;
  std::vector<symmetry_defects> rows(x.frequencies - first);
  for_blocks(rows.size(), 1, 8.0 * double(half.size() * x.entries.size()),
             [&](std::size_t row, std::size_t /*end*/) {
               symmetry_defects found;
               for (std::size_t j = 0; j < half.size(); ++j) {
                 const std::size_t later = half[std::min(j + ahead, half.size() - 1)];
                 for (const std::size_t w : {first + row, x.frequencies - 1 - first - row}) {
                   x.prefetch(w, later);
                   x.prefetch(w, x.opposite[later]);
                 }
                 found.add(x, first + row, half[j], transposed, crossed);
               }
               rows[row] = found;
             });
  symmetry_defects all;
  for (const symmetry_defects& row : rows) all.add(row);
  if (((all.carries[0] | all.carries[1]) & sign_mask) != 0) require_finite(name, x.values);
  const auto holds = [&](const number_pair& defect) {
    return std::max(defect[0], defect[1]) <= tolerance * std::max(all.size[0], all.size[1]);
  };
  if (!holds(all.hermitian)) return {};
  return {true, holds(all.real), holds(all.crossing) ? crossing : index_list()};
}

/// Fills a field from the part of it that its symmetries leave independent.
class field_writer {
 public:
  field_writer(const strided<double>& target, const symmetries& symmetry)
      : x_(target),
        points_(symmetry.relates_opposite_points() ? half_of_points(x_.opposite)
                                                   : first_indices(x_.opposite.size())),
        first_frequency_(symmetry.hermitian ? x_.frequencies / 2 : 0) {
    const index_list transposed = transposed_entries(x_.n);
    if (symmetry.relates_opposite_points())
      images_.push_back(symmetry.real ? image{false, true, 1, transposed}
                                      : image{false, true, -1, symmetry.crossing});
    images_.push_back({false, false, 1, first_indices(transposed.size())});
    for (std::size_t i = 0, count = images_.size(); i < count && symmetry.hermitian; ++i) {
      image adjoint{true, images_[i].is_opposite, -images_[i].sign, {}};
      for (const std::uint32_t e : transposed) adjoint.sources.push_back(images_[i].sources[e]);
      images_.push_back(std::move(adjoint));
    }
  }

  /// Some independent momenta at one independent frequency.
  struct block {
    std::size_t frequency;
    const std::uint32_t* points;
    std::size_t count;
    /// For the task to fill: one row-major matrix for each point.
    complex* matrices;
  };

  /// Calls `compute(block, thread)` for all of the independent part, and writes the matrices with
  /// their images. A block has at most `most` points, and `thread` is below `threads`.
  template <class Compute>
  void fill(std::size_t most, std::size_t threads, const Compute& compute) const {
    const std::size_t runs = (points_.size() + most - 1) / most;
    std::vector<std::vector<complex>> memory(threads);
    run_tasks((x_.frequencies - first_frequency_) * runs, threads,
              [&](std::size_t task, std::size_t thread) {
                const std::size_t start = task % runs * most;
                memory[thread].resize(most * x_.entries.size());
                const block next{first_frequency_ + task / runs, &points_[start],
                                 std::min(most, points_.size() - start), memory[thread].data()};
                compute(next, thread);
                write(next);
              });
  }

  /// The threads worth starting, for about so many nanoseconds on each independent matrix.
  std::size_t threads(double nanoseconds_each) const {
    const std::size_t count = (x_.frequencies - first_frequency_) * points_.size();
    return threads_for(count, double(count) * nanoseconds_each);
  }

 private:
  struct image {
    bool is_mirrored;  // in frequency
    bool is_opposite;  // in momentum
    double sign;       // of the imaginary part
    index_list sources;
  };

  void write(const block& next) const {
    const std::size_t size = x_.entries.size();
    for (const image& one : images_) {
      const std::size_t w = one.is_mirrored ? x_.frequencies - 1 - next.frequency : next.frequency;
      if (one.is_mirrored && w == next.frequency) continue;
      const number_pair factor{1, one.sign};
      const std::ptrdiff_t* const entries = x_.entries.data();
      const std::uint32_t* const sources = one.sources.data();
      for (std::size_t step = 0; step < next.count; ++step) {
        const std::size_t j = one.is_opposite ? next.count - 1 - step : step;  // upward in memory
        double* const to =
            x_.matrix(w, one.is_opposite ? x_.opposite[next.points[j]] : next.points[j]);
        const auto* const from = reinterpret_cast<const double*>(next.matrices + j * size);
        for (std::size_t e = 0; e < size; ++e)
          store_vector(to + entries[e], pair_at(from + 2 * std::size_t(sources[e])) * factor);
      }
    }
  }

  field<double> x_;
  index_list points_;
  std::size_t first_frequency_;
  std::vector<image> images_;
};

}  // namespace irbasis::detail
