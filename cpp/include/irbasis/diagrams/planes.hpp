// A field between (k, iw) and (r, tau). Only the entries that its symmetries leave independent are
// kept, each as a "plane": its values at all momenta, side by side, as an FFT wants them.
//
// In (r, tau) the symmetries of field.hpp read
//
//   Hermitian   X_ba(r, tau) = X_ab(-r, tau)*
//   crossing    X[ba, dc](r, tau) = X[ab, cd](r, beta - tau)*
//
// A real field holds two entries in one plane, as its real and its imaginary part. So 4 planes hold
// the 16 entries of a bubble of two orbitals, and 14 hold the 81 of three.
#pragma once

#include <algorithm>
#include <vector>

#include "../numeric/buffer.hpp"
#include "../sampling/grids.hpp"
#include "fft.hpp"
#include "field.hpp"

namespace irbasis::detail {

class planes {
 public:
  /// For matrices of size n on the momenta `grid`, and the statistics of `maps`.
  planes(const grid_maps& maps, const shape_type& grid, std::size_t n, symmetries symmetry)
      : maps_(maps),
        symmetry_(std::move(symmetry)),
        points_(first_indices(size_of(grid))),
        opposite_(opposite_points(grid)),
        places_(n * n) {
    const index_list transposed = transposed_entries(n);
    std::vector<bool> is_placed(n * n);
    const auto put = [&](std::size_t e, bool is_transposed, bool is_crossed) {
      if (!is_placed[e]) places_[e] = {kept_.size(), is_transposed, is_crossed};
      is_placed[e] = true;
    };
    for (std::uint32_t e = 0; e < n * n; ++e) {
      if (is_placed[e]) continue;
      put(e, false, false);
      if (symmetry_.hermitian) put(transposed[e], true, false);
      if (!symmetry_.crossing.empty()) {
        put(symmetry_.crossing[e], false, true);
        put(transposed[symmetry_.crossing[e]], true, true);
      }
      kept_.push_back(e);
    }
    count_ = is_real() ? (kept_.size() + 1) / 2 : kept_.size();
    const std::size_t size = 2 * std::max(frequencies(), times()) * count_ * points();
    values_ = make_buffer(size);
    prefault(values_.get(), size);
  }

  bool is_real() const noexcept { return symmetry_.real; }
  std::size_t points() const noexcept { return points_.size(); }
  std::size_t times() const { return maps_.times.points().size(); }
  /// The entries that are kept, in row-major order.
  const index_list& kept() const noexcept { return kept_; }

  /// Sets the planes to the sum over k of exp(ikr) X(k, tau). It warns as `mesh::to_tau` does.
  void transform_from(const char* name, const field<const double>& x, const grid_transform& fft) {
    const std::size_t each = std::max<std::size_t>(2048 / places_.size(), 4);  // 32 kB of x
    const std::size_t runs = (points() + each - 1) / each;
    for_blocks(frequencies() * runs, 1, double(std::min(each, points()) * places_.size()),
               [&](std::size_t task, std::size_t /*end*/) {
                 const std::size_t first = task % runs * each;
                 gather(x, task / runs, first, std::min(points(), first + each));
               });
    maps_.to_tau.overwrite(name, values_.get(), count_ * points());
    fft.run(reinterpret_cast<complex*>(values_.get()), times() * count_, 1);
  }

  /// Writes the sum over r of exp(-ikr) X(r, iw). It warns as `mesh::to_matsubara` does, and leaves
  /// the planes spoilt.
  void transform_to(const char* name, const strided<double>& target, const grid_transform& fft) {
    fft.run(reinterpret_cast<complex*>(values_.get()), times() * count_, -1);
    maps_.to_matsubara.overwrite(name, values_.get(), count_ * points());
    const field_writer writer(target, symmetry_);
    writer.fill(std::max<std::size_t>(1024 / places_.size(), 4),
                writer.threads(6.0 * double(places_.size())),
                [&](const field_writer::block& next, std::size_t /*thread*/) { scatter(next); });
  }

  /// Copies an entry at `count` positions from `first` on, with its two parts apart. If
  /// `is_reversed`, it is taken at -r and beta - tau. `imag` is null if all factors are real.
  void read(std::size_t entry, std::size_t time, bool is_reversed, std::size_t first,
            std::size_t count, double* real, double* imag) const {
    const place& at = places_[entry];
    const double* const from =
        part(at.is_crossed != is_reversed ? times() - 1 - time : time, at.kept);
    const std::uint32_t* const r = &(at.is_transposed != is_reversed ? opposite_ : points_)[first];
    for (std::size_t j = 0; j < count; ++j) real[j] = from[2 * std::size_t(r[j])];
    if (imag == nullptr) return;
    const double factor = at.is_transposed != at.is_crossed ? -1 : 1;
    for (std::size_t j = 0; j < count; ++j)
      imag[j] = is_real() ? 0 : factor * from[2 * std::size_t(r[j]) + 1];
  }

  /// The converse, for the entry `kept()[index]`.
  void write(std::size_t index, std::size_t time, std::size_t first, std::size_t count,
             const double* real, const double* imag) {
    double* const to = part(time, index) + 2 * first;
    for (std::size_t j = 0; j < count; ++j) to[2 * j] = real[j];
    if (is_real() && !is_alone(index)) return;
    for (std::size_t j = 0; j < count; ++j) to[2 * j + 1] = is_real() ? 0 : imag[j];
  }

 private:
  /// How an entry follows from one that is kept.
  struct place {
    std::size_t kept;
    bool is_transposed;
    bool is_crossed;
  };

  std::size_t frequencies() const { return maps_.frequencies.points().size(); }
  /// Whether a real entry has a plane to itself.
  bool is_alone(std::size_t index) const noexcept {
    return index % 2 == 0 && index + 1 == kept_.size();
  }
  double* plane(std::size_t row, std::size_t index) const noexcept {
    return values_.get() + 2 * (row * count_ + index) * points();
  }
  /// The real part of a kept entry at the first position.
  double* part(std::size_t row, std::size_t index) const noexcept {
    return is_real() ? plane(row, index / 2) + index % 2 : plane(row, index);
  }

  void gather(const field<const double>& x, std::size_t w, std::size_t first, std::size_t last) {
    for (std::size_t k = first; k < last; ++k) x.prefetch(w, k);
    const std::ptrdiff_t* const points = x.points.data();
    for (std::size_t p = 0; p < count_; ++p) {
      const std::size_t index = is_real() ? 2 * p : p;
      const double* const a = x.matrix(w, 0) + x.entries[kept_[index]];
      double* const to = plane(w, p);
      if (!is_real() || is_alone(index)) {
        for (std::size_t k = first; k < last; ++k) store_vector(to + 2 * k, pair_at(a + points[k]));
        continue;
      }
      const double* const b = x.matrix(w, 0) + x.entries[kept_[index + 1]];
      for (std::size_t k = first; k < last; ++k)  // a + ib
        store_vector(to + 2 * k,
                     pair_at(a + points[k]) + number_pair{-b[points[k] + 1], b[points[k]]});
    }
  }

  /// In (k, iw), transposition mirrors the frequency and crossing the momentum. The plane Z = a +
  /// ib of a real field gives a as (Z(k, iw) + Z(-k, -iw)*) / 2, and b as their difference over 2i.
  void scatter(const field_writer::block& next) const {
    for (std::size_t e = 0; e < places_.size(); ++e) {
      const place& at = places_[e];
      const std::size_t w = at.is_transposed ? frequencies() - 1 - next.frequency : next.frequency;
      const std::uint32_t* const own = (at.is_crossed ? opposite_ : points_).data();
      const std::uint32_t* const other = (at.is_crossed ? points_ : opposite_).data();
      const number_pair factor{1, at.is_transposed != at.is_crossed ? -1.0 : 1.0};
      const std::size_t p = is_real() ? at.kept / 2 : at.kept;
      const double* const from = plane(w, p);
      const double* const mirrored = plane(frequencies() - 1 - w, p);
      auto* to = reinterpret_cast<double*>(next.matrices + e);
      for (std::size_t j = 0; j < next.count; ++j, to += 2 * places_.size()) {
        number_pair z = pair_at(from + 2 * std::size_t(own[next.points[j]]));
        if (is_real()) {
          const number_pair y = pair_at(mirrored + 2 * std::size_t(other[next.points[j]]));
          z = at.kept % 2 == 0 ? number_pair{z[0] + y[0], z[1] - y[1]} * 0.5
                               : number_pair{z[1] + y[1], y[0] - z[0]} * 0.5;
        }
        store_vector(to, z * factor);
      }
    }
  }

  const grid_maps& maps_;
  symmetries symmetry_;
  index_list points_;
  index_list opposite_;
  std::vector<place> places_;
  index_list kept_;
  std::size_t count_ = 0;  // of planes
  buffer values_;          // (times or frequencies, planes, points), complex
};

}  // namespace irbasis::detail
