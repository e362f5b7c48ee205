// The mesh, lattices, screening, and the sums that give energies.
#include <limits>

#include "registration.hpp"

namespace bindings {
namespace {

using ir::mesh;

/// Binds `name(argument, statistics, axis=0, out=None)`.
void bind_transform(py::class_<mesh>& type, const char* name,
                    void (mesh::*map)(const ir::input&, ir::particle_statistics, const ir::output&,
                                      int) const,
                    const char* argument) {
  type.def(
      name,
      [=](const mesh& m, py::handle values, py::handle statistics, py::handle axis,
          py::handle out) {
        if (is_foreign(values))
          return transformed(m, name, values, py::make_tuple(statistics), axis, out);
        const auto in = data(argument, values);
        const std::string kind = text("statistics", statistics);
        const int along = axis_of(axis);
        return computed([&](const ir::output& to) { (m.*map)(in, kind, to, along); }, out);
      },
      py::arg(argument), "statistics"_a, "axis"_a = 0, "out"_a = py::none());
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
        if (is_foreign(values))
          return transformed(m, name, values, py::make_tuple(points, statistics), axis);
        const auto in = data(argument, values);
        const auto at = points_of<Point>(point_name, points, m.beta());
        const std::string kind = text("statistics", statistics);
        const int along = axis_of(axis);
        return computed([&](const ir::output& to) { (m.*map)(in, at, kind, to, along); });
      },
      py::arg(argument), py::arg(point_name), "statistics"_a, "axis"_a = 0);
}

/// `matrix`, or its older and opposite spelling, as the latter. `rank` counts the axes of `name`
/// that could be a matrix.
std::optional<bool> elementwise_of(py::handle elementwise, py::handle matrix, const char* name,
                                   std::size_t rank) {
  if (matrix.is_none()) return optional_flag("elementwise", elementwise);
  if (!elementwise.is_none())
    ir::detail::fail("give matrix, or its older spelling elementwise, but not both");
  return ir::matrix_axes(flag("matrix", matrix)).elementwise(name, rank);
}

void bind_dyson(py::class_<mesh>& type) {
  type.def(
          "free_green",
          [](const mesh& m, py::handle h, py::handle mu, py::handle elementwise,
             py::handle matrix) {
            const auto hamiltonian = data("h", h);
            const double shift = real("mu", mu);
            const auto scalars =
                elementwise_of(elementwise, matrix, "h", hamiltonian->shape.size());
            return computed(
                [&](const ir::output& to) { m.free_green(hamiltonian, to, shift, scalars); });
          },
          "h"_a, "mu"_a = 0.0, "elementwise"_a = py::none(), py::kw_only(), "matrix"_a = py::none())
      .def(
          "dyson",
          [](const mesh& m, py::handle h, py::handle sigma_iw, py::handle mu,
             py::handle elementwise, py::handle matrix) {
            const auto hamiltonian = data("h", h);
            const auto sigma = data("sigma_iw", sigma_iw);
            const double shift = real("mu", mu);
            const auto scalars =
                elementwise_of(elementwise, matrix, "h", hamiltonian->shape.size());
            return computed(
                [&](const ir::output& to) { m.dyson(hamiltonian, sigma, to, shift, scalars); });
          },
          "h"_a, "sigma_iw"_a, "mu"_a = 0.0, "elementwise"_a = py::none(), py::kw_only(),
          "matrix"_a = py::none())
      .def(
          "chemical_potential",
          [](const mesh& m, py::handle h, py::handle filling, py::handle sigma_iw,
             py::handle degeneracy, py::handle elementwise, py::handle matrix) {
            const auto hamiltonian = data("h", h);
            const double wanted = real("filling", filling);
            const ir::filling_options options{
                optional_data("sigma_iw", sigma_iw), real("degeneracy", degeneracy),
                optional_flag("elementwise", elementwise), optional_flag("matrix", matrix)};
            return unlocked([&] { return m.chemical_potential(hamiltonian, wanted, options); });
          },
          "h"_a, "filling"_a, "sigma_iw"_a = py::none(), "degeneracy"_a = 1.0,
          "elementwise"_a = py::none(), py::kw_only(), "matrix"_a = py::none());
}

void bind_mesh(py::module_& module) {
  auto type = immutable_class<mesh>(module, "Mesh");
  bind_transform(type, "to_matsubara", &mesh::to_matsubara, "g_tau");
  bind_transform(type, "to_tau", &mesh::to_tau, "g_iw");
  bind_transform(type, "matsubara_sum", &mesh::matsubara_sum, "g_iw");
  bind_interpolation<double>(type, "at_tau", &mesh::at_tau, "g_tau", "tau");
  bind_interpolation<std::int64_t>(type, "at_matsubara", &mesh::at_matsubara, "g_iw", "n");
  bind_map<mesh, mesh>(type, "reflect", &mesh::reflect, "g_tau");
  bind_dyson(type);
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
          "basis"_a)
      .def(
          "rescaled",
          [](const mesh& m, py::handle beta) {
            const double value = real("beta", beta);
            return unlocked([&] { return m.rescaled(value); });
          },
          "beta"_a)
      .def_property_readonly("beta", &mesh::beta)
      .def_property_readonly("wmax", &mesh::wmax)
      .def_property_readonly("eps", &mesh::eps)
      .def_property_readonly("tau", [](const mesh& m) { return to_numpy(m.tau()); })
      .def(
          "n",
          [](const mesh& m, py::handle statistics) {
            return to_numpy(m.n(text("statistics", statistics)));
          },
          "statistics"_a)
      .def(
          "iw",
          [](const mesh& m, py::handle statistics) {
            return to_numpy(m.iw(text("statistics", statistics)));
          },
          "statistics"_a)
      .def(
          "basis",
          [](const mesh& m, py::handle statistics) {
            return m.basis(text("statistics", statistics));
          },
          "statistics"_a)
      .def(
          "convolve",
          [](const mesh& m, py::handle a_tau, py::handle b_tau, py::handle statistics,
             py::handle axis, py::handle elementwise, py::handle matrix) {
            const auto a = data("a_tau", a_tau);
            const auto b = data("b_tau", b_tau);
            const std::string kind = text("statistics", statistics);
            const int along = axis_of(axis);
            const std::size_t rank =
                std::max<std::size_t>(std::min(a->shape.size(), b->shape.size()), 1);
            const auto scalars = elementwise_of(elementwise, matrix, "a_tau or b_tau", rank - 1);
            return computed(
                [&](const ir::output& to) { m.convolve(a, b, kind, to, along, scalars); });
          },
          "a_tau"_a, "b_tau"_a, "statistics"_a, "axis"_a = 0, "elementwise"_a = py::none(),
          py::kw_only(), "matrix"_a = py::none())
      .def(
          "moments",
          [](const mesh& m, py::handle g_iw, py::handle statistics, py::handle count,
             py::handle axis) {
            if (is_foreign(g_iw))
              return transformed(m, "moments", g_iw, py::make_tuple(statistics, count), axis);
            const auto in = data("g_iw", g_iw);
            const std::string kind = text("statistics", statistics);
            const std::int64_t number = integer("count", count);
            const int along = axis_of(axis);
            return computed([&](const ir::output& to) { m.moments(in, kind, to, number, along); });
          },
          "g_iw"_a, "statistics"_a, "count"_a = 3, "axis"_a = 0)
      .def(
          "to_matsubara_map",
          [](const mesh& m, py::handle statistics) {
            const std::string kind = text("statistics", statistics);
            return map_of(m.to_matsubara_map(kind), m, "to_matsubara_map", py::make_tuple(kind));
          },
          "statistics"_a)
      .def(
          "to_tau_map",
          [](const mesh& m, py::handle statistics) {
            const std::string kind = text("statistics", statistics);
            return map_of(m.to_tau_map(kind), m, "to_tau_map", py::make_tuple(kind));
          },
          "statistics"_a)
      .def("__repr__", [](const mesh& m) {
        return ir::detail::join("Mesh(beta=", m.beta(), ", wmax=", m.wmax(), ", eps=", m.eps(),
                                "; ", m.tau().size(), " tau points)");
      });
}

python_lattice make_lattice(bool has_bands, py::handle grids, py::handle energies,
                            py::handle overlap, py::handle weights, py::handle charge,
                            py::handle degeneracy, py::handle reduce, py::handle projectors,
                            py::handle orbitals) {
  const auto& m = object_of<mesh>("mesh", grids);
  const auto h = data(has_bands ? "e" : "h", energies);
  ir::lattice_options options{optional_data("overlap", overlap),
                              optional_data("weights", weights),
                              optional_data("charge", charge),
                              real("degeneracy", degeneracy),
                              {}};
  options.projectors = optional_data("projectors", projectors);
  if (!orbitals.is_none()) {
    options.orbitals = ir::detail::as_list("orbitals", integers("orbitals", orbitals));
    if (options.orbitals.empty())
      ir::detail::fail("orbitals is empty; leave it out for a Sigma on all");
  }
  if (!reduce.is_none()) {
    if (PyCallable_Check(reduce.ptr()) == 0)
      ir::detail::fail<type_error>("reduce = ", brief(reduce),
                                   " must be callable, as comm.allreduce is");
    // A bare handle, which the core may copy without the GIL. The result owns the callable.
    options.reduce = [reduce](std::vector<double>& values) {
      const gil_held locked;
      const auto sums = reals("reduce(values)", reduce(to_numpy(values)));
      values.assign(sums.begin(), sums.end());
    };
  }
  return {unlocked([&] {
            return has_bands ? ir::lattice::from_bands(m, h, options) : ir::lattice(m, h, options);
          }),
          py::reinterpret_borrow<py::object>(reduce)};
}

/// The public call that makes the lattice anew.
py::object lattice_recipe(const python_lattice& self) {
  const ir::detail::hamiltonian& model = zone_of(self).model();
  const py::object portable = helper("PortableArray");
  py::dict keywords("degeneracy"_a = zone_of(self).degeneracy(), "reduce"_a = self.reduce);
  if (!model.weights.empty())
    keywords["weights"] = portable(to_numpy(ir::array<double>(model.points, model.weights)));
  if (model.has_overlap()) keywords["overlap"] = portable(to_numpy(model.overlap));
  if (model.holes() > 0) keywords["charge"] = portable(to_numpy(model.charge));
  ir::array<complex> energies = model.h;
  if (model.projected) {
    const std::size_t side = model.side();
    ir::array<complex> rows(ir::detail::concatenate(model.points, {side, model.bands}));
    for (std::size_t i = 0; i < rows.size(); ++i)
      rows[i] =
          model.projected->at(i / model.bands / side, i / model.bands % side, i % model.bands);
    keywords["projectors"] = portable(to_numpy(rows));
    std::replace(energies.begin(), energies.end(), complex(ir::detail::absent_band),
                 complex(std::numeric_limits<double>::infinity()));
  }
  const py::object type = py::type::of<python_lattice>();
  const bool has_bands = model.kind == ir::detail::inner_axes::bands;
  const py::tuple arguments = py::make_tuple(mesh(self.mesh()), portable(to_numpy(energies)));
  if (!has_bands)
    return py::make_tuple(py::module_::import("functools").attr("partial")(type, **keywords),
                          arguments);
  const py::object call = py::module_::import("operator").attr("methodcaller");
  return py::make_tuple(call("from_bands", *arguments, **keywords), py::make_tuple(type));
}

/// Binds a member that takes mu and sigma, and gives numbers.
template <class Result>
auto at_mu(Result (ir::lattice::*member)(double, const ir::input&) const) {
  return [member](const python_lattice& self, py::handle mu, py::handle sigma) {
    const double shift = real("mu", mu);
    const auto values = data_or_zero("sigma", sigma);
    return unlocked([&] { return (self.*member)(shift, values); });
  };
}

/// The values of a Sigma at z + i eta. It may be a function, or the result of a continuation.
py::object sigma_at(const python_lattice& self, py::handle sigma, py::handle z, double eta = 0) {
  const ir::detail::hamiltonian& model = zone_of(self).model();
  return helper("sigma_at")(sigma, z, eta, model.has_matrices() ? model.side() : 0);
}

/// Binds a member that takes z, mu and sigma.
auto at_z(void (ir::lattice::*member)(const ir::input&, double, const ir::input&, const ir::output&)
              const) {
  return [member](const python_lattice& self, py::handle z, py::handle mu, py::handle sigma) {
    const auto points = data("z", z);
    const double shift = real("mu", mu);
    const py::object given = sigma_at(self, sigma, z);
    const auto values = data_or_zero("sigma", given);
    return computed([&](const ir::output& to) { (self.*member)(points, shift, values, to); });
  };
}

void bind_lattice(py::module_& module) {
  const auto none = py::none();
  public_class<python_lattice>(module, "Lattice", lattice_recipe)
      .def(py::init([](py::handle grids, py::handle h, py::handle overlap, py::handle weights,
                       py::handle charge, py::handle degeneracy, py::handle reduce,
                       py::handle orbitals, py::handle projectors) {
             return make_lattice(false, grids, h, overlap, weights, charge, degeneracy, reduce,
                                 projectors, orbitals);
           }),
           "mesh"_a, "h"_a, "overlap"_a = none, "weights"_a = none, "charge"_a = none,
           "degeneracy"_a = 1, "reduce"_a = none, py::kw_only(), "orbitals"_a = none,
           "projectors"_a = none)
      .def_static(
          "from_bands",
          [](py::handle grids, py::handle e, py::handle weights, py::handle degeneracy,
             py::handle reduce, py::handle projectors) {
            return make_lattice(true, grids, e, py::none(), weights, py::none(), degeneracy, reduce,
                                projectors, py::none());
          },
          "mesh"_a, "e"_a, "weights"_a = none, "degeneracy"_a = 1, "reduce"_a = none, py::kw_only(),
          "projectors"_a = none)
      .def_property_readonly("mesh", [](const python_lattice& self) { return self.mesh(); })
      .def(
          "green",
          [](const python_lattice& self, py::handle mu, py::handle sigma, py::handle out) {
            const double shift = real("mu", mu);
            const auto values = data_or_zero("sigma", sigma);
            return computed([&](const ir::output& to) { self.green(shift, values, to); }, out);
          },
          "mu"_a, "sigma"_a = none, "out"_a = none)
      .def(
          "local_green",
          [](const python_lattice& self, py::handle mu, py::handle sigma) {
            const double shift = real("mu", mu);
            const auto values = data_or_zero("sigma", sigma);
            return computed([&](const ir::output& to) { self.local_green(shift, values, to); });
          },
          "mu"_a, "sigma"_a = none)
      .def("green_at", at_z(&ir::lattice::green_at), "z"_a, "mu"_a, "sigma"_a = none)
      .def("local_green_at", at_z(&ir::lattice::local_green_at), "z"_a, "mu"_a, "sigma"_a = none)
      .def(
          "spectrum",
          [](const python_lattice& self, py::handle omega, py::handle mu, py::handle sigma,
             py::handle eta) {
            const auto points = data("omega", omega);
            const double shift = real("mu", mu);
            const double width = real("eta", eta);
            const py::object given = sigma_at(self, sigma, omega, width);
            const auto values = data_or_zero("sigma", given);
            return computed(
                [&](const ir::output& to) { self.spectrum(points, shift, values, width, to); });
          },
          "omega"_a, "mu"_a, "sigma"_a = none, "eta"_a = 0)
      .def("filling", at_mu(&ir::lattice::filling), "mu"_a, "sigma"_a = none)
      .def("energy", at_mu(&ir::lattice::energy), "mu"_a, "sigma"_a = none)
      .def("trace_log", at_mu(&ir::lattice::trace_log), "mu"_a, "sigma"_a = none)
      .def(
          "chemical_potential",
          [](const python_lattice& self, py::handle filling, py::handle sigma, py::handle guess) {
            const double wanted = real("filling", filling);
            const auto values = data_or_zero("sigma", sigma);
            const auto start = optional_real("guess", guess);
            return unlocked([&] { return self.chemical_potential(wanted, values, start); });
          },
          "filling"_a, "sigma"_a = none, "guess"_a = none)
      .def("__repr__", [](const python_lattice& self) {
        const ir::detail::hamiltonian& model = zone_of(self).model();
        return ir::detail::join("Lattice(", model.name, " of shape ", model.h.shape(),
                                "; beta=", self.mesh().beta(), ", wmax=", self.mesh().wmax(), ")");
      });
}

}  // namespace

void register_manybody(py::module_& module) {
  bind_mesh(module);
  bind_lattice(module);
  module.def(
      "screen",
      [](py::handle chi0, py::handle u, py::handle out, py::handle matrix) {
        const auto bubble = data("chi0", chi0);
        const auto interaction = data("u", u);
        const std::optional<bool> is_matrix = optional_flag("matrix", matrix);
        return computed(
            [&](const ir::output& to) { ir::detail::screen(bubble, interaction, to, is_matrix); },
            out);
      },
      "chi0"_a, "u"_a, "out"_a = py::none(), py::kw_only(), "matrix"_a = py::none());
  module.def(
      "convolution_matrix",
      [](py::handle grids, py::handle a_tau, py::handle statistics, py::handle time_ordered) {
        const auto& m = object_of<mesh>("mesh", grids);
        const auto a = data("a_tau", a_tau);
        const std::string kind = text("statistics", statistics);
        const bool is_ordered = flag("time_ordered", time_ordered);
        return computed(
            [&](const ir::output& to) { ir::convolution_matrix(m, a, kind, to, is_ordered); });
      },
      "mesh"_a, "a_tau"_a, "statistics"_a, "time_ordered"_a = false);
  module.def(
      "product_sum",
      [](py::handle grids, py::handle a_iw, py::handle b_iw, py::handle statistics) {
        const auto& m = object_of<mesh>("mesh", grids);
        const auto a = data("a_iw", a_iw);
        const auto b = data("b_iw", b_iw);
        const std::string kind = text("statistics", statistics);
        return computed([&](const ir::output& to) { ir::product_sum(m, a, b, kind, to); });
      },
      "mesh"_a, "a_iw"_a, "b_iw"_a, "statistics"_a);
  module.def(
      "trace_log",
      [](py::handle grids, py::handle x_iw, py::handle statistics) {
        const auto& m = object_of<mesh>("mesh", grids);
        const auto x = data("x_iw", x_iw);
        const std::string kind = text("statistics", statistics);
        return computed([&](const ir::output& to) { ir::trace_log(m, x, kind, to); });
      },
      "mesh"_a, "x_iw"_a, "statistics"_a);
}

}  // namespace bindings
