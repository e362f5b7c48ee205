// The sum of weight (W - u) over several interactions, for a block of matrices.
//
// With t = u chi0, W - u = (1 - t)^-1 t u. Subtracting u from W instead would lose all digits where
// t is small, as it is at high frequencies. A term of second order is t u alone.
#pragma once

#include <algorithm>
#include <vector>

#include "../manybody/screening.hpp"
#include "field.hpp"

namespace irbasis::detail {

/// One interaction, broadcast to the shape of chi0.
struct ladder {
  field<const double> u;
  double weight;
  bool is_second_order;
  /// Whether u is the same at all frequencies and momenta.
  bool is_constant;
  /// The entries that are not zero everywhere. Kanamori's interaction of three orbitals has 21
  /// of 81.
  index_list entries;
};

/// The memory and the work of one thread.
class ladder_sum {
 public:
  /// The most points of a block, for matrices of size n.
  static std::size_t block_size(std::size_t n) {
    return is_large(n, true) ? 1 : std::clamp(1024 / (n * n) / lanes * lanes, lanes, most);
  }

  /// Every u is multiplied by `scale`.
  ladder_sum(const field<const double>& chi0, const std::vector<ladder>& ladders, double scale)
      : chi0_(chi0), ladders_(ladders), scale_(scale) {}

  /// Fills the matrices of the block. False if some 1 - u chi0 is singular.
  bool run(const field_writer::block& next) {
    const std::size_t n = chi0_.n;
    if (is_large(n, true)) return run_large(next);
    if (!small_) small_ = lane_workspace(n, first_u + ladders_.size());
    bool is_regular = true;
    if (n == 1)
      dispatch<kernel<1>>(this, &next, &is_regular);
    else if (n == 4)
      dispatch<kernel<4>>(this, &next, &is_regular);
    else
      dispatch<kernel<0>>(this, &next, &is_regular);
    return is_regular;
  }

 private:
  static constexpr std::size_t most = 256;
  /// The numbers of the matrices in the memory.
  enum : std::size_t { system, solution, product, bubble, sum, first_u };

  matrix_layout result_layout() const { return {2 * std::ptrdiff_t(chi0_.n), 2, true, false}; }

  bool run_large(const field_writer::block& next) {
    if (!large_) large_ = large_matrices(chi0_.n, true, first_u + 1);
    const std::size_t k = next.points[0];
    large_.load(bubble, chi0_.matrix(next.frequency, k), layout_of_matrices(chi0_.values));
    large_.set(sum, 0);
    for (const ladder& one : ladders_) {
      large_.load(first_u, one.u.matrix(next.frequency, k), layout_of_matrices(one.u.values));
      large_.set(solution, 0);
      large_.add_product(solution, first_u, bubble, scale_);
      if (!one.is_second_order) {
        large_.set(system, 1);
        large_.add(system, solution, -1);
        if (!large_.solve(least_square_pivot)) return false;
      }
      large_.add_product(sum, solution, first_u, one.weight * scale_);
    }
    large_.store(sum, reinterpret_cast<double*>(next.matrices), result_layout());
    return true;
  }

  /// For matrices of size `Fixed`, or of any size if that is 0. Each lane holds one momentum.
  template <std::size_t Fixed>
  struct kernel {
    template <class Isa>
    static IRBASIS_INLINE void run(ladder_sum* self, const field_writer::block* next,
                                   bool* is_regular) {
      const std::size_t n = Fixed > 0 ? Fixed : self->chi0_.n;
      lane_complex<Isa>* const total = self->small_.matrix<Isa>(sum);
      for (std::size_t first = 0; first < next->count; first += Isa::width) {
        load<Isa>(self->small_.matrix<Isa>(bubble), n, self->chi0_, *next, first, 1);
        for (std::size_t j = first + Isa::width; j < std::min(next->count, first + 2 * Isa::width);
             ++j)
          self->chi0_.prefetch(next->frequency, next->points[j]);
        for (std::size_t e = 0; e < n * n; ++e) total[e].set(0, 0);
        for (std::size_t i = 0; i < self->ladders_.size(); ++i) {
          const ladder& one = self->ladders_[i];
          lane_complex<Isa>* const u = self->small_.matrix<Isa>(first_u + i);
          if (!one.is_constant || !self->has_constants_)
            load<Isa>(u, n, one.u, *next, first, self->scale_);
          *is_regular = add<Isa>(self->small_, n, one, u);
          if (!*is_regular) return;
        }
        self->has_constants_ = true;
        std::ptrdiff_t starts[Isa::width];
        for (std::size_t lane = 0; lane < Isa::width; ++lane)
          starts[lane] = std::ptrdiff_t(2 * (first + lane) * n * n);
        store_lanes<Isa>(total, n, std::min(Isa::width, next->count - first),
                         reinterpret_cast<double*>(next->matrices), starts, self->result_layout());
      }
    }
  };

  /// The lanes beyond the block repeat its last point.
  template <class Isa>
  static IRBASIS_INLINE void load(lane_complex<Isa>* to, std::size_t n,
                                  const field<const double>& x, const field_writer::block& next,
                                  std::size_t first, double factor) {
    std::ptrdiff_t starts[Isa::width];
    for (std::size_t lane = 0; lane < Isa::width; ++lane)
      starts[lane] = x.points[next.points[std::min(first + lane, next.count - 1)]];
    const strides_type& steps = x.values.strides;
    load_lanes<Isa>(to, n, x.matrix(next.frequency, 0), starts,
                    {steps.end()[-2], steps.back(), true, false}, factor);
  }

  template <class Isa>
  static IRBASIS_INLINE bool add(lane_workspace& memory, std::size_t n, const ladder& one,
                                 const lane_complex<Isa>* u) {
    lane_complex<Isa>* t = memory.matrix<Isa>(product);
    for (std::size_t e = 0; e < n * n; ++e) t[e].set(0, 0);
    for (const std::uint32_t e : one.entries)
      add_rows<Isa, 1>(t + e / n * n, u + e, memory.matrix<Isa>(bubble) + e % n * n, 0, n);
    if (!one.is_second_order) {
      lane_complex<Isa>* const a = memory.matrix<Isa>(system);
      for (std::size_t e = 0; e < n * n; ++e) a[e].assign(t[e], -1);
      for (std::size_t i = 0; i < n; ++i) a[i * n + i].real += 1;
      typename Isa::vector floor;
      Isa::fill(floor, least_square_pivot);
      if (lane_inverter<Isa>(a, n, memory).run(floor) < Isa::width) return false;
      multiply_lanes<Isa>(memory.matrix<Isa>(solution), a, t, n);
      t = memory.matrix<Isa>(solution);
    }
    lane_complex<Isa>* const total = memory.matrix<Isa>(sum);
    for (const std::uint32_t e : one.entries) {
      lane_complex<Isa> factor;
      factor.assign(u[e], one.weight);
      for (std::size_t i = 0; i < n; ++i)
        total[i * n + e % n].add_product(t[i * n + e / n], factor);
    }
    return true;
  }

  const field<const double>& chi0_;
  const std::vector<ladder>& ladders_;
  double scale_;
  bool has_constants_ = false;  // in the memory
  lane_workspace small_;
  large_matrices large_;
};

}  // namespace irbasis::detail
