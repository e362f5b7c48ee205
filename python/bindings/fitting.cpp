// Fitting noisy data, self-energies and binned measurement.
#include "fit_options.hpp"
#include "registration.hpp"

namespace bindings {
namespace {

using ir::fit_result;

py::tuple with_errors(const std::function<ir::estimate<complex>()>& find, bool is_complex) {
  const ir::estimate<complex> both = unlocked(find);
  const auto convert = [&](const ir::array<complex>& values) {
    return computed([&](const ir::output& out) { ir::detail::deliver(values, is_complex, out); });
  };
  return py::make_tuple(convert(both.values), convert(both.errors));
}

python_self_energy self_energy_of(const fit_result& result, py::handle g0, py::handle matrix) {
  const std::optional<bool> is_matrix = optional_flag("matrix", matrix);
  const py::object call =
      py::module_::import("operator").attr("methodcaller")("self_energy", g0, matrix);
  const py::tuple recipe = py::make_tuple(call, py::make_tuple(fit_result(result)));
  if (py::isinstance<fit_result>(g0)) {
    const auto& fitted = g0.cast<const fit_result&>();
    return {unlocked([&] { return result.self_energy(fitted, is_matrix); }), recipe};
  }
  if (PyCallable_Check(g0.ptr()) == 0)
    ir::detail::fail<type_error>("g0 = ", brief(g0),
                                 " must be a FitResult, or a function of an array of n");
  const ir::matsubara_function function = [g0](const std::vector<std::int64_t>& n) {
    const gil_held locked;
    return ir::detail::to_complex("g0(n)", *data("g0(n)", g0(to_numpy(n))));
  };
  return {unlocked([&] { return result.self_energy(function, is_matrix); }), recipe};
}

void bind_self_energy(py::module_& module) {
  using self = const python_self_energy&;
  public_class<python_self_energy>(module, "SelfEnergy", [](self sigma) { return sigma.recipe; })
      .def_property_readonly("shape", [](self sigma) { return py::tuple(py::cast(sigma.shape())); })
      .def_property_readonly("is_matrix", [](self sigma) { return sigma.is_matrix(); })
      .def_property_readonly("warnings", [](self sigma) { return sigma.warnings(); })
      .def_property_readonly("warning_codes", [](self sigma) { return sigma.warning_codes(); })
      .def(
          "at_matsubara",
          [](self sigma, py::handle n) {
            const auto points = integers("n", n);
            return with_errors([&] { return sigma.at_matsubara(points); }, true);
          },
          "n"_a)
      .def("constant",
           [](self sigma) {
             return with_errors([&] { return sigma.constant(); }, sigma.is_matrix());
           })
      .def(
          "quasiparticle_weight",
          [](self sigma, py::handle extrapolate) {
            const bool at_zero = flag("extrapolate", extrapolate);
            return with_errors([&] { return sigma.quasiparticle_weight(at_zero); },
                               sigma.is_matrix());
          },
          "extrapolate"_a = false)
      .def("__repr__", [](self sigma) {
        return ir::detail::join("SelfEnergy(shape=", sigma.shape(), ", ", sigma.warnings().size(),
                                " warnings)");
      });
}

/// It holds the GIL while it changes, so Python threads may share one.
void bind_measurement(py::module_& module) {
  using ir::measurement;
  const auto whole_numbers = [](const char* name, py::handle given) {
    const held_points<std::int64_t> values = integers(name, given);
    if (values.shape().size() > 1)
      ir::detail::fail<type_error>(name, " = ", brief(given),
                                   " must be an integer or a tuple of them");
    return std::vector<std::int64_t>(values.begin(), values.end());
  };
  stored_class<measurement>(module, "Measurement")
      .def(py::init([=](py::handle basis, py::handle shape) {
             ir::shape_type extents;
             for (const std::int64_t extent : whole_numbers("shape", shape))
               extents.push_back(ir::detail::checked_count("shape", extent));
             return measurement(object_of<ir::finite_temp_basis>("basis", basis), extents);
           }),
           "basis"_a, "shape"_a = py::tuple())
      .def_property_readonly("basis", [](const measurement& m) { return m.basis(); })
      .def_property_readonly("shape",
                             [](const measurement& m) { return py::tuple(py::cast(m.shape())); })
      .def_property_readonly("count", &measurement::count)
      .def_property_readonly("bins", &measurement::bins)
      .def(
          "add",
          [=](measurement& m, py::handle tau, py::handle weight, py::handle index) {
            std::array<std::int64_t, ir::detail::component_index::most_axes> indices{};
            const bool is_tuple = PyTuple_Check(index.ptr());
            const auto rank = is_tuple ? std::size_t(PyTuple_GET_SIZE(index.ptr())) : 1;
            for (std::size_t axis = 0; axis < std::min(rank, indices.size()); ++axis)
              indices[axis] =
                  integer("index", is_tuple ? PyTuple_GET_ITEM(index.ptr(), axis) : index.ptr());
            const ir::detail::component_index where(indices.data(), rank);
            if (PyFloat_Check(tau.ptr()) && PyFloat_Check(weight.ptr()))
              return m.add(PyFloat_AS_DOUBLE(tau.ptr()), PyFloat_AS_DOUBLE(weight.ptr()), where);
            m.add(reals("tau", tau), data("weight", weight), where);
          },
          "tau"_a, "weight"_a, "index"_a = py::tuple())
      .def(
          "close_bin",
          [](measurement& m, py::handle normalisation) {
            m.close_bin(real("normalisation", normalisation));
          },
          "normalisation"_a)
      .def(
          "merge",
          [](measurement& m, py::handle other) { m.merge(object_of<measurement>("other", other)); },
          "other"_a)
      .def(
          "fit",
          [](measurement m, py::handle moments,
             py::handle hermitian) {  // NOLINT(*-value-param): a snapshot
            const auto known = moments_of(moments);
            const bool is_hermitian = flag("hermitian", hermitian);
            return unlocked([&] { return m.fit(known, is_hermitian); });
          },
          "moments"_a = py::none(), "hermitian"_a = false)
      .def("__repr__", [](const measurement& m) {
        return ir::detail::join("Measurement(shape=", m.shape(), ", ", m.bins(), " bins; ",
                                ir::detail::describe(m.basis()), ")");
      });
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
      .def_property_readonly("warning_codes",
                             [](const fit_result& r) { return decoded(r.warning_codes()); })
      .def("self_energy", &self_energy_of, "g0"_a, "matrix"_a = py::none())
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
  bind_self_energy(module);
  bind_measurement(module);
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
