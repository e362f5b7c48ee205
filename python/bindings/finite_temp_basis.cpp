// The physical basis.
#include "cython_bridge.hpp"
#include "registration.hpp"

namespace bindings {
namespace {

using ir::finite_temp_basis;

/// The coefficients that `project` gives for a Python callable: real if all its values were.
py::object projected(const char* name, py::handle function,
                     const std::function<ir::array<complex>(const ir::batch_function&)>& project) {
  if (PyCallable_Check(function.ptr()) == 0)
    ir::detail::fail<type_error>(name, " = ", brief(function), " must be callable");
  const py::object call = py::module_::import("irbasis_ext._callbacks").attr("batched")(function);
  bool is_complex = false;
  const ir::array<complex> gl = project([&](const std::vector<double>& x) {
    const contiguous<complex> values = [&] {
      const py::array returned = checked_array((std::string(name) + "(...)").c_str(),
                                               call(to_numpy(x)), "bfiuc", "real or complex");
      is_complex = is_complex || returned.dtype().kind() == 'c';
      return contiguous<complex>(returned);
    }();
    return ir::array<complex>(shape_of(values), {values.data(), values.data() + values.size()});
  });
  return computed([&](const ir::output& out) { ir::detail::deliver(gl, is_complex, out); });
}

void bind_cutoff_check(py::module_& module) {
  py::class_<ir::cutoff_check>(module, "CutoffCheck", "True when G_l decays as S_l does.")
      .def_property_readonly("ok", &ir::cutoff_check::ok)
      .def_property_readonly("growth", &ir::cutoff_check::growth,
                             "The largest |G_l| / S_l, over its largest in the first half.")
      .def_property_readonly("message", &ir::cutoff_check::message, "Why not, and what to do.")
      .def("__bool__", [](const ir::cutoff_check& check) { return check.ok(); })
      .def(py::pickle(
          [](const ir::cutoff_check& c) { return py::make_tuple(c.ok(), c.growth(), c.message()); },
          [](const py::tuple& t) {
            return ir::cutoff_check{t[0].cast<bool>(), t[1].cast<double>(),
                                    t[2].cast<std::string>()};
          }))
      .def("__reduce__", reduce_by_state)
      .def("__repr__",
           [](const ir::cutoff_check& check) {
             return ir::detail::join("CutoffCheck(", check.ok() ? "True" : "False", ": ",
                                     check.message(), ")");
           })
      .attr("__module__") = "irbasis_ext";
}

void bind_construction(py::class_<finite_temp_basis>& type) {
  type.def(py::init([](py::handle statistics, py::handle beta, py::handle wmax, py::handle eps,
                       py::handle kernel) {
             const std::string name = text("statistics", statistics);
             const std::string kind = optional_text("kernel", kernel);
             const std::array<double, 3> numbers{real("beta", beta), real("wmax", wmax),
                                                 real("eps", eps)};
             return unlocked(
                 [&] { return finite_temp_basis(name, numbers[0], numbers[1], numbers[2], kind); });
           }),
           "statistics"_a, "beta"_a, "wmax"_a, "eps"_a = ir::default_eps, "kernel"_a = py::none())
      .def_static(
          "from_basis",
          [](py::handle b, py::handle beta, py::handle statistics) {
            return finite_temp_basis::from_basis(object_of<ir::basis>("b", b), real("beta", beta),
                                                 optional_text("statistics", statistics));
          },
          "b"_a, "beta"_a, "statistics"_a = py::none(),
          "from_basis(b, beta, statistics=None)\n\nFrom a dimensionless basis, with no new "
          "decomposition. statistics='B' with a fermionic b\ngives bosons on the logistic kernel.")
      .def(
          "truncated",
          [](const finite_temp_basis& b, py::handle eps, py::handle size) {
            ir::truncation keep;
            if (!eps.is_none()) keep.eps = real("eps", eps);
            if (!size.is_none()) keep.size = integer("size", size);
            return b.truncated(keep);
          },
          "eps"_a = py::none(), "size"_a = py::none(),
          "truncated(eps=None, size=None)\n\nThe functions with S_l / S_0 >= eps, and at most size "
          "of them.")
      .def(
          "augmented",
          [](const finite_temp_basis& b, py::handle kind) {
            return b.augmented(text("kind", kind));
          },
          "kind"_a,
          "augmented(kind)\n\nWith one more function before l = 0: 'matsubara_constant', "
          "'tau_constant' or 'tau_linear'.")
      .def(
          "rescaled",
          [](const finite_temp_basis& b, py::handle beta) {
            return b.rescaled(real("beta", beta));
          },
          "beta"_a,
          "rescaled(beta)\n\nAt another beta and the same Lambda, with no new decomposition.");
}

}  // namespace

void register_finite_temp_basis(py::module_& module) {
  bind_cutoff_check(module);
  auto type = public_class<finite_temp_basis>(
      module, "FiniteTempBasis",
      "FiniteTempBasis(statistics, beta, wmax, eps=1e-15, kernel=None)\n\nK(tau, omega) = sum_l "
      "U_l(tau) S_l V_l(omega). kernel is 'logistic' or, for bosons alone,\n"
      "'regularized', which is their default. tau lies in [-beta, beta]; 0.0 is 0+ and -0.0 is "
      "0-.");
  lend_to_cython(type, IRBASIS_FINITE_TEMP_BASIS_CAPSULE);
  bind_construction(type);
  bind_series(type, "gl");
  type.def_property_readonly("size", &finite_temp_basis::size, "The number of functions.")
      .def_property_readonly("beta", &finite_temp_basis::beta)
      .def_property_readonly("wmax", &finite_temp_basis::wmax)
      .def_property_readonly("Lambda", &finite_temp_basis::Lambda)
      .def_property_readonly("eps", &finite_temp_basis::eps)
      .def_property_readonly("statistics", &finite_temp_basis::statistics)
      .def_property_readonly("kernel", &finite_temp_basis::kernel)
      .def_property_readonly("augmentations", &finite_temp_basis::augmentations,
                             "The extra functions, which come first in G_l.")
      .def_property_readonly(
          "S", [](const finite_temp_basis& b) { return to_numpy(b.S()); },
          "The singular values. An extra function takes S_0.")
      .def(
          "U",
          [](const finite_temp_basis& b, py::handle tau) {
            const auto points = reals("tau", tau);
            return computed([&](const ir::output& out) { b.U(points, out); });
          },
          "tau"_a, "U(tau)\n\nU_l(tau), with l as the last axis.")
      .def(
          "V",
          [](const finite_temp_basis& b, py::handle omega) {
            const auto points = reals("omega", omega);
            return computed([&](const ir::output& out) { b.V(points, out); });
          },
          "omega"_a, "V(omega)\n\nV_l(omega), with l as the last axis.")
      .def(
          "Uhat",
          [](const finite_temp_basis& b, py::handle n) {
            const auto points = integers("n", n);
            return computed([&](const ir::output& out) { b.Uhat(points, out); });
          },
          "n"_a,
          "Uhat(n)\n\nThe transform of U_l at omega_n = (2n + zeta) pi / beta, with l as the last "
          "axis.")
      .def(
          "from_spectrum",
          [](const finite_temp_basis& b, py::handle rho, py::handle points) {
            const auto cuts = reals("points", points.is_none() ? py::tuple() : points);
            return projected("rho", rho,
                             [&](const ir::batch_function& f) { return b.from_spectrum(f, cuts); });
          },
          "rho"_a, "points"_a = py::none(),
          "from_spectrum(rho, points=None)\n\nG_l from a callable rho(omega), adaptively. points "
          "lists kinks, band edges and narrow peaks.\n"
          "For bosons rho is A / omega, or A / tanh(beta omega / 2) on the logistic kernel.")
      .def(
          "from_function",
          [](const finite_temp_basis& b, py::handle g) {
            return projected("g", g,
                             [&](const ir::batch_function& f) { return b.from_function(f); });
          },
          "g"_a,
          "from_function(g)\n\nG_l from a smooth callable G(tau), by Gauss-Legendre quadrature.")
      .def(
          "from_poles",
          [](const finite_temp_basis& b, py::handle positions, py::handle weights) {
            const auto poles = reals("positions", positions);
            const auto residues = data("weights", weights);
            return computed([&](const ir::output& out) { b.from_poles(poles, residues, out); });
          },
          "positions"_a, "weights"_a,
          "from_poles(positions, weights)\n\nG_l of sum weight / (i omega_n - position). Further "
          "axes of weights are components.")
      .def(
          "check_cutoff",
          [](const finite_temp_basis& b, py::handle gl, py::handle axis) {
            return b.check_cutoff(data("gl", gl), axis_of(axis));
          },
          "gl"_a, "axis"_a = 0,
          "check_cutoff(gl, axis=0)\n\nTrue when G_l decays as S_l does; .message says why not.")
      .def("__repr__", [](const finite_temp_basis& b) {
        return "FiniteTempBasis(" + ir::detail::describe(b) + ")";
      });
}

}  // namespace bindings
