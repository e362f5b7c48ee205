// Self-energies.
#include "fit_options.hpp"
#include "results.hpp"

namespace bindings {
namespace {

py::tuple values_and_errors(const std::function<ir::estimate<complex>()>& find, bool is_complex) {
  const ir::estimate<complex> both = unlocked(find);
  const auto convert = [&](const ir::array<complex>& values) {
    return computed([&](const ir::output& out) { ir::detail::deliver(values, is_complex, out); });
  };
  return py::make_tuple(convert(both.values), convert(both.errors));
}

/// Binds a member whose result is real for scalars, and Hermitian for matrices.
auto hermitian_result(ir::estimate<complex> (ir::self_energy::*member)() const) {
  return [member](const ir::self_energy& sigma) {
    return values_and_errors([&] { return (sigma.*member)(); }, sigma.is_matrix());
  };
}

/// `function` must outlive the result.
ir::matsubara_function matsubara_function_of(const std::string& name, py::handle function) {
  if (PyCallable_Check(function.ptr()) == 0)
    ir::detail::fail<type_error>(
        name, " = ", brief(function),
        " must be a function of an array of n, a FitResult, a Gf or a Data. For an array, give "
        "Data.in_frequency(values, n, beta, 'F')");
  return [function, call = name + "(n)"](const std::vector<std::int64_t>& n) {
    const gil_held locked;
    return ir::detail::to_complex(call.c_str(), *data(call.c_str(), function(to_numpy(n))));
  };
}

py::object self_energy_data(const ir::self_energy& sigma, py::handle n) {
  const std::vector<std::int64_t> points = ir::detail::as_list("n", integers("n", n));
  const ir::detail::dyson_state& state = state_of(sigma);
  const ir::finite_temp_basis& basis = state.g.basis();
  return data_of(
      state.causal ? ir::finite_temp_basis(ir::fermion, basis.beta(), state.causal->omega.back())
                   : basis,
      state.matrix_side, sigma.doubts(),
      py::dict("n"_a = to_numpy(points), "quantity"_a = "Sigma",
               "is_complex"_a = state.g.is_complex(),
               "values"_a = to_numpy(unlocked([&] { return sigma.at_matsubara(points).values; })),
               "covariance"_a = to_numpy(unlocked([&] { return covariance_at(sigma, points); }))));
}

/// A fit, if `given` is one or holds values to fit; and else a function.
template <class Either>
Either fit_or_function(const char* name, py::handle given) {
  if (py::isinstance<ir::fit_result>(given)) return given.cast<ir::fit_result>();
  if (py::hasattr(given, "mesh") || py::hasattr(given, "bin_axis"))  // a Gf, or a Data
    return of_impurity("bare_fit")(name, given).cast<ir::fit_result>();
  return matsubara_function_of(name, given);
}

/// `own` has g0, delta, level, tail and tail_errors, and further doubts as pairs of code and
/// message.
ir::self_energy causal_in_silence(py::handle basis, const py::dict& own, const ir::input& values,
                                  const ir::fit_options& options) {
  const auto& b = object_of<ir::finite_temp_basis>("basis", basis);
  const auto get = [&](const char* name) { return own.attr("get")(name); };
  const ir::bare_propagator g0 = bare_propagator_of(get("g0"), get("delta"), get("level"));
  const std::vector<ir::optional_values> tail = tail_of(get("tail"));
  const std::vector<ir::optional_values> errors = tail_of(get("tail_errors"));
  std::vector<ir::warning> notes;
  for (const auto& [code, message] :
       own["doubts"].cast<std::vector<std::pair<std::string, std::string>>>())
    notes.push_back({code, message});
  return unlocked([&] {
    return ir::detail::causal_estimator(b, values, options, g0).run(tail, errors, notes);
  });
}

}  // namespace

ir::bare_propagator bare_propagator_of(py::handle g0, py::handle delta, py::handle level) {
  if (g0.is_none() == delta.is_none() || delta.is_none() != level.is_none())
    ir::detail::fail<type_error>("give either g0, or delta with level");
  if (!g0.is_none()) return fit_or_function<ir::bare_propagator>("g0", g0);
  return ir::hybridisation{fit_or_function<decltype(ir::hybridisation::delta)>("delta", delta),
                           optional_data("level", level)};
}

ir::self_energy self_energy_of(const ir::fit_result& g, py::handle g0, py::handle matrix,
                               py::handle delta, py::handle level) {
  const std::optional<bool> is_matrix = optional_flag("matrix", matrix);
  const ir::bare_propagator bare = bare_propagator_of(g0, delta, level);
  return unlocked([&] {
    return std::visit([&](const auto& one) { return g.self_energy(one, is_matrix); }, bare);
  });
}

void register_self_energy(py::module_& module) {
  using self = const ir::self_energy&;
  stored_class<ir::self_energy>(module, "SelfEnergy")
      .def_property_readonly("shape", [](self sigma) { return py::tuple(py::cast(sigma.shape())); })
      .def_property_readonly("beta", [](self sigma) { return sigma.beta(); })
      .def_property_readonly("is_matrix", [](self sigma) { return sigma.is_matrix(); })
      .def_property_readonly("doubts", [](self sigma) { return to_python(sigma.doubts()); })
      .def_property_readonly("warnings", [](self sigma) { return sigma.warnings(); })
      .def_property_readonly("warning_codes", [](self sigma) { return sigma.warning_codes(); })
      .def(
          "at_matsubara",
          [](self sigma, py::handle n) {
            const auto points = integers("n", n);
            return values_and_errors([&] { return sigma.at_matsubara(points); }, true);
          },
          "n"_a)
      .def("constant", hermitian_result(&ir::self_energy::constant))
      .def(
          "quasiparticle_weight",
          [](self sigma, py::handle extrapolate) {
            const bool at_zero = flag("extrapolate", extrapolate);
            return values_and_errors([&] { return sigma.quasiparticle_weight(at_zero); },
                                     sigma.is_matrix());
          },
          "extrapolate"_a = false)
      .def("scattering_rate", hermitian_result(&ir::self_energy::scattering_rate))
      .def("density", hermitian_result(&ir::self_energy::density))
      .def("interaction_energy",
           [](self sigma) {
             const ir::estimate<double> both = unlocked([&] { return sigma.interaction_energy(); });
             return py::make_tuple(to_numpy(both.values)[py::tuple()],
                                   to_numpy(both.errors)[py::tuple()]);
           })
      .def("data", self_energy_data, "n"_a)
      .def("spectrum",
           [](py::handle sigma, const py::kwargs& options) {
             return of_impurity("spectrum")(sigma, **options);
           })
      .def(
          "fill", [](py::handle sigma, py::handle gf) { of_impurity("fill")(sigma, gf); }, "gf"_a)
      .def("save", save_object<ir::self_energy>, "file_name"_a)
      .def("__repr__", [](self sigma) {
        return ir::detail::join("SelfEnergy(shape=", sigma.shape(), ", ", sigma.doubts().size(),
                                " warnings)");
      });
  bind_with_options<py::handle, py::dict>(module, "causal_in_silence", causal_in_silence, "basis"_a,
                                          "own"_a);
  module.def("allowing_for",
             [](self mean, const std::vector<ir::self_energy>& blocks, const std::string& names) {
               return unlocked([&] { return ir::detail::allowing_for(mean, blocks, names); });
             });
  module.def(
      "load_self_energy",
      [](py::handle file_name) {
        const std::string file = path(file_name);
        return unlocked([&] { return ir::detail::load_self_energy_with(h5py_opener(), file); });
      },
      "file_name"_a);
}

}  // namespace bindings
