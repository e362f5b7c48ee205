// Fitting noisy data.
#include "fit_options.hpp"
#include "registration.hpp"
#include "results.hpp"

namespace bindings {
namespace {

using ir::fit_result;
using ir::detail::state_of;

/// `result` with another shape of the same size, and the side of the matrices that it fills.
fit_result reshaped(const fit_result& result, const ir::shape_type& shape,
                    std::optional<std::size_t> matrix_side) {
  ir::detail::fit_state state = state_of(result);
  if (ir::detail::size_of(shape) != state.fits.size()) ir::detail::fail("shape has the wrong size");
  state.components = shape;
  state.axis = 0;
  state.matrix_side = matrix_side;
  return fit_result(std::move(state));
}

/// `result` with more doubts, each the flat place of its component, a code and a message.
fit_result with_doubts(
    const fit_result& result,
    const std::vector<std::tuple<std::size_t, std::string, std::string>>& doubts) {
  ir::detail::fit_state state = state_of(result);
  for (const auto& [place, code, message] : doubts) {
    const ir::detail::component_fit& old = *state.fits.at(place);
    ir::detail::component_fit fresh{
        {old.solution.mean, ir::detail::matrix(old.solution.modes.view())},
        old.chi2,
        old.dof,
        old.noise,
        old.warnings};
    fresh.warnings.push_back({code, message});
    state.fits[place] = std::make_shared<const ir::detail::component_fit>(std::move(fresh));
  }
  return fit_result(std::move(state));
}

/// Z and its error, where the component at this flat place is a self-energy; None if Z is infinite.
py::object quasiparticle_weight(const fit_result& sigma, std::size_t place) {
  ir::detail::checked_index("place", std::int64_t(place), ir::detail::size_of(sigma.shape()));
  ir::detail::uncertain_matrix damping = ir::detail::fitted_matrix(sigma, place, 1, 0);
  damping.take_hermitian_part(1, {0, 1});
  const auto weight = ir::detail::quasiparticle_weight_of(
      std::move(damping), 1, ir::detail::matsubara_frequency(0, 1, sigma.basis().beta()));
  if (!weight) return py::none();
  return py::make_tuple(weight->value[0].real(), weight->error(0).real());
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
            const auto points = bounded_reals("tau", tau, r.basis().beta());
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
      .def_property_readonly("warning_codes",
                             [](const fit_result& r) { return decoded(r.warning_codes()); })
      .def_property_readonly("doubts", [](const fit_result& r) { return to_python(r.doubts()); })
      .def_property_readonly("is_matrix", &fit_result::is_matrix)
      .def("self_energy", &self_energy_of, "g0"_a = py::none(), "matrix"_a = py::none(),
           py::kw_only(), "delta"_a = py::none(), "level"_a = py::none())
      .def(
          "data",
          [](const fit_result& r, py::handle n) {
            const std::vector<std::int64_t> points = ir::detail::as_list("n", integers("n", n));
            const fit_result points_first = reshaped(r, r.shape(), state_of(r).matrix_side);
            return data_of(r.basis(), state_of(r).matrix_side.value_or(0), r.doubts(),
                           py::dict("n"_a = to_numpy(points), "names"_a = decoded(r.names()),
                                    "is_complex"_a = r.is_complex(),
                                    "values"_a = to_numpy(unlocked(
                                        [&] { return points_first.at_matsubara(points).values; })),
                                    "covariance"_a = to_numpy(unlocked(
                                        [&] { return ir::detail::covariance_at(r, points); }))));
          },
          "n"_a)
      .def("save", save_object<fit_result>, "file_name"_a)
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
  module.def("reshaped_fit", reshaped);
  module.def("with_doubts", with_doubts);
  module.def("quasiparticle_weight", quasiparticle_weight);
  module.def("round_up", ir::detail::round_up);
  bind_with_options<py::handle>(
      module, "fit_in_silence",
      [](py::handle basis, const ir::input& values, const ir::fit_options& options) {
        const auto& b = object_of<ir::finite_temp_basis>("basis", basis);
        return unlocked([&] { return ir::detail::fit_components(b, values, options); });
      },
      "basis"_a);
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
