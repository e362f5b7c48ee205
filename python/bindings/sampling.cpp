// The samplers, the DLR and the accumulator.
#include "registration.hpp"

namespace bindings {
namespace {

using ir::finite_temp_basis;

template <class Sampling>
Sampling with_warnings(Sampling sampling) {
  const py::object category =
      py::module_::import("irbasis_ext._errors").attr("ConditioningWarning");
  for (const std::string& warning : unlocked([&] { return sampling.warnings(); }))
    if (PyErr_WarnEx(category.ptr(), warning.c_str(), 1) != 0) throw py::error_already_set();
  return sampling;
}

template <class Point, class Sampling>
void bind_sampling(py::class_<Sampling>& type) {
  using base = ir::detail::sampling<Point>;
  bind_map(type, "evaluate", &base::evaluate, "gl", "The values at the points, from G_l.");
  bind_map(type, "fit", &base::fit, "values",
           "G_l from the values at the points, by least squares.");
  type.def_property_readonly("basis", [](const Sampling& s) { return s.basis(); })
      .def_property_readonly("points", [](const Sampling& s) { return to_numpy(s.points()); })
      .def_property_readonly(
          "cond", [](const Sampling& s) { return s.cond(); },
          "The condition number of the matrix of functions at the points.")
      .def_property_readonly(
          "warnings", [](const Sampling& s) { return s.warnings(); },
          "What to know before trusting fit.")
      .def("__repr__", [](const Sampling& s) {
        return ir::detail::join(
            py::type::of<Sampling>().attr("__name__").template cast<std::string>(), "(",
            s.points().size(), " points; ", ir::detail::describe(s.basis()), ")");
      });
}

void bind_samplers(py::module_& module) {
  auto times = public_class<ir::tau_sampling>(
      module, "TauSampling",
      "TauSampling(basis, points=None)\n\nSparse sampling in tau. The default points are the zeros "
      "of the first function left out.");
  bind_sampling<double>(times);
  times.def(py::init([](py::handle basis, py::handle points) {
              const auto& b = object_of<finite_temp_basis>("basis", basis);
              if (points.is_none())
                return with_warnings(unlocked([&] { return ir::tau_sampling(b); }));
              const auto tau = reals("points", points);
              return with_warnings(unlocked([&] { return ir::tau_sampling(b, tau); }));
            }),
            "basis"_a, "points"_a = py::none());

  auto frequencies = public_class<ir::matsubara_sampling>(
      module, "MatsubaraSampling",
      "MatsubaraSampling(basis, points=None, positive_only=False)\n\nSparse sampling at Matsubara "
      "indices n. With positive_only G_l is real, and n >= 0 suffices.");
  bind_sampling<std::int64_t>(frequencies);
  frequencies
      .def(py::init([](py::handle basis, py::handle points, py::handle positive_only) {
             const auto& b = object_of<finite_temp_basis>("basis", basis);
             const bool positive = flag("positive_only", positive_only);
             if (points.is_none())
               return with_warnings(unlocked([&] { return ir::matsubara_sampling(b, positive); }));
             const auto n = integers("points", points);
             return with_warnings(unlocked([&] { return ir::matsubara_sampling(b, n, positive); }));
           }),
           "basis"_a, "points"_a = py::none(), "positive_only"_a = false)
      .def_property_readonly("positive_only", &ir::matsubara_sampling::positive_only);
}

void bind_dlr(py::module_& module) {
  auto type = public_class<ir::dlr>(
      module, "DLR",
      "DLR(basis, poles=None)\n\nA function as sum_p w_p c_p / (i omega_n - pole_p), with w_p = 1 "
      "for fermions,\n"
      "tanh(beta pole_p / 2) for bosons on the logistic kernel and pole_p on the regularized one.");
  bind_map<ir::dlr, ir::dlr>(type, "from_ir", &ir::dlr::from_ir, "gl",
                             "The pole coefficients c, from G_l.");
  bind_map<ir::dlr, ir::dlr>(type, "to_ir", &ir::dlr::to_ir, "c",
                             "G_l, from the pole coefficients.");
  bind_series(type, "c");
  type.def(py::init([](py::handle basis, py::handle poles) {
             const auto& b = object_of<finite_temp_basis>("basis", basis);
             if (poles.is_none()) return unlocked([&] { return ir::dlr(b); });
             const auto omega = reals("poles", poles);
             return unlocked([&] { return ir::dlr(b, omega); });
           }),
           "basis"_a, "poles"_a = py::none())
      .def_property_readonly("basis", [](const ir::dlr& d) { return d.basis(); })
      .def_property_readonly("poles", [](const ir::dlr& d) { return to_numpy(d.poles()); })
      .def_property_readonly("size", &ir::dlr::size,
                             "The number of coefficients: extra functions, then poles.")
      .def("__repr__", [](const ir::dlr& d) {
        return ir::detail::join("DLR(", d.poles().size(), " poles; ",
                                ir::detail::describe(d.basis()), ")");
      });
}

void add_samples(ir::accumulator& self, py::handle tau, py::handle weight) {
  if (PyFloat_Check(tau.ptr()) && PyFloat_Check(weight.ptr()))
    return self.add(PyFloat_AS_DOUBLE(tau.ptr()), PyFloat_AS_DOUBLE(weight.ptr()));
  const auto points = reals("tau", tau);
  const auto weights = data("weight", weight);
  // Only the merge touches `self`, and it holds the GIL, so Python threads may share an
  // accumulator.
  ir::accumulator batch(self.basis());
  unlocked([&] { batch.add(points, weights); });
  self.merge(batch);
}

void bind_accumulator(py::module_& module) {
  public_class<ir::accumulator>(module, "Accumulator",
                                "Accumulator(basis)\n\nMonte Carlo measurement of sum weight * "
                                "U_l(tau), at a cost that does not grow with the basis.")
      .def(py::init([](py::handle basis) {
             return ir::accumulator(object_of<finite_temp_basis>("basis", basis));
           }),
           "basis"_a)
      .def_property_readonly("basis", [](const ir::accumulator& a) { return a.basis(); })
      .def_property_readonly("count", &ir::accumulator::count, "The number of samples.")
      .def_property_readonly("is_complex", &ir::accumulator::is_complex,
                             "Whether a complex weight has been added.")
      .def("add", &add_samples, "tau"_a, "weight"_a = 1.0,
           "add(tau, weight=1.0)\n\nAdds one sample or an array of them. If any is refused, none "
           "is added.")
      .def(
          "merge",
          [](ir::accumulator& a, py::handle other) {
            a.merge(object_of<ir::accumulator>("other", other));
          },
          "other"_a, "merge(other)\n\nAdds the samples of an accumulator with the same basis.")
      .def(
          "coefficients",
          [](const ir::accumulator& a) {
            result values;
            a.coefficients(values.output());
            return values.take();
          },
          "coefficients()\n\nsum weight * U_l(tau), with no normalisation.")
      .def("__repr__", [](const ir::accumulator& a) {
        return ir::detail::join("Accumulator(", a.count(), " samples; ",
                                ir::detail::describe(a.basis()), ")");
      });
}

}  // namespace

void register_sampling(py::module_& module) {
  bind_samplers(module);
  bind_dlr(module);
  bind_accumulator(module);
}

}  // namespace bindings
