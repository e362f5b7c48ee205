// The dimensionless basis, with the interface of irbasis 1.x and 2.x.
#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "../core/checks.hpp"
#include "../core/statistics.hpp"
#include "../piecewise/zeros.hpp"
#include "basis_data.hpp"
#include "functions.hpp"

namespace irbasis {

class basis;

namespace detail {
inline const shared_data& data_of(const basis& b);
/// Defined with the HDF5 back end, in the layer above.
template <class Unused>
shared_data read_named_group(const std::string& file_name, const std::string& prefix);
}  // namespace detail

/// The expansion k(x, y) = sum_l s_l u_l(x) v_l(y) on [-1, 1]^2. Immutable, cheap to copy and safe
/// to share between threads. A negative l counts from the end.
class basis {
 public:
  /// An empty basis, to be assigned to.
  basis() = default;
  /// Reads the group `prefix` of a database. Needs HDF5.
  template <class Unused = void>
  basis(const std::string& file_name, const std::string& prefix = "")
      : data_(detail::read_named_group<Unused>(file_name, prefix)) {}
  explicit basis(detail::shared_data data) : data_(std::move(data)) {}

  /// "F" for the logistic kernel, "B" for the regularized Bose kernel.
  std::string statistics() const { return detail::statistics_name(data().kernel.native_zeta()); }
  /// The cutoff, beta wmax.
  double Lambda() const { return data().Lambda; }
  /// Every l with s_l / s_0 >= eps is kept.
  double eps() const { return data().eps; }
  /// The number of functions.
  int dim() const { return int(data().terms.size); }

  /// The singular values s_l, in decreasing order.
  std::vector<double> sl() const {
    return {data().terms.s.begin(), data().terms.s.begin() + dim()};
  }
  double sl(detail::whole l) const {
    return data().terms.s[detail::checked_index("l", l, data().terms.size)];
  }

  double ulx(detail::whole l, double x) const { return u().one(l, x, 0); }
  /// v_l(y), for y in [-1, 1].
  double vly(detail::whole l, double y) const { return v().one(l, y, 0); }
  /// A derivative. Each order costs two to three digits, and orders above 15 give zero.
  double d_ulx(detail::whole l, double x, detail::whole order) const {
    return u().one(l, x, order);
  }
  /// A derivative of v_l, as `d_ulx`.
  double d_vly(detail::whole l, double y, detail::whole order) const {
    return v().one(l, y, order);
  }

  /// l and the points broadcast against each other.
  array<double> ulx(const integers& l, const reals& x) const { return d_ulx(l, x, 0); }
  array<double> vly(const integers& l, const reals& y) const { return d_vly(l, y, 0); }
  array<double> d_ulx(const integers& l, const reals& x, detail::whole order) const {
    return detail::collect<double>([&](const output& out) { u().some(l, x, order, out); });
  }
  array<double> d_vly(const integers& l, const reals& y, detail::whole order) const {
    return detail::collect<double>([&](const output& out) { v().some(l, y, order, out); });
  }

  /// Every l, as the last axis.
  array<double> ulx_all_l(const reals& x) const {
    return detail::collect<double>([&](const output& out) { u().all(x, 0, out); });
  }
  /// v_l(y) for every l, as the last axis.
  array<double> vly_all_l(const reals& y) const {
    return detail::collect<double>([&](const output& out) { v().all(y, 0, out); });
  }
  /// Fills `dim()` values, and allocates nothing.
  void ulx_all_l(double x, double* out) const { u().all(x, out); }
  void vly_all_l(double y, double* out) const { v().all(y, out); }
  /// Resizes `out` to `dim()`.
  void ulx_all_l(double x, std::vector<double>& out) const {
    out.resize(data().terms.size);
    ulx_all_l(x, out.data());
  }

  /// The derivatives of orders 0 to 15. A `section` of [0, 1] other than -1 forces its polynomial.
  void d_ulx_all(detail::whole l, double x, std::vector<double>& out,
                 detail::whole section = -1) const {
    const detail::partition& pieces = data().terms.u.pieces();
    const std::size_t column = detail::checked_index("l", l, data().terms.size);
    const std::size_t piece =
        section == -1 ? pieces.locate(u().locate(x, 0).t)
                      : pieces.section(detail::checked_index("section", section, pieces.size()));
    out.resize(detail::order);
    for (std::size_t m = 0; m < out.size(); ++m)
      data().terms.u.evaluate_in(piece, u().locate(x, m), m, {column, 1}, &out[m]);
  }

  /// u_nl as [n][l], for any 64-bit n. One n gives one row.
  std::vector<std::vector<complex>> compute_unl(const integers& n) const {
    return rows(n, nullptr);
  }
  std::vector<std::vector<complex>> compute_unl(const integers& n, const integers& whichl) const {
    return rows(n, &whichl);
  }
  /// Fills `dim()` values. Allocates only on the first use of an octave of n.
  void compute_unl_all_l(detail::whole n, complex* out) const {
    const std::int64_t index = n;
    data().fourier[std::size_t(data().kernel.native_zeta())].evaluate(
        &index, 1, 1, {0, data().terms.size}, out, 0);
  }

  /// The midpoints between neighbours among -1, the zeros of function `whichl`, and 1.
  std::vector<double> sampling_points_x(detail::whole whichl) const {
    return detail::midpoints(data().terms.u, column(whichl));
  }
  /// As `sampling_points_x`, from the zeros of v_l.
  std::vector<double> sampling_points_y(detail::whole whichl) const {
    return detail::midpoints(data().terms.v, column(whichl));
  }
  /// The n at which |u_nl| peaks between sign changes: exactly below 1024, to 1 % above.
  std::vector<std::int64_t> sampling_points_matsubara(detail::whole whichl) const {
    const int zeta = data().kernel.native_zeta();
    const detail::matsubara_profile profile(data().fourier[std::size_t(zeta)], zeta, column(whichl),
                                            1024);
    return detail::with_negative(profile.peaks(), zeta);
  }

  /// The sections cover [0, 1], as in irbasis's C++ header; in Python they cover [-1, 1].
  int num_sections_x() const { return int(data().terms.u.pieces().size()); }
  /// The number of polynomial pieces of v_l in [0, 1].
  int num_sections_y() const { return int(data().terms.v.pieces().size()); }
  /// The edges of the pieces of u_l, from 0 to 1.
  std::vector<double> section_edges_x() const { return data().terms.u.pieces().edges(); }
  /// Those of v_l.
  std::vector<double> section_edges_y() const { return data().terms.v.pieces().edges(); }
  /// One of `section_edges_x`.
  double section_edge_x(detail::whole i) const { return edge(data().terms.u, i); }
  /// One of `section_edges_y`.
  double section_edge_y(detail::whole i) const { return edge(data().terms.v, i); }

  /// Rows of 1-based l, position and scaled error, against the samples stored in a database.
  std::vector<std::vector<double>> check_ulx() const { return u().check(); }
  /// As `check_ulx`, for v_l.
  std::vector<std::vector<double>> check_vly() const { return v().check(); }
  /// Those samples: rows of 1-based l, position, order of derivative and value.
  std::vector<std::vector<double>> get_d_ulx_ref() const { return u().sample_rows(); }
  /// As `get_d_ulx_ref`, for v_l.
  std::vector<std::vector<double>> get_d_vly_ref() const { return v().sample_rows(); }
  /// The last sample of u with this order of derivative, which lies at x = 1.
  double get_ref_ulx(detail::whole order) const {
    const std::vector<std::vector<double>> samples = get_d_ulx_ref();
    for (auto row = samples.rbegin(); row != samples.rend(); ++row)
      if ((*row)[2] == double(order)) return (*row)[3];
    detail::fail("order = ", std::int64_t(order),
                 " has no stored sample; the orders are 0, 1 and 2");
  }

 private:
  friend const detail::shared_data& detail::data_of(const basis& b);

  const detail::basis_data& data() const { return *detail::data_of(*this); }
  detail::functions u() const { return {data(), detail::side::u}; }
  detail::functions v() const { return {data(), detail::side::v}; }
  std::size_t column(std::int64_t whichl) const {
    return detail::checked_index("whichl", whichl, data().terms.size);
  }

  static double edge(const detail::piecewise& family, std::int64_t i) {
    const std::vector<double>& edges = family.pieces().edges();
    return edges[detail::checked_index("i", i, edges.size())];
  }

  std::vector<std::vector<complex>> rows(const integers& n, const integers* whichl) const {
    array<complex> flat;
    detail::compute_unl(data(), n, whichl, flat);
    std::vector<std::vector<complex>> table;
    const std::size_t length = flat.shape().back();
    for (std::size_t i = 0; i < n.size(); ++i)
      table.emplace_back(flat.begin() + i * length, flat.begin() + (i + 1) * length);
    return table;
  }

  detail::shared_data data_;
};

inline const detail::shared_data& detail::data_of(const basis& b) {
  if (!b.data_) fail("the basis is empty; assign the result of load or generate to it first");
  return b.data_;
}

/// The eps of a basis for which none is given.
inline constexpr double default_eps = 1e-15;

/// Computes the basis for 1e-8 <= Lambda <= 1e10 and 1e-16 <= eps < 1. Nothing is cached.
inline basis generate(particle_statistics statistics, double Lambda, double eps = default_eps) {
  const auto kernel = detail::kernel::native_to(statistics.zeta());
  Lambda = detail::checked_Lambda(Lambda);
  return basis(detail::generate_data(kernel, Lambda, detail::checked_eps(eps)));
}

/// The basis for any Lambda at eps = 1e-15: generated, unless it was in use a short while ago.
inline basis load(particle_statistics statistics, double Lambda) {
  const auto kernel = detail::kernel::native_to(statistics.zeta());
  return basis(detail::cached_data(kernel, detail::checked_Lambda(Lambda), default_eps));
}

/// `b.sampling_points_x(whichl)`, as irbasis spells it.
inline std::vector<double> sampling_points_x(const basis& b, detail::whole whichl) {
  return b.sampling_points_x(whichl);
}
/// `b.sampling_points_y(whichl)`.
inline std::vector<double> sampling_points_y(const basis& b, detail::whole whichl) {
  return b.sampling_points_y(whichl);
}
/// `b.sampling_points_matsubara(whichl)`.
inline std::vector<std::int64_t> sampling_points_matsubara(const basis& b, detail::whole whichl) {
  return b.sampling_points_matsubara(whichl);
}

}  // namespace irbasis
