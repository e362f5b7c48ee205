// G = (z S + mu S Q - h - Sigma)^-1 at every frequency and k-point. The lanes of a vector
// hold different frequencies, so h is broadcast and a sum over k needs no shuffle.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "../numeric/lane_logarithms.hpp"
#include "sweep.hpp"

namespace irbasis::detail {

class dyson_sweep final : public sweep {
 public:
  using sweep::sweep;

 private:
  static constexpr std::size_t most_points = 256;

  /// Up to `lanes` frequencies at some consecutive k-points.
  struct block {
    const destination* to;
    double* data;
    std::size_t first_frequency;
    std::size_t first_point;
    std::size_t points;
    std::array<std::ptrdiff_t, most_points> sigma_starts;
    std::array<std::ptrdiff_t, most_points> target_starts;
    bool is_singular;
    std::size_t singular_point;
    std::size_t singular_frequency;  // its place in `frequencies_`
  };

  void run(const destination& to) const override {
    const std::size_t n = model_.n;
    const std::size_t groups = (frequencies_.size() + lanes - 1) / lanes;
    const std::size_t each = std::min(std::clamp<std::size_t>(2048 / model_.bands, 32, most_points),
                                      (std::size_t(1) << 24) / (n * n * n) + 1);
    const double work =
        0.3 * double(model_.count * model_.bands * frequencies_.size()) * double(n * n * (n + 3));
    std::vector<lane_workspace> memory(threads_for(runs() * groups, work));
    run_tasks(runs() * groups, memory.size(), [&](std::size_t task, std::size_t thread) {
      if (!memory[thread])
        memory[thread] =
            lane_workspace(n, model_.has_overlap() || to.other_weights != nullptr ? 5 : 3);
      const std::size_t r = task / groups;
      const std::size_t end = model_.count * (r + 1) / runs();
      block next;  // NOLINT(*-member-init): its tables are filled as far as they are read
      next.to = &to;
      next.data =
          to.data + (to.is_at_each_point() ? 0 : r * grid_.omega.size() * to.frequency_step);
      next.first_frequency = task % groups * lanes;
      next.is_singular = false;
      for (std::size_t k = model_.count * r / runs(); k < end; k += each) {
        next.first_point = k;
        next.points = std::min(each, end - k);
        if (!is_local_) fill_starts(next.sigma_starts.data(), sigma_.point_steps, next);
        if (to.is_at_each_point()) fill_starts(next.target_starts.data(), to.point_steps, next);
        dispatch_on_size(next, memory[thread]);
        if (next.is_singular)
          fail_at(next.singular_point, grid_.at(frequencies_[next.singular_frequency]), to.what);
        poll_interrupt();
      }
    });
  }

  void fill_starts(std::ptrdiff_t* starts, const strides_type& steps, const block& next) const {
    odometer position(model_.points, steps, next.first_point);
    for (std::size_t k = 0; k < next.points; ++k) starts[k] = position.next();
  }

  /// The logarithms have kernels of their own, with and without an overlap.
  enum class method { inverse, logarithm, logarithm_with_overlap };

  void dispatch_on_size(block& next, lane_workspace& memory) const {
    if (next.to->what == product::logarithms) {
      if (model_.has_overlap())
        return dispatch<kernel<0, method::logarithm_with_overlap>>(this, &next, &memory);
      if (model_.n == 1) return dispatch<kernel<1, method::logarithm>>(this, &next, &memory);
      return dispatch<kernel<0, method::logarithm>>(this, &next, &memory);
    }
    if (model_.n == 1) return dispatch<kernel<1, method::inverse>>(this, &next, &memory);
    dispatch<kernel<0, method::inverse>>(this, &next, &memory);
  }

  /// For matrices of size `Fixed`, or of any size if that is 0.
  template <std::size_t Fixed, method Method>
  struct kernel {
    template <class Isa>
    static IRBASIS_INLINE void run(const dyson_sweep* sweep, block* work, lane_workspace* memory) {
      const std::size_t end = std::min(sweep->frequencies_.size(), work->first_frequency + lanes);
      for (std::size_t first = work->first_frequency; first < end; first += Isa::width)
        for (std::size_t band = 0; band < sweep->model_.bands && !work->is_singular; ++band) {
          const std::size_t count = std::min(Isa::width, end - first);
          if constexpr (Method == method::inverse)
            sweep->solve<Isa, Fixed>(*work, *memory, first, count, band);
          else
            sweep->add_logarithms<Isa, Fixed, Method == method::logarithm>(*work, *memory, first,
                                                                           count, band);
        }
    }
  };

  /// ln det(1 + (mu - h - Sigma) / i omega); with an overlap, that of S and the rest less that of
  /// S.
  template <class Isa, std::size_t Fixed, bool IsOrthogonal>
  IRBASIS_INLINE void add_logarithms(block& work, lane_workspace& memory, std::size_t first,
                                     std::size_t count, std::size_t band) const {
    using entry = lane_complex<Isa>;
    const std::size_t n = Fixed > 0 ? Fixed : model_.n;
    typename Isa::vector inverse{};  // of omega
    std::ptrdiff_t sources[Isa::width];
    for (std::size_t lane = 0; lane < Isa::width; ++lane) {
      const std::size_t f = frequencies_[first + std::min(lane, count - 1)];
      inverse[lane] = 1 / grid_.omega[f];
      sources[lane] = sigma_.start(f, band);
    }
    entry* const a = memory.matrix<Isa>(0);
    entry* const base = memory.matrix<Isa>(1);  // -Sigma
    lane_logarithms<Isa, IsOrthogonal> logarithms, of_overlap;
    for (std::size_t point = 0; point < work.points; ++point) {
      const std::size_t k = work.first_point + point;
      if (!is_local_ || point == 0) {
        load_lanes<Isa>(base, n, sigma_.data + (is_local_ ? 0 : work.sigma_starts[point]), sources,
                        sigma_.layout, -1);
        for (std::size_t i = 0; i < n && IsOrthogonal; ++i) base[i * n + i].real += mu_;
      }
      const complex* h = &model_.h[(k * model_.bands + band) * n * n];
      const complex* s = IsOrthogonal ? nullptr : &model_.overlap[k * n * n];
      for (std::size_t i = 0; i < n * n; ++i) {
        const complex level = IsOrthogonal ? h[i] : h[i] - mu_ * s[i];
        a[i].real = (base[i].imag - level.imag()) * inverse;
        a[i].imag = (level.real() - base[i].real) * inverse;
        if constexpr (!IsOrthogonal) a[i] = {a[i].real + s[i].real(), a[i].imag + s[i].imag()};
      }
      logarithms.set_weight(model_.weight(k));
      logarithms.add_determinant(a, n);
      if constexpr (!IsOrthogonal) {
        for (std::size_t i = 0; i < n * n; ++i) a[i].set(s[i].real(), s[i].imag());
        of_overlap.set_weight(model_.weight(k));
        of_overlap.add_determinant(a, n);
      }
      if (logarithms.strays() != 0) {
        work.is_singular = true;
        work.singular_point = k;
        work.singular_frequency = first + std::size_t(__builtin_ctz(logarithms.strays()));
        return;
      }
    }
    const entry sum{logarithms.sum().real - of_overlap.sum().real, logarithms.sum().imag};
    for (std::size_t lane = 0; lane < count; ++lane) {
      double* const to =
          work.data + std::ptrdiff_t(frequencies_[first + lane]) * work.to->frequency_step;
      to[0] += sum.real[lane];
      to[1] += sum.imag[lane];
    }
  }

  /// One band at `count` frequencies. The lanes beyond repeat the last one.
  template <class Isa, std::size_t Fixed>
  IRBASIS_INLINE void solve(block& work, lane_workspace& memory, std::size_t first,
                            std::size_t count, std::size_t band) const {
    using entry = lane_complex<Isa>;
    const std::size_t n = Fixed > 0 ? Fixed : model_.n;
    const destination& to = *work.to;
    const product what = to.what;
    const bool has_overlap = model_.has_overlap();
    typename Isa::vector omega{}, real_part{}, floor;
    std::ptrdiff_t sources[Isa::width], targets[Isa::width], images[Isa::width];
    for (std::size_t lane = 0; lane < Isa::width; ++lane) {
      const std::size_t f = frequencies_[first + std::min(lane, count - 1)];
      const std::ptrdiff_t shift = what > product::sum ? 0 : std::ptrdiff_t(band) * to.band_step;
      omega[lane] = grid_.omega[f];
      real_part[lane] = grid_.at(f).real();
      sources[lane] = sigma_.start(f, band);
      targets[lane] = std::ptrdiff_t(f) * to.frequency_step + shift;
      images[lane] = std::ptrdiff_t(is_mirrored_ ? grid_.mirror[f] : f) * to.frequency_step + shift;
    }
    // A pivot is at least |omega| if Sigma is causal, and is all rounding below this.
    floor = (omega * omega + real_part * real_part + mu_ * mu_) *
            (model_.largest_overlap * model_.largest_overlap);
    floor = (floor + model_.largest * model_.largest) * 1e-30 + 1e-300;

    entry* const a = memory.matrix<Isa>(0);
    entry* const base = memory.matrix<Isa>(1);  // all that does not depend on k
    entry* const sums = memory.matrix<Isa>(2);
    const auto prepare = [&](std::ptrdiff_t start) __attribute__((always_inline)) {
      load_lanes<Isa>(base, n, sigma_.data + start, sources, sigma_.layout, -1);
      for (std::size_t i = 0; i < n && !has_overlap; ++i) {
        base[i * n + i].real += real_part + mu_ * model_.charge[i];
        base[i * n + i].imag += omega;
      }
    };
    if (is_local_) prepare(0);
    for (std::size_t i = 0; i <= n * n; ++i) sums[i].set(0, 0);
    entry* const other_sums = to.other_weights != nullptr ? memory.matrix<Isa>(4) : nullptr;
    for (std::size_t i = 0; i < n * n && other_sums != nullptr; ++i) other_sums[i].set(0, 0);
    entry scalars[scalar_count] = {};
    lane_inverter<Isa> inverter(a, n, memory);
    for (std::size_t point = 0; point < work.points; ++point) {
      const std::size_t k = work.first_point + point;
      if (!is_local_) prepare(work.sigma_starts[point]);
      const complex* h = &model_.h[(k * model_.bands + band) * n * n];
      for (std::size_t i = 0; i < n * n; ++i) {
        a[i].real = base[i].real - h[i].real();
        a[i].imag = base[i].imag - h[i].imag();
      }
      if (has_overlap) add_overlap<Isa>(a, n, k, {real_part, omega}, memory.matrix<Isa>(3));
      if (const std::size_t lane = inverter.run(floor); lane < Isa::width) {
        work.is_singular = true;
        work.singular_point = k;
        work.singular_frequency = first + lane;
        return;
      }
      if (what == product::all) {
        double* const data = work.data + work.target_starts[point];
        store_lanes<Isa>(a, n, count, data, targets, to.layout);
        if (is_mirrored_)
          store_lanes<Isa>(a, n, count, data, images,
                           {to.layout.column_step, to.layout.row_step, true, false}, true);
        continue;
      }
      if (what == product::spectrum) {
        add_spectrum<Isa>(a, has_overlap ? memory.matrix<Isa>(3) : nullptr, n, band, count,
                          work.data + work.target_starts[point], targets);
        continue;
      }
      typename Isa::vector weight;
      Isa::fill(weight, model_.weight(k));
      if (what == product::sum) {
        add_scaled<Isa>(sums, a, n * n, weight);
        if (other_sums == nullptr || to.other_weights[k] == 0) continue;
        Isa::fill(weight, to.other_weights[k]);
        add_scaled<Isa>(other_sums, a, n * n, weight);
        continue;
      }
      if (what == product::energies) {
        add_energies<Isa>(scalars, a, base, h, n, omega, weight);
        continue;
      }
      if (has_overlap) multiply_lanes<Isa>(memory.matrix<Isa>(4), memory.matrix<Isa>(3), a, n);
      add_traces<Isa>(scalars, has_overlap ? memory.matrix<Isa>(4) : a, n, weight);
    }
    if (what == product::sum) add_to_lanes<Isa>(sums, n * n, count, work.data, targets);
    if (other_sums != nullptr)
      add_to_lanes<Isa>(other_sums, n * n, count, work.data + to.frequency_step / 2, targets);
    if (what > product::sum) add_to_lanes<Isa>(scalars, scalar_count, count, work.data, targets);
  }

  /// Adds -Im Tr SG / pi to that of the lower bands. `s` is null for the identity.
  template <class Isa>
  static IRBASIS_INLINE void add_spectrum(const lane_complex<Isa>* g, const lane_complex<Isa>* s,
                                          std::size_t n, std::size_t band, std::size_t count,
                                          double* data, const std::ptrdiff_t* targets) {
    lane_complex<Isa> trace{};
    for (std::size_t i = 0; i < n; ++i) {
      if (s == nullptr) trace.imag += g[i * n + i].imag;
      for (std::size_t j = 0; j < n && s != nullptr; ++j)
        trace.add_product(s[i * n + j], g[j * n + i]);
    }
    trace.imag *= -1 / pi;
    for (std::size_t lane = 0; lane < count; ++lane)
      data[targets[lane]] = (band > 0 ? data[targets[lane]] : 0) + trace.imag[lane];
  }

  /// Adds S (mu Q + z), and leaves S in `s`.
  template <class Isa>
  IRBASIS_INLINE void add_overlap(lane_complex<Isa>* a, std::size_t n, std::size_t k,
                                  const lane_complex<Isa>& z, lane_complex<Isa>* s) const {
    const complex* overlap = &model_.overlap[k * n * n];
    for (std::size_t i = 0; i < n; ++i) {
      const lane_complex<Isa> shifted{z.real + mu_ * model_.charge[i],
                                      z.imag};  // S commutes with Q
      for (std::size_t j = i * n; j < (i + 1) * n; ++j) {
        s[j].set(overlap[j].real(), overlap[j].imag());
        a[j].add_product(s[j], shifted);
      }
    }
  }

  /// Adds Tr h G, Tr Sigma G and Tr G. `base` is -Sigma, with i omega + mu unless there is an
  /// overlap.
  template <class Isa>
  IRBASIS_INLINE void add_energies(lane_complex<Isa>* sums, const lane_complex<Isa>* g,
                                   const lane_complex<Isa>* base, const complex* h, std::size_t n,
                                   const typename Isa::vector& omega,
                                   const typename Isa::vector& weight) const {
    lane_complex<Isa> traces[scalar_count] = {};
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = 0; j < n; ++j) {
        lane_complex<Isa> level, sigma;
        level.set(h[i * n + j].real(), h[i * n + j].imag());
        sigma.assign(base[i * n + j], -1);
        if (i == j && !model_.has_overlap()) sigma = {sigma.real + mu_, sigma.imag + omega};
        traces[0].add_product(level, g[j * n + i]);
        traces[1].add_product(sigma, g[j * n + i]);
        if (i == j)
          traces[2] = {traces[2].real + g[i * n + i].real, traces[2].imag + g[i * n + i].imag};
      }
    add_scaled<Isa>(sums, traces, scalar_count, weight);
  }

  /// Adds Tr Qm, Tr QmQm and Tr m.
  template <class Isa>
  IRBASIS_INLINE void add_traces(lane_complex<Isa>* sums, const lane_complex<Isa>* m, std::size_t n,
                                 const typename Isa::vector& weight) const {
    const double* charge = model_.charge.data();
    lane_complex<Isa> traces[scalar_count] = {};
    for (std::size_t i = 0; i < n; ++i) {
      traces[0].real += m[i * n + i].real * charge[i];
      traces[0].imag += m[i * n + i].imag * charge[i];
      traces[2].real += m[i * n + i].real;
      traces[2].imag += m[i * n + i].imag;
      lane_complex<Isa> row{};
      row.add_product(m[i * n + i], m[i * n + i]);
      for (std::size_t j = 0; j < i; ++j) {
        lane_complex<Isa> twice;
        twice.assign(m[i * n + j], 2 * charge[i] * charge[j]);
        row.add_product(twice, m[j * n + i]);
      }
      traces[1].real += row.real;
      traces[1].imag += row.imag;
    }
    add_scaled<Isa>(sums, traces, scalar_count, weight);
  }
};

}  // namespace irbasis::detail
