// The basis in physical units.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "../basis/basis.hpp"
#include "../core/warnings.hpp"
#include "cutoff.hpp"
#include "overlaps.hpp"
#include "physical_functions.hpp"
#include "projection.hpp"
#include "series.hpp"

namespace irbasis {

class finite_temp_basis;

/// What `finite_temp_basis::truncated` keeps: S_l / S_0 >= eps, and at most `size` functions.
struct truncation {
  std::optional<double> eps;
  std::optional<std::int64_t> size;
};

namespace detail {

inline const physical_functions& functions_of(const finite_temp_basis& b);

/// beta wmax, less the rounding that wmax = Lambda / beta left in it, so that every beta finds the
/// same decomposition.
inline double product_Lambda(double beta, double wmax) {
  const double Lambda = checked_Lambda(beta * wmax, "Lambda = beta * wmax");
  const double scale = std::pow(10.0, 11 - std::floor(std::log10(Lambda)));
  const double round = opaque(std::round(Lambda * scale)) / opaque(scale);
  return std::abs(round - Lambda) <= 4e-16 * Lambda ? round : Lambda;
}

/// The regularized kernel weighs a mode by its energy. So one within a temperature of zero has a
/// relative error of Lambda eps or more, where the logistic kernel has a few eps.
inline void warn_of_soft_modes(const physical_functions& functions) {
  const double Lambda = functions.data->Lambda;
  if (functions.is_logistic() || Lambda < 1e3 || Lambda * functions.eps < 0.99e-5) return;
  warn("soft_modes", "the regularized kernel at Lambda = ", to_text(Lambda, 3),
       " and eps = ", to_text(functions.eps, 3),
       " gets bosonic modes of low energy, and a constant in tau, wrong by Lambda * eps = ",
       to_text(Lambda * functions.eps, 1), " or more; give kernel = 'logistic', or a smaller eps");
}

template <class F>
using if_scalar_function =
    std::enable_if_t<std::is_convertible_v<std::invoke_result_t<const F&, double>, complex>, int>;

/// Asked only of what takes no double: a generic lambda would not survive the question.
template <class F>
using if_batch_function = std::enable_if_t<!std::is_invocable_v<const F&, double>, int>;

/// The real or complex coefficients that `project(batch_function)` gives for a scalar function.
template <class F, class Project>
auto project_scalar(const F& f, const Project& project) {
  const array<complex> gl = project([&](const std::vector<double>& x) {
    array<complex> values(shape_type{x.size()});
    for (std::size_t i = 0; i < x.size(); ++i) values[i] = f(x[i]);
    return values;
  });
  constexpr bool is_complex = is_complex_v<std::invoke_result_t<const F&, double>>;
  return collect<std::conditional_t<is_complex, complex, double>>(
      [&](const output& out) { deliver(gl, is_complex, out); });
}

}  // namespace detail

/// K(tau, omega) = sum_l U_l(tau) S_l V_l(omega) for one beta and wmax. Immutable, cheap to copy
/// and safe to share between threads.
///
/// tau lies in [-beta, beta]: negative tau follows the (anti)periodicity, 0.0 is 0+, -0.0 is 0- and
/// beta is beta-. Data have l on `axis`. Each function that returns an array has a twin that fills
/// an `output`.
class finite_temp_basis {
 public:
  /// An empty basis, to be assigned to.
  finite_temp_basis() = default;

  /// `kernel` is "logistic" or, for bosons alone, "regularized", which is their default.
  finite_temp_basis(particle_statistics statistics, double beta, double wmax,
                    double eps = default_eps, const std::string& kernel = "") {
    const int zeta = statistics.zeta();
    if (!kernel.empty() && kernel != "logistic" && (kernel != "regularized" || zeta == 1))
      detail::fail("kernel = '", kernel, "' must be 'logistic' or, for bosons, 'regularized'");
    beta = detail::checked_positive("beta", beta);
    wmax = detail::checked_positive("wmax", wmax);
    const double Lambda = detail::product_Lambda(beta, wmax);
    const detail::shared_data data = detail::cached_data(
        kernel == "logistic" ? detail::kernel::logistic() : detail::kernel::native_to(zeta), Lambda,
        detail::checked_eps(eps));
    *this = finite_temp_basis({data, zeta, beta, wmax, eps, data->terms.size, {}});
    detail::warn_of_soft_modes(functions());
  }

  explicit finite_temp_basis(detail::physical_functions functions)
      : functions_(std::make_shared<const detail::physical_functions>(std::move(functions))) {}

  /// With wmax = Lambda / beta, and no new decomposition. `statistics` = "B" with a fermionic `b`
  /// gives bosons on the logistic kernel.
  static finite_temp_basis from_basis(const basis& b, double beta,
                                      particle_statistics statistics = {}) {
    const detail::shared_data& data = detail::data_of(b);
    const int zeta = statistics.is_given() ? statistics.zeta() : data->kernel.native_zeta();
    if (!data->kernel.serves(zeta))
      detail::fail("statistics = 'F' needs the logistic kernel, but b has statistics 'B'");
    beta = detail::checked_positive("beta", beta);
    const double wmax = detail::checked_positive("wmax", data->Lambda / beta);
    detail::physical_functions functions{data, zeta, beta, wmax, data->eps, data->terms.size, {}};
    detail::warn_of_soft_modes(functions);
    return finite_temp_basis(std::move(functions));
  }

  /// The number of functions, with any added ones.
  std::size_t size() const { return functions().size(); }
  /// The inverse temperature.
  double beta() const { return functions().beta; }
  /// The spectrum must lie within this of zero.
  double wmax() const { return functions().wmax; }
  /// beta wmax.
  double Lambda() const { return functions().data->Lambda; }
  /// Functions with S_l / S_0 below this are left out.
  double eps() const { return functions().eps; }
  /// "F" or "B".
  std::string statistics() const { return detail::statistics_name(functions().zeta); }
  /// "logistic" or "regularized".
  std::string kernel() const { return functions().data->kernel.name(); }
  /// The extra functions, which come first in G_l.
  std::vector<std::string> augmentations() const {
    std::vector<std::string> names;
    for (const detail::augmentation kind : functions().extras)
      names.emplace_back(detail::augmentation_names[std::size_t(kind)]);
    return names;
  }

  /// An extra function has no singular value, and takes S_0.
  std::vector<double> S() const {
    std::vector<double> values(size());
    for (std::size_t j = 0; j < values.size(); ++j) values[j] = functions().S(j);
    return values;
  }

  /// Every function, as the last axis.
  array<double> U(const reals& tau) const {
    return detail::collect<double>([&](const output& out) { U(tau, out); });
  }
  /// V_l(omega) for every l, as the last axis.
  array<double> V(const reals& omega) const {
    return detail::collect<double>([&](const output& out) { V(omega, out); });
  }
  /// The transforms of U_l at the Matsubara indices n, with l as the last axis.
  array<complex> Uhat(const integers& n) const {
    return detail::collect<complex>([&](const output& out) { Uhat(n, out); });
  }
  void U(const reals& tau, const output& out) const {
    functions().U(tau.begin(), tau.size(), open<double>(out, tau.shape()), size());
  }
  void V(const reals& omega, const output& out) const {
    functions().V("omega", omega.begin(), omega.size(), open<double>(out, omega.shape()), size());
  }
  void Uhat(const integers& n, const output& out) const {
    functions().Uhat(n.begin(), n.size(), open<complex>(out, n.shape()));
  }
  /// These fill `size()` values. They allocate nothing, but for the first use of an octave of n.
  void U(double tau, double* out) const { functions().U(tau, out); }
  void V(double omega, double* out) const { functions().V("omega", &omega, 1, out, size()); }
  void Uhat(detail::whole n, complex* out) const {
    const std::int64_t index = n;
    functions().Uhat(&index, 1, out);
  }

  /// G_l = -S_l times the integral of rho V_l over the window, adaptively. `points` lists kinks,
  /// band edges and narrow peaks. For bosons rho is A / omega, or A / tanh(beta omega / 2) on the
  /// logistic kernel.
  template <class F, detail::if_scalar_function<F> = 0>
  auto from_spectrum(const F& rho, const reals& points = std::vector<double>()) const {
    return detail::project_scalar(
        rho, [&](const batch_function& f) { return from_spectrum(f, points); });
  }
  /// The same, for what converts to a `batch_function`.
  template <class F, detail::if_batch_function<F> = 0>
  array<complex> from_spectrum(const F& rho, const reals& points = std::vector<double>()) const {
    return detail::spectrum_quadrature(functions(), batch_function(rho), points).integrate();
  }

  /// G_l of G(i omega_n) = sum_p weights_p / (i omega_n - positions_p). Further axes of `weights`
  /// are components.
  template <class Data = std::vector<double>>
  array<typename Data::value_type> from_poles(const reals& positions, const Data& weights) const {
    return detail::collect<typename Data::value_type>(
        [&](const output& out) { from_poles(positions, weights, out); });
  }
  void from_poles(const reals& positions, const input& weights, const output& out) const {
    detail::project_poles(functions(), positions, weights, out);
  }

  /// G_l = the integral of g U_l, by Gauss-Legendre quadrature on each piece of U_l.
  template <class F, detail::if_scalar_function<F> = 0>
  auto from_function(const F& g) const {
    return detail::project_scalar(g, [&](const batch_function& f) { return from_function(f); });
  }
  template <class F, detail::if_batch_function<F> = 0>
  array<complex> from_function(const F& g) const {
    return detail::project_function(functions(), g);
  }

  /// G(tau). The axes of `tau` take the place of `axis`. Many points cost O(1) each in the size.
  template <class Data>
  array<typename Data::value_type> at_tau(const Data& gl, const reals& tau, int axis = 0) const {
    return detail::collect<typename Data::value_type>(
        [&](const output& out) { at_tau(gl, tau, out, axis); });
  }
  void at_tau(const input& gl, const reals& tau, const output& out, int axis = 0) const {
    detail::sum_at_tau(functions(), gl, tau, out, axis);
  }

  /// G(i omega_n).
  array<complex> at_matsubara(const input& gl, const integers& n, int axis = 0) const {
    return detail::collect<complex>([&](const output& out) { at_matsubara(gl, n, out, axis); });
  }
  void at_matsubara(const input& gl, const integers& n, const output& out, int axis = 0) const {
    detail::sum_at_matsubara(functions(), gl, n, out, axis);
  }

  /// The first `count` coefficients in G(tau) = sum_l sqrt(2l + 1) P_l(2 tau / beta - 1) c_l /
  /// beta, which is TRIQS's normalisation.
  template <class Data>
  array<typename Data::value_type> to_legendre(const Data& gl, detail::whole count,
                                               int axis = 0) const {
    return detail::collect<typename Data::value_type>(
        [&](const output& out) { to_legendre(gl, count, out, axis); });
  }
  void to_legendre(const input& gl, detail::whole count, const output& out, int axis = 0) const {
    const detail::matrix overlaps =
        detail::legendre_overlaps(functions(), detail::checked_legendre_count("count", count));
    detail::apply_matrix("gl", "basis functions", overlaps.view(), gl, out, axis);
  }

  /// G_l of that series. It warns unless the coefficients have decayed; noisy ones need `fit`.
  template <class Data>
  array<typename Data::value_type> from_legendre(const Data& coefficients, int axis = 0) const {
    return detail::collect<typename Data::value_type>(
        [&](const output& out) { from_legendre(coefficients, out, axis); });
  }
  void from_legendre(const input& coefficients, const output& out, int axis = 0) const {
    detail::from_legendre(functions(), coefficients, out, axis);
  }

  /// Whether G_l decays as S_l does. If not, the spectrum may reach beyond wmax.
  cutoff_check check_cutoff(const input& gl, int axis = 0) const {
    return detail::check_cutoff(functions(), gl, axis);
  }

  /// Fewer functions, from the same decomposition. `size` counts the extra functions too.
  finite_temp_basis truncated(const truncation& keep) const {
    detail::physical_functions fewer = functions();
    const std::vector<double>& s = fewer.data->terms.s;
    const auto extra = std::int64_t(fewer.extras.size());
    if (!keep.eps && !keep.size) detail::fail("truncated needs eps or size");
    if (keep.eps) {
      if (detail::checked_eps(*keep.eps) < eps())
        detail::fail("eps = ", *keep.eps, " is below the eps = ", eps(),
                     " of the basis; build a new one");
      fewer.eps = *keep.eps;
      while (s[fewer.plain - 1] / s[0] < fewer.eps) --fewer.plain;
    }
    if (keep.size && (*keep.size <= extra || *keep.size > std::int64_t(size())))
      detail::fail("size = ", *keep.size, " is outside [", extra + 1, ", ", size(), "]");
    if (keep.size && std::size_t(*keep.size - extra) < fewer.plain) {
      fewer.plain = std::size_t(*keep.size - extra);
      fewer.eps = std::min(s[fewer.plain - 1] / s[0], 1 - 1e-15);
    }
    detail::warn_of_soft_modes(fewer);
    return finite_temp_basis(std::move(fewer));
  }
  finite_temp_basis truncated(double eps) const { return truncated(truncation{eps, {}}); }

  /// With every plain function that the generator resolves, down to S_l / S_0 = 1e-19. Those below
  /// 1e-16 serve to tell what a cut leaves out, and where to sample.
  finite_temp_basis extended() const {
    detail::physical_functions all = functions();
    all.data = detail::cached_data(all.data->kernel, Lambda(), detail::smallest_ratio);
    all.plain = all.data->terms.size;
    all.eps = limits::min_eps;
    return finite_temp_basis(std::move(all));
  }

  /// The decomposition that this scales, with its derivatives and its knots. It is not truncated.
  basis dimensionless() const { return basis(functions().data); }

  /// The last n >= 0 before each sign change of the first plain Uhat_l that is left out and is even
  /// for fermions or odd for bosons, and for bosons n = 0. They are the default points of
  /// sparse-ir. Those of `matsubara_sampling` are rounded, so that no processor can choose others.
  std::vector<std::int64_t> sign_changes() const {
    const int zeta = functions().zeta;
    const std::size_t l = functions().plain + (int(functions().plain % 2) == zeta ? 1 : 0);
    const detail::shared_data guide = detail::data_with_function(functions().data, l);
    const detail::fourier_transform& transform = guide->fourier[std::size_t(zeta)];
    return detail::matsubara_profile(transform, zeta, l, 256).exact_sign_changes(transform);
  }

  /// With one more function, after the other extra ones and before l = 0: "matsubara_constant"
  /// (1 at every n), "tau_constant" (1 / sqrt(beta)) or "tau_linear" (sqrt(3 / beta) (2 tau / beta
  /// - 1)).
  finite_temp_basis augmented(const std::string& kind) const {
    detail::physical_functions more = functions();
    if (more.has(detail::augmentation_of(kind)))
      detail::fail("kind = '", kind, "' is in the basis already");
    more.extras.push_back(detail::augmentation_of(kind));
    return finite_temp_basis(std::move(more));
  }

  /// The same functions at another beta and the same Lambda, with no new decomposition.
  finite_temp_basis rescaled(double beta) const {
    detail::physical_functions other = functions();
    other.beta = detail::checked_positive("beta", beta);
    other.wmax = detail::checked_positive("wmax", Lambda() / beta);
    return finite_temp_basis(std::move(other));
  }

 private:
  friend const detail::physical_functions& detail::functions_of(const finite_temp_basis& b);

  const detail::physical_functions& functions() const { return detail::functions_of(*this); }

  template <class T>
  T* open(const output& out, const shape_type& points) const {
    return out.open_contiguous<T>(detail::concatenate(points, {size()}));
  }

  std::shared_ptr<const detail::physical_functions> functions_;
};

inline const detail::physical_functions& detail::functions_of(const finite_temp_basis& b) {
  if (!b.functions_) fail("the basis is empty; assign a finite_temp_basis to it first");
  return *b.functions_;
}

namespace detail {

inline std::string describe(const finite_temp_basis& b) {
  std::string text = join("'", b.statistics(), "', beta=", b.beta(), ", wmax=", b.wmax(),
                          ", size=", b.size(), ", kernel='", b.kernel(), "'");
  for (const std::string& name : b.augmentations()) text += ", +" + name;
  return text;
}

inline void require_same_basis(const char* name, const finite_temp_basis& found,
                               const finite_temp_basis& expected) {
  if (&functions_of(found) == &functions_of(expected)) return;
  const partition& theirs = functions_of(found).data->terms.u.pieces();
  const partition& ours = functions_of(expected).data->terms.u.pieces();
  if (describe(found) != describe(expected) || theirs.knots() != ours.knots())
    fail(name, " has the basis (", describe(found), ") on ", theirs.size(), " sections, where (",
         describe(expected), ") on ", ours.size(), " is expected");
}

}  // namespace detail
}  // namespace irbasis
