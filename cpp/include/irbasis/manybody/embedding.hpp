// A self-energy on m orbitals of N bands, at a cost of N m^2 + m^3 for each k-point and frequency.
//
// With the projectors P and z the frequency plus mu, let g_p = P (z - e)^-p P^dagger. By Woodbury's
// identity the Green's function of the orbitals, and the change of that of the bands, are
//
//     G = (1 - g_1 Sigma)^-1 g_1,   (z - e)^-1 P^dagger T P (z - e)^-1,   T = Sigma (1 - g_1
//     Sigma)^-1.
//
// So Tr G changes by Tr T g_2, and Tr G^2 by 2 Tr T g_3 + Tr (T g_2)^2. Tr e G follows from
// (z - e - P^dagger Sigma P) G = 1. The library modest of TRIQS takes the same way.
//
// All g_p at all frequencies are one real matrix product: of the elements of p p^dagger for each
// band's column p, with the powers of its 1 / (z - e).
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "../numeric/lane_logarithms.hpp"
#include "../numeric/product.hpp"
#include "resonance.hpp"
#include "sweep.hpp"

namespace irbasis::detail {

class embedded_sweep final : public sweep {
 public:
  using sweep::sweep;

 private:
  /// Of one thread. The frequencies are padded to whole vectors, with the last one.
  struct workspace {
    workspace(const embedded_sweep& of, const destination& to_)
        : to(to_),
          m(of.model_.side()),
          width(padded(of.frequencies_.size())),
          powers(to.what == product::traces                                     ? 3
                 : to.what == product::energies || to.what == product::spectrum ? 2
                                                                                : 1),
          size(to.what <= product::sum          ? m * m
               : to.what == product::logarithms ? 1
                                                : scalar_count),
          dyads(m * m, of.model_.bands),
          resolvents(of.model_.bands, 2 * powers * width),
          projected(m * m, 2 * powers * width),
          sigmas(1, 2 * width * (m * m + 1)),
          sums(2, 2 * width * size),
          of_bands(2, width),
          matrices(m, 4) {
      for (std::size_t i = 0; i < width; ++i) {
        const std::size_t f = of.frequencies_[std::min(i, of.frequencies_.size() - 1)];
        omega.push_back(of.grid_.omega[f]);
        real_parts.push_back(of.grid_.at(f).real());
        sources.push_back(of.sigma_.start(f, 0));
        targets.push_back(std::ptrdiff_t(f) * to.frequency_step);
        images.push_back(std::ptrdiff_t(of.is_mirrored_ ? of.grid_.mirror[f] : f) *
                         to.frequency_step);
      }
    }

    const destination& to;
    std::size_t m, width, powers, size;
    matrix dyads;       // as [element][band]: real parts on and above the diagonal, imaginary below
    matrix resolvents;  // as [band][power][real or imaginary][frequency]
    matrix projected;   // their product
    matrix sigmas;      // lanes: for each vector of frequencies a matrix and one number
    matrix sums;        // lanes: for each vector of frequencies `size` numbers, for both weights
    matrix of_bands;    // off the mesh: Im Tr (z - e)^-1, and the largest |p|^4 / |z - e|^2
    lane_workspace matrices;
    std::vector<double> omega, real_parts;
    std::vector<std::ptrdiff_t> sources, targets, images;
    bool has_sigma = false;
    std::size_t failed = ~std::size_t(0);  // the place in `omega`
  };

  /// One k-point; or, with `is_end`, the sums of a run.
  struct task {
    std::size_t k;
    std::ptrdiff_t sigma_start;
    double* data;
    bool is_end;
  };

  void run(const destination& to) const override {
    const std::size_t m = model_.side();
    const double work =
        0.1 * double(model_.count * frequencies_.size() * m * m) * double(model_.bands + 6 * m);
    std::vector<std::optional<workspace>> memory(threads_for(runs(), work));
    run_tasks(runs(), memory.size(), [&](std::size_t r, std::size_t thread) {
      if (!memory[thread]) memory[thread].emplace(*this, to);
      workspace& own = *memory[thread];
      const std::size_t first = model_.count * r / runs();
      const std::size_t end = model_.count * (r + 1) / runs();
      if (first == end) return;
      const bool writes_all = to.is_at_each_point();
      odometer sigma_position(model_.points, sigma_.point_steps, first);
      odometer position(model_.points, writes_all ? to.point_steps : sigma_.point_steps, first);
      for (std::size_t k = first; k < end; ++k) {
        double* const data =
            to.data + (writes_all ? position.next()
                                  : std::ptrdiff_t(r * grid_.omega.size()) * to.frequency_step);
        const task next{k, sigma_position.next(), data, k + 1 == end};
        dispatch<kernel>(this, &next, &own);
        if (own.failed < own.width)
          fail_at(k, {own.real_parts[own.failed], own.omega[own.failed]}, to.what);
        if (k % 16 == 0) poll_interrupt();
      }
    });
  }

  struct kernel {
    template <class Isa>
    static IRBASIS_INLINE void run(const embedded_sweep* sweep, const task* next, workspace* own) {
      sweep->project<Isa>(next->k, *own);
      for (std::size_t first = 0; first < sweep->frequencies_.size(); first += Isa::width) {
        const std::size_t lane = sweep->solve<Isa>(*next, *own, first);
        if (lane < Isa::width) own->failed = first + lane;
      }
      own->has_sigma = sweep->is_local_;
    }
  };

  template <class Isa>
  IRBASIS_INLINE void project(std::size_t k, workspace& own) const {
    using vector = typename Isa::vector;
    const projection& p = *model_.projected;
    for (std::size_t i = 0; i < own.m; ++i)
      for (std::size_t j = i; j < own.m; ++j)
        for (std::size_t b = 0; b < model_.bands; b += Isa::width) {
          lane_complex<Isa> left, right;
          load_vector(left.real, p.real_parts(k, i) + b);
          load_vector(left.imag, p.imaginary_parts(k, i) + b);
          load_vector(right.real, p.real_parts(k, j) + b);
          load_vector(right.imag, p.imaginary_parts(k, j) + b);
          store_vector(own.dyads.row(j * own.m + i) + b,
                       left.imag * right.real - left.real * right.imag);
          store_vector(own.dyads.row(i * own.m + j) + b,
                       left.real * right.real + left.imag * right.imag);
        }
    const bool is_matsubara = grid_.is_matsubara();
    if (!is_matsubara) std::fill_n(own.of_bands.row(0), 2 * own.of_bands.stride(), 0.0);
    for (std::size_t b = 0; b < model_.bands; ++b) {
      const double energy = model_.h[k * model_.bands + b].real();
      const double shift = energy == absent_band ? 0 : mu_ - energy;
      const double coupling = is_matsubara ? 0 : p.weight(k, b);
      for (std::size_t f = 0; f < own.width; f += Isa::width) {
        vector omega, level;
        load_vector(omega, &own.omega[f]);
        load_vector(level, &own.real_parts[f]);
        level += shift;
        const vector scale = 1.0 / (omega * omega + level * level + resonance::least_square);
        const lane_complex<Isa> resolvent{level * scale, -omega * scale};
        if (!is_matsubara && energy != absent_band) {
          vector trace, closest;
          load_vector(trace, own.of_bands.row(0) + f);
          load_vector(closest, own.of_bands.row(1) + f);
          Isa::raise_to(closest, scale * (coupling * coupling));
          store_vector(own.of_bands.row(0) + f, trace + resolvent.imag);
          store_vector(own.of_bands.row(1) + f, closest);
        }
        lane_complex<Isa> power = resolvent;
        for (std::size_t order = 0;; ++order) {
          store_vector(own.resolvents.row(b) + 2 * order * own.width + f, power.real);
          store_vector(own.resolvents.row(b) + (2 * order + 1) * own.width + f, power.imag);
          if (order + 1 == own.powers) break;
          lane_complex<Isa> next{};
          next.add_product(power, resolvent);
          power.assign(next);
        }
      }
    }
    const matrix_view left = own.dyads.view();
    const even_rows right{own.resolvents.row(0), own.resolvents.stride()};
    product_kernel::run<Isa>(&left, &right, own.resolvents.columns(), own.projected.row(0),
                             own.projected.stride());
  }

  /// Writes g_power, at the vector of frequencies from `first` on.
  template <class Isa>
  static IRBASIS_INLINE void take(lane_complex<Isa>* g, const workspace& own, std::size_t power,
                                  std::size_t first) {
    const std::size_t m = own.m;
    const std::size_t column = 2 * (power - 1) * own.width + first;
    for (std::size_t i = 0; i < m; ++i)
      for (std::size_t j = i; j < m; ++j) {
        lane_complex<Isa> x, y{};  // the elements (i, j) and (j, i) are x + i y and x - i y
        load_vector(x.real, own.projected.row(i * m + j) + column);
        load_vector(x.imag, own.projected.row(i * m + j) + column + own.width);
        if (i < j) load_vector(y.real, own.projected.row(j * m + i) + column);
        if (i < j) load_vector(y.imag, own.projected.row(j * m + i) + column + own.width);
        g[i * m + j] = {x.real - y.imag, x.imag + y.real};
        g[j * m + i] = {x.real + y.imag, x.imag - y.real};
      }
  }

  /// sum += factor Tr a b
  template <class Isa>
  static IRBASIS_INLINE void add_trace(lane_complex<Isa>& sum, double factor,
                                       const lane_complex<Isa>* a, const lane_complex<Isa>* b,
                                       std::size_t m) {
    lane_complex<Isa> trace{};
    for (std::size_t i = 0; i < m; ++i)
      for (std::size_t j = 0; j < m; ++j) trace.add_product(a[i * m + j], b[j * m + i]);
    sum = {sum.real + trace.real * factor, sum.imag + trace.imag * factor};
  }

  /// Gives a lane that has failed, or a number beyond the lanes.
  template <class Isa>
  IRBASIS_INLINE std::size_t solve(const task& next, workspace& own, std::size_t first) const {
    using entry = lane_complex<Isa>;
    const std::size_t m = own.m;
    const product what = own.to.what;
    const std::size_t count = std::min(Isa::width, frequencies_.size() - first);
    entry* const minus_sigma =
        reinterpret_cast<entry*>(own.sigmas.row(0)) + first / Isa::width * (m * m + 1);
    entry* const sums = reinterpret_cast<entry*>(own.sums.row(0)) + first / Isa::width * own.size;
    typename Isa::vector omega, weight;
    load_vector(omega, &own.omega[first]);
    Isa::fill(weight, model_.weight(next.k));
    if (!own.has_sigma)
      load_lanes<Isa>(minus_sigma, m, sigma_.data + next.sigma_start, &own.sources[first],
                      sigma_.layout, -1);
    entry* const g = own.matrices.matrix<Isa>(0);
    entry* const inverse = own.matrices.matrix<Isa>(1);
    entry* const green = own.matrices.matrix<Isa>(2);
    take<Isa>(g, own, 1, first);
    if (what == product::logarithms) {
      entry logarithm{};
      if (const std::size_t lane = find_logarithm<Isa>(logarithm, minus_sigma, omega, own);
          lane < Isa::width)
        return lane;
      add_scaled<Isa>(sums, &logarithm, 1, weight);
    } else {
      const unsigned resonant =
          grid_.is_matsubara() ? 0 : clear_resonant<Isa>(g, minus_sigma, own, first);
      multiply_lanes<Isa>(inverse, g, minus_sigma, m, 1);
      if (const std::size_t lane = invert<Isa>(inverse, own); lane < Isa::width) return lane;
      entry trace{};
      if (what == product::spectrum) {
        multiply_lanes<Isa>(green, minus_sigma, inverse, m);
        take<Isa>(g, own, 2, first);
        load_vector(trace.imag, own.of_bands.row(0) + first);
        add_trace<Isa>(trace, -1, green, g, m);
      } else {
        multiply_lanes<Isa>(green, inverse, g, m);
      }
      for (std::size_t lane = 0; lane < count && resonant != 0; ++lane) {
        if ((resonant >> lane & 1U) == 0) continue;
        const resonance exact(model_, next.k, grid_.at(first + lane) + mu_, sigma_,
                              next.sigma_start + own.sources[first + lane]);
        if (exact.is_singular) return lane;
        trace.imag[lane] = exact.trace.imag();
        for (std::size_t i = 0; i < m * m; ++i) {
          green[i].real[lane] = exact.green[i].real();
          green[i].imag[lane] = exact.green[i].imag();
        }
      }
      if (what == product::spectrum) {
        for (std::size_t lane = 0; lane < count; ++lane)
          next.data[own.targets[first + lane]] = -trace.imag[lane] / pi;
        return Isa::width;
      }
    }
    if (what == product::all) {
      const matrix_layout& layout = own.to.layout;
      store_lanes<Isa>(green, m, count, next.data, &own.targets[first], layout);
      if (is_mirrored_)
        store_lanes<Isa>(green, m, count, next.data, &own.images[first],
                         {layout.column_step, layout.row_step, true, false}, true);
      return Isa::width;
    }
    if (what == product::sum) add_scaled<Isa>(sums, green, m * m, weight);
    if (what == product::traces || what == product::energies)
      add_traces<Isa>(sums, minus_sigma, omega, weight, own, first);
    if (next.is_end) hand_over<Isa>(sums, count, next.data, own, first);
    if (own.to.other_weights != nullptr) {
      entry* const others =
          reinterpret_cast<entry*>(own.sums.row(1)) + first / Isa::width * own.size;
      Isa::fill(weight, own.to.other_weights[next.k]);
      add_scaled<Isa>(others, green, m * m, weight);
      if (next.is_end)
        hand_over<Isa>(others, count, next.data + own.to.frequency_step / 2, own, first);
    }
    return Isa::width;
  }

  /// Adds the sums of a run to `data`, and clears them for the next.
  template <class Isa>
  static IRBASIS_INLINE void hand_over(lane_complex<Isa>* sums, std::size_t count, double* data,
                                       const workspace& own, std::size_t first) {
    add_to_lanes<Isa>(sums, own.size, count, data, &own.targets[first]);
    for (std::size_t i = 0; i < own.size; ++i) sums[i].set(0, 0);
  }

  /// One bit for each lane that must be left to `resonance`. Its g is set to zero.
  template <class Isa>
  static IRBASIS_INLINE unsigned clear_resonant(lane_complex<Isa>* g,
                                                const lane_complex<Isa>* sigma,
                                                const workspace& own, std::size_t first) {
    typename Isa::vector size, square, closest, limit;
    Isa::fill(size, std::sqrt(resonance::least_square));  // so that z = e counts even at Sigma = 0
    for (std::size_t i = 0; i < own.m * own.m; ++i) {
      sigma[i].square_modulus(square);
      size += square;
    }
    load_vector(closest, own.of_bands.row(1) + first);
    Isa::fill(limit, resonance::most_ratio * resonance::most_ratio);
    const unsigned resonant = Isa::less(limit, size * closest);
    for (std::size_t lane = 0; lane < Isa::width && resonant != 0; ++lane)
      for (std::size_t i = 0; i < own.m * own.m && (resonant >> lane & 1U) != 0; ++i) {
        g[i].real[lane] = 0;
        g[i].imag[lane] = 0;
      }
    return resonant;
  }

  template <class Isa>
  static IRBASIS_INLINE std::size_t invert(lane_complex<Isa>* a, workspace& own) {
    typename Isa::vector floor;  // the square of a pivot that is all rounding
    Isa::fill(floor, 1e-60);
    return lane_inverter<Isa>(a, own.m, own.matrices).run(floor);
  }

  /// The matrices of the workspace hold g_1, (1 - g_1 Sigma)^-1 and G.
  template <class Isa>
  IRBASIS_INLINE void add_traces(lane_complex<Isa>* sums, const lane_complex<Isa>* minus_sigma,
                                 const typename Isa::vector& omega,
                                 const typename Isa::vector& weight, workspace& own,
                                 std::size_t first) const {
    using entry = lane_complex<Isa>;
    const std::size_t m = own.m;
    entry* const g = own.matrices.matrix<Isa>(0);
    entry* const spare = own.matrices.matrix<Isa>(1);
    const entry* const green = own.matrices.matrix<Isa>(2);
    entry* const minus_t = own.matrices.matrix<Isa>(3);
    multiply_lanes<Isa>(minus_t, minus_sigma, spare, m);
    take<Isa>(g, own, 2, first);
    entry traces[scalar_count] = {};
    add_trace<Isa>(traces[0], -1, minus_t, g, m);
    for (std::size_t i = 0; i < m; ++i)
      traces[2] = {traces[2].real + green[i * m + i].real, traces[2].imag + green[i * m + i].imag};
    if (own.to.what == product::traces) {
      multiply_lanes<Isa>(spare, minus_t, g, m);
      add_trace<Isa>(traces[1], 1, spare, spare, m);
      take<Isa>(g, own, 3, first);
      add_trace<Isa>(traces[1], -2, minus_t, g, m);
    } else {
      add_trace<Isa>(traces[1], -1, minus_sigma, green, m);
      const entry change = traces[0];
      traces[0].assign(traces[1], -1);
      traces[0].add_product(change, {omega * 0 + mu_, omega});
    }
    add_scaled<Isa>(sums, traces, scalar_count, weight);
  }

  /// ln det(1 + A B), with A = i omega g_1 and B = -Sigma / i omega. Both have a Hermitian part
  /// that is not negative, but their product need not, and either may be singular. With c = 1 / (2
  /// |P|^2),
  ///
  ///     1 + A B = (1 - c A) ((B + c)^-1 + A (1 - c A)^-1) (B + c),
  ///
  /// and each of these factors has a positive one. `minus_sigma` becomes (B + c)^-1 and its
  /// logarithm.
  template <class Isa>
  IRBASIS_INLINE std::size_t find_logarithm(lane_complex<Isa>& logarithm,
                                            lane_complex<Isa>* minus_sigma,
                                            const typename Isa::vector& omega,
                                            workspace& own) const {
    using entry = lane_complex<Isa>;
    const std::size_t m = own.m;
    const double c = 1 / (2 * std::max(model_.projected->largest_norm, 1e-100));
    entry* const a = own.matrices.matrix<Isa>(0);
    entry* const copy = own.matrices.matrix<Isa>(1);
    // All is scaled by c, so that each factor is the identity far out, up to the norm of P.
    if (!own.has_sigma) {
      const typename Isa::vector scale = 1.0 / (omega * c);
      for (std::size_t i = 0; i < m * m; ++i)
        copy[i] = minus_sigma[i] = {minus_sigma[i].imag * scale + (i % (m + 1) == 0 ? 1.0 : 0.0),
                                    -minus_sigma[i].real * scale};
      lane_logarithms<Isa, false> of_sigma;
      of_sigma.add_determinant(copy, m);
      if (of_sigma.strays() != 0) return std::size_t(__builtin_ctz(of_sigma.strays()));
      minus_sigma[m * m] = of_sigma.sum();
      if (const std::size_t lane = invert<Isa>(minus_sigma, own); lane < Isa::width) return lane;
    }
    for (std::size_t i = 0; i < m * m; ++i)
      a[i] = {a[i].imag * (omega * c), -a[i].real * (omega * c)};
    for (std::size_t i = 0; i < m; ++i) a[i * m + i].real += 1;
    for (std::size_t i = 0; i < m * m; ++i) copy[i].assign(a[i]);
    lane_logarithms<Isa, false> logarithms;
    logarithms.add_determinant(copy, m);
    invert<Isa>(a, own);  // which is within 1/2 of the identity
    for (std::size_t i = 0; i < m; ++i) a[i * m + i].real -= 1;
    for (std::size_t i = 0; i < m * m; ++i)
      a[i] = {a[i].real + minus_sigma[i].real, a[i].imag + minus_sigma[i].imag};
    logarithms.add_determinant(a, m);
    if (logarithms.strays() != 0) return std::size_t(__builtin_ctz(logarithms.strays()));
    logarithm = {logarithms.sum().real + minus_sigma[m * m].real,
                 logarithms.sum().imag + minus_sigma[m * m].imag};
    return Isa::width;
  }
};

}  // namespace irbasis::detail
