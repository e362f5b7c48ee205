// The private functions behind `transfer` and `bath` of irbasis_ext.continuation.
#include "registration.hpp"
#include "results.hpp"

namespace bindings {
namespace {

/// The values, and a code and a message for each warning.
py::tuple transfer_in_silence(py::handle mesh, py::handle values_iw, py::handle statistics,
                              py::handle new_mesh, py::handle matrix) {
  const auto& from = object_of<ir::mesh>("mesh", mesh);
  const auto& to = object_of<ir::mesh>("new_mesh", new_mesh);
  const auto values = data("values_iw", values_iw);
  const std::string kind = text("statistics", statistics);
  const std::optional<bool> is_matrix = optional_flag("matrix", matrix);
  std::vector<ir::warning> found;
  const py::object moved = computed([&](const ir::output& out) {
    found = ir::detail::transfer_in_silence(from, values, kind, to, out, is_matrix);
  });
  py::list warnings;
  for (const ir::warning& one : found) warnings.append(py::make_tuple(one.code, one.message));
  return py::make_tuple(moved, warnings);
}

/// The energies, weights, couplings, error and doubts.
py::tuple fit_bath(py::handle mesh, py::handle delta_iw, py::handle poles, py::handle sites,
                   py::handle eps, py::handle n, py::handle weight) {
  const auto& m = object_of<ir::mesh>("mesh", mesh);
  const auto delta = data("delta_iw", delta_iw);
  ir::bath_options options;
  if (!poles.is_none()) options.poles = integer("poles", poles);
  if (!sites.is_none()) options.sites = integer("sites", sites);
  options.eps = optional_real("eps", eps);
  if (!n.is_none()) {
    const auto indices = integers("n", n);
    options.n.emplace(indices.begin(), indices.end());
  }
  if (!weight.is_none()) options.weight = ir::detail::as_list("weight", reals("weight", weight));
  const ir::bath_result found = unlocked([&] {
    return ir::detail::fit_bath(m, delta, options, [](const ir::doubt& one) {
      const gil_held locked;
      helper("warn")("spectrum", one.message, one.code);
    });
  });
  return py::make_tuple(to_numpy(found.energies), to_numpy(found.weights),
                        to_numpy(found.couplings), found.error, to_python(found.doubts));
}

py::tuple bath_sites(py::handle energies, py::handle couplings) {
  const auto [levels, kept] =
      ir::bath_result{ir::detail::as_list("energies", reals("energies", energies)),
                      {},
                      ir::detail::complex_copy(*data("couplings", couplings))}
          .sites();
  return py::make_tuple(to_numpy(levels), to_numpy(kept));
}

}  // namespace

void register_continuation(py::module_& module) {
  module.def("transfer_in_silence", transfer_in_silence);
  module.def("fit_bath", fit_bath);
  module.def("bath_sites", bath_sites);
}

}  // namespace bindings
