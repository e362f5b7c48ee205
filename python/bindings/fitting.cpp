// Fitting noisy data.
#include "registration.hpp"

namespace bindings {
namespace {

using ir::fit_result;

/// Binds `name(leading..., values, tau=None, n=None, *, ...)` for `call(leading..., values,
/// options)`.
template <class... Leading, class Call, class... Names>
void bind_with_options(py::module_& module, const char* name, Call call, Names... names) {
  module.def(
      name,
      [call](Leading... leading, py::handle values, py::handle tau, py::handle n, py::handle sigma,
             py::handle covariance, py::handle norm, py::handle axis, py::handle bin_axis,
             py::handle constant, py::handle is_real, py::handle symmetric) {
        ir::fit_options options;
        if (!tau.is_none()) options.tau = ir::detail::as_list("tau", reals("tau", tau));
        if (!n.is_none()) options.n = ir::detail::as_list("n", integers("n", n));
        options.sigma = optional_data("sigma", sigma);
        options.covariance = optional_data("covariance", covariance);
        options.norm = optional_data("norm", norm);
        options.axis = axis_of(axis);
        if (!bin_axis.is_none()) options.bin_axis = axis_of(bin_axis, "bin_axis");
        options.constant = optional_flag("constant", constant);
        options.real = optional_flag("real", is_real);
        options.symmetric = optional_flag("symmetric", symmetric);
        return call(leading..., data("values", values), options);
      },
      names..., "values"_a, "tau"_a = py::none(), py::kw_only(), "n"_a = py::none(),
      "sigma"_a = py::none(), "covariance"_a = py::none(), "norm"_a = py::none(), "axis"_a = 0,
      "bin_axis"_a = py::none(), "constant"_a = py::none(), "real"_a = py::none(),
      "symmetric"_a = py::none());
}

py::tuple with_errors(const std::function<void(const ir::output&, const ir::output&)>& fill) {
  result values;
  result errors;
  unlocked([&] { fill(values.output(), errors.output()); });
  return py::make_tuple(values.take(), errors.take());
}

std::vector<std::string> texts(const char* name, py::handle list) {
  if (!py::isinstance<py::list>(list) && !py::isinstance<py::tuple>(list))
    ir::detail::fail<type_error>(name, " = ", brief(list), " must be a list of strings");
  std::vector<std::string> all;
  for (const py::handle item : list) all.push_back(text(name, item));
  return all;
}

void bind_result(py::module_& module) {
  const auto each = [](ir::array<double> (fit_result::*member)() const) {
    return [member](const fit_result& r) {
      const ir::array<double> values = (r.*member)();
      return py::object(py::array_t<double>(values.shape(), values.data())[py::tuple()]);
    };
  };
  immutable_class<fit_result>(module, "FitResult")
      .def_property_readonly("basis", [](const fit_result& r) { return r.basis(); })
      .def_property_readonly("shape",
                             [](const fit_result& r) { return py::tuple(py::cast(r.shape())); })
      .def_property_readonly("is_complex", &fit_result::is_complex)
      .def_property_readonly("names", [](const fit_result& r) { return decoded(r.names()); })
      .def_property_readonly("assumptions",
                             [](const fit_result& r) { return decoded(r.assumptions()); })
      .def_property_readonly("warnings", [](const fit_result& r) { return decoded(r.warnings()); })
      .def_property_readonly("coefficients",
                             [](const fit_result& r) {
                               return computed([&](const ir::output& out) { r.coefficients(out); });
                             })
      .def_property_readonly("covariance",
                             [](const fit_result& r) {
                               return computed([&](const ir::output& out) { r.covariance(out); });
                             })
      .def_property_readonly("chi2", each(&fit_result::chi2))
      .def_property_readonly("dof", each(&fit_result::dof))
      .def_property_readonly("noise", each(&fit_result::noise))
      .def(
          "at_tau",
          [](const fit_result& r, py::handle tau) {
            const auto points = reals("tau", tau);
            return with_errors([&](const ir::output& values, const ir::output& errors) {
              r.at_tau(points, values, errors);
            });
          },
          "tau"_a)
      .def(
          "at_matsubara",
          [](const fit_result& r, py::handle n) {
            const auto points = integers("n", n);
            return with_errors([&](const ir::output& values, const ir::output& errors) {
              r.at_matsubara(points, values, errors);
            });
          },
          "n"_a)
      .def("constant",
           [](const fit_result& r) {
             return with_errors([&](const ir::output& values, const ir::output& errors) {
               r.constant(values, errors);
             });
           })
      .def("norm",
           [](const fit_result& r) {
             return with_errors([&](const ir::output& values, const ir::output& errors) {
               r.norm(values, errors);
             });
           })
      .def(
          "labelled",
          [](const fit_result& r, py::handle names, py::handle assumptions) {
            return r.labelled(texts("names", names), texts("assumptions", assumptions));
          },
          "names"_a, "assumptions"_a = py::tuple())
      .def_static(
          "concatenate",
          [](const py::iterable& results) {
            std::vector<fit_result> all;
            for (const py::handle one : results)
              all.push_back(object_of<fit_result>("results", one));
            return fit_result::concatenate(all);
          },
          "results"_a)
      .def("__repr__", [](const fit_result& r) {
        return ir::detail::join("FitResult(shape=", r.shape(), ", ", r.warnings().size(),
                                " warnings; ", ir::detail::describe(r.basis()), ")");
      });
}

}  // namespace

void register_fitting(py::module_& module) {
  bind_result(module);
  module.def(
      "checked_physics",
      [](py::handle beta, py::handle statistics) {
        return py::make_tuple(
            beta.is_none() ? py::object(py::none())
                           : py::float_(ir::detail::checked_positive("beta", real("beta", beta))),
            statistics.is_none()
                ? py::object(py::none())
                : py::str(ir::detail::statistics_name(
                      ir::particle_statistics(text("statistics", statistics)).zeta())));
      },
      "beta"_a, "statistics"_a);
  bind_with_options<py::handle>(
      module, "fit",
      [](py::handle basis, const ir::input& values, const ir::fit_options& options) {
        const auto& b = object_of<ir::finite_temp_basis>("basis", basis);
        return unlocked([&] { return ir::fit(b, values, options); });
      },
      "basis"_a);
  bind_with_options<py::handle, py::handle>(
      module, "suggest_wmax",
      [](py::handle statistics, py::handle beta, const ir::input& values,
         const ir::fit_options& options) {
        const std::string kind = text("statistics", statistics);
        const double inverse_temperature = real("beta", beta);
        return unlocked(
            [&] { return ir::suggest_wmax(kind, inverse_temperature, values, options); });
      },
      "statistics"_a, "beta"_a);
}

}  // namespace bindings
