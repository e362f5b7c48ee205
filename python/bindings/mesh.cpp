// The mesh.
#include "registration.hpp"

namespace bindings {
namespace {

using ir::mesh;

/// Binds `name(argument, statistics, axis=0, out=None)`.
void bind_transform(py::class_<mesh>& type, const char* name,
                    void (mesh::*map)(const ir::input&, ir::particle_statistics, const ir::output&,
                                      int) const,
                    const char* argument, const char* doc) {
  type.def(
      name,
      [map, argument](const mesh& m, py::handle values, py::handle statistics, py::handle axis,
                      py::handle out) {
        const auto in = data(argument, values);
        const std::string kind = text("statistics", statistics);
        const int along = axis_of(axis);
        return computed([&](const ir::output& to) { (m.*map)(in, kind, to, along); }, out);
      },
      py::arg(argument), "statistics"_a, "axis"_a = 0, "out"_a = py::none(),
      ir::detail::join(name, "(", argument, ", statistics, axis=0, out=None)\n\n", doc).c_str());
}

/// Binds `name(argument, points, statistics, axis=0)`.
template <class Point>
void bind_interpolation(py::class_<mesh>& type, const char* name,
                        void (mesh::*map)(const ir::input&, const ir::points<Point>&,
                                          ir::particle_statistics, const ir::output&, int) const,
                        const char* argument, const char* point_name) {
  type.def(
      name,
      [=](const mesh& m, py::handle values, py::handle points, py::handle statistics,
          py::handle axis) {
        const auto in = data(argument, values);
        const auto at = points_of<Point>(point_name, points);
        const std::string kind = text("statistics", statistics);
        const int along = axis_of(axis);
        return computed([&](const ir::output& to) { (m.*map)(in, at, kind, to, along); });
      },
      py::arg(argument), py::arg(point_name), "statistics"_a, "axis"_a = 0,
      ir::detail::join(name, "(", argument, ", ", point_name,
                       ", statistics, axis=0)\n\nValues off the grid, from those on it.")
          .c_str());
}

void bind_lattice(py::class_<mesh>& type) {
  type.def(
          "free_green",
          [](const mesh& m, py::handle h, py::handle mu, py::handle elementwise) {
            const auto hamiltonian = data("h", h);
            const double shift = real("mu", mu);
            const auto scalars = optional_flag("elementwise", elementwise);
            return computed(
                [&](const ir::output& to) { m.free_green(hamiltonian, to, shift, scalars); });
          },
          "h"_a, "mu"_a = 0.0, "elementwise"_a = py::none(),
          "free_green(h, mu=0.0, elementwise=None)\n\n1 / (i omega_n + mu - h), with the "
          "fermionic frequencies first. h is a number, a list of\n"
          "energies, a Hermitian matrix or a stack of them; elementwise takes any shape as "
          "energies.")
      .def(
          "dyson",
          [](const mesh& m, py::handle h, py::handle sigma_iw, py::handle mu,
             py::handle elementwise) {
            const auto hamiltonian = data("h", h);
            const auto sigma = data("sigma_iw", sigma_iw);
            const double shift = real("mu", mu);
            const auto scalars = optional_flag("elementwise", elementwise);
            return computed(
                [&](const ir::output& to) { m.dyson(hamiltonian, sigma, to, shift, scalars); });
          },
          "h"_a, "sigma_iw"_a, "mu"_a = 0.0, "elementwise"_a = py::none(),
          "dyson(h, sigma_iw, mu=0.0, elementwise=None)\n\n1 / (i omega_n + mu - h - sigma). "
          "After its frequencies, sigma_iw has no axis, the two\norbital axes, or the shape of h.")
      .def(
          "chemical_potential",
          [](const mesh& m, py::handle h, py::handle filling, py::handle sigma_iw,
             py::handle degeneracy, py::handle elementwise) {
            const auto hamiltonian = data("h", h);
            const double wanted = real("filling", filling);
            const ir::filling_options options{optional_data("sigma_iw", sigma_iw),
                                              real("degeneracy", degeneracy),
                                              optional_flag("elementwise", elementwise)};
            return unlocked([&] { return m.chemical_potential(hamiltonian, wanted, options); });
          },
          "h"_a, "filling"_a, "sigma_iw"_a = py::none(), "degeneracy"_a = 1.0,
          "elementwise"_a = py::none(),
          "chemical_potential(h, filling, sigma_iw=None, degeneracy=1.0, elementwise=None)\n\n"
          "The mu at which degeneracy times the trace of the occupation, averaged over h, is "
          "filling.");
}

}  // namespace

void register_mesh(py::module_& module) {
  auto type = public_class<mesh>(module, "Mesh",
                                 "Mesh(beta, wmax, eps=1e-12)\n\nSparse grids in tau and in both "
                                 "kinds of Matsubara frequency, on the logistic kernel.");
  bind_transform(type, "to_matsubara", &mesh::to_matsubara, "g_tau",
                 "The values on n(statistics), from those on tau.");
  bind_transform(type, "to_tau", &mesh::to_tau, "g_iw",
                 "The values on tau, always complex, from those on n(statistics).");
  bind_transform(type, "matsubara_sum", &mesh::matsubara_sum, "g_iw",
                 "(1 / beta) sum_n exp(i omega_n 0+) G(i omega_n): the occupation, for fermions.");
  bind_interpolation<double>(type, "at_tau", &mesh::at_tau, "g_tau", "tau");
  bind_interpolation<std::int64_t>(type, "at_matsubara", &mesh::at_matsubara, "g_iw", "n");
  bind_map<mesh, mesh>(type, "reflect", &mesh::reflect, "g_tau", "G(beta - tau).");
  bind_lattice(type);
  type.def(py::init([](py::handle beta, py::handle wmax, py::handle eps) {
             const std::array<double, 3> numbers{real("beta", beta), real("wmax", wmax),
                                                 real("eps", eps)};
             return unlocked([&] { return mesh(numbers[0], numbers[1], numbers[2]); });
           }),
           "beta"_a, "wmax"_a, "eps"_a = 1e-12)
      .def_static(
          "from_basis",
          [](py::handle basis) {
            const auto& b = object_of<ir::finite_temp_basis>("basis", basis);
            return unlocked([&] { return mesh::from_basis(b); });
          },
          "basis"_a,
          "from_basis(basis)\n\nFrom a basis on the logistic kernel, which may be truncated or "
          "augmented.")
      .def(
          "rescaled",
          [](const mesh& m, py::handle beta) {
            const double value = real("beta", beta);
            return unlocked([&] { return m.rescaled(value); });
          },
          "beta"_a,
          "rescaled(beta)\n\nAt another beta and the same Lambda, with no new decomposition.")
      .def_property_readonly("beta", &mesh::beta)
      .def_property_readonly("wmax", &mesh::wmax)
      .def_property_readonly("eps", &mesh::eps)
      .def_property_readonly(
          "tau", [](const mesh& m) { return to_numpy(m.tau()); },
          "Increasing, and mirrored about beta / 2.")
      .def(
          "n",
          [](const mesh& m, py::handle statistics) {
            return to_numpy(m.n(text("statistics", statistics)));
          },
          "statistics"_a, "n(statistics)\n\nThe Matsubara indices.")
      .def(
          "iw",
          [](const mesh& m, py::handle statistics) {
            return to_numpy(m.iw(text("statistics", statistics)));
          },
          "statistics"_a, "iw(statistics)\n\ni omega_n.")
      .def(
          "basis",
          [](const mesh& m, py::handle statistics) {
            return m.basis(text("statistics", statistics));
          },
          "statistics"_a, "basis(statistics)")
      .def(
          "convolve",
          [](const mesh& m, py::handle a_tau, py::handle b_tau, py::handle statistics,
             py::handle axis, py::handle elementwise) {
            const auto a = data("a_tau", a_tau);
            const auto b = data("b_tau", b_tau);
            const std::string kind = text("statistics", statistics);
            const int along = axis_of(axis);
            const auto scalars = optional_flag("elementwise", elementwise);
            return computed(
                [&](const ir::output& to) { m.convolve(a, b, kind, to, along, scalars); });
          },
          "a_tau"_a, "b_tau"_a, "statistics"_a, "axis"_a = 0, "elementwise"_a = py::none(),
          "convolve(a_tau, b_tau, statistics, axis=0, elementwise=None)\n\nThe integral over [0, "
          "beta] of A(tau - tau') B(tau'). Where both have two or more axes besides\n"
          "tau, the last two are multiplied as matrices, unless elementwise.")
      .def(
          "moments",
          [](const mesh& m, py::handle g_iw, py::handle statistics, py::handle count,
             py::handle axis) {
            const auto in = data("g_iw", g_iw);
            const std::string kind = text("statistics", statistics);
            const std::int64_t number = integer("count", count);
            const int along = axis_of(axis);
            return computed([&](const ir::output& to) { m.moments(in, kind, to, number, along); });
          },
          "g_iw"_a, "statistics"_a, "count"_a = 3, "axis"_a = 0,
          "moments(g_iw, statistics, count=3, axis=0)\n\nc_1 to c_count in G ~ sum_k c_k / (i "
          "omega)^k.")
      .def("__repr__", [](const mesh& m) {
        return ir::detail::join("Mesh(beta=", m.beta(), ", wmax=", m.wmax(), ", eps=", m.eps(),
                                "; ", m.tau().size(), " tau points)");
      });
}

}  // namespace bindings
