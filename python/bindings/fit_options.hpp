// The keywords of `fit`, which other functions take too.
#pragma once

#include <vector>

#include "classes.hpp"

namespace bindings {

inline std::vector<ir::optional_values> moments_of(py::handle moments, const char* name = "moments",
                                                   const char* example = "[1, c2, c3]") {
  std::vector<ir::optional_values> all;
  if (moments.is_none()) return all;
  if (!py::isinstance<py::sequence>(moments) || py::isinstance<py::str>(moments) ||
      (py::isinstance<py::array>(moments) && moments.cast<py::array>().ndim() == 0))
    ir::detail::fail<type_error>(name, " = ", brief(moments), " must be a list, as in ", example);
  for (const py::handle one : moments) all.push_back(optional_data(name, one));
  return all;
}

inline std::vector<ir::optional_values> tail_of(py::handle tail) {
  return moments_of(tail, "tail", "[constant, coefficient of 1 / (i omega)]");
}

/// The integers 0 and 1 are flags, as True and False are.
inline ir::detail::constant_option constant_of(py::handle constant) {
  if (constant.is_none()) return {};
  const py::array given =
      checked_array("constant", constant, "biufc", "True or False, or its value");
  const char kind = given.dtype().kind();
  const bool is_whole = given.ndim() == 0 && (kind == 'i' || kind == 'u');
  if (is_whole && given.equal(py::int_(1)))
    ir::detail::warn("flag", "constant = 1 means True, that there is one; for the value write 1.0");
  if (kind == 'b' || (is_whole && (given.equal(py::int_(0)) || given.equal(py::int_(1)))))
    return flag("constant", constant);
  return data("constant", constant);
}

/// Beta, from the arguments that lead a call: a basis and any keywords of the call's own, or the
/// statistics, beta and any wmax.
inline double leading_beta(py::handle basis, const py::dict& /*own*/) {
  return object_of<ir::finite_temp_basis>("basis", basis).beta();
}
inline double leading_beta(py::handle basis) {
  return object_of<ir::finite_temp_basis>("basis", basis).beta();
}
inline double leading_beta(py::handle /*statistics*/, py::handle beta, py::handle /*wmax*/ = {}) {
  return real("beta", beta);
}

/// Binds `name(leading..., values, tau=None, n=None, *, ...)` for `call(leading..., values,
/// options)`.
template <class... Leading, class Call, class... Names>
void bind_with_options(py::module_& module, const char* name, Call call, Names... names) {
  module.def(
      name,
      [call](Leading... leading, py::handle values, py::handle tau, py::handle n, py::handle sigma,
             py::handle covariance, py::handle norm, py::handle axis, py::handle bin_axis,
             py::handle constant, py::handle is_real, py::handle symmetric, py::handle moments,
             py::handle hermitian, py::handle legendre, py::handle errors, py::handle matrix) {
        ir::fit_options options;
        if (!tau.is_none())
          options.tau =
              ir::detail::as_list("tau", bounded_reals("tau", tau, leading_beta(leading...)));
        if (!n.is_none()) options.n = ir::detail::as_list("n", integers("n", n));
        options.sigma = optional_data("sigma", sigma);
        options.errors = optional_data("errors", errors);
        options.matrix = optional_flag("matrix", matrix);
        options.covariance = optional_data("covariance", covariance);
        options.norm = optional_data("norm", norm);
        options.axis = axis_of(axis);
        if (!bin_axis.is_none()) options.bin_axis = axis_of(bin_axis, "bin_axis");
        options.constant = constant_of(constant);
        options.moments = moments_of(moments);
        options.hermitian = flag("hermitian", hermitian);
        options.legendre = flag("legendre", legendre);
        options.real = optional_flag("real", is_real);
        options.symmetric = optional_flag("symmetric", symmetric);
        return call(leading..., data("values", values), options);
      },
      names..., "values"_a, "tau"_a = py::none(), py::kw_only(), "n"_a = py::none(),
      "sigma"_a = py::none(), "covariance"_a = py::none(), "norm"_a = py::none(), "axis"_a = 0,
      "bin_axis"_a = py::none(), "constant"_a = py::none(), "real"_a = py::none(),
      "symmetric"_a = py::none(), "moments"_a = py::none(), "hermitian"_a = false,
      "legendre"_a = false, "errors"_a = py::none(), "matrix"_a = py::none());
}

}  // namespace bindings
