// The private functions on which irbasis_ext.continuation builds.
#include "fit_options.hpp"
#include "registration.hpp"

namespace bindings {
namespace {

using ir::detail::component_spectrum;
using ir::detail::real_grid;

py::array_t<double> to_array(const ir::detail::matrix& a) {
  return py::array_t<double>({a.rows(), a.columns()}, {a.stride() * sizeof(double), sizeof(double)},
                             a.row(0));
}

/// With the keywords of `_Element`.
py::dict to_keywords(const component_spectrum& one) {
  py::list warnings;
  for (const ir::warning& warning : one.reduced.source.warnings)
    warnings.append(py::make_tuple(warning.code, decoded(warning.message)));
  std::vector<double> offsets;
  for (std::size_t part = 0; part < one.constant.rows(); ++part)
    offsets.push_back(one.offset(part));
  return py::dict(
      "kernel"_a = to_array(one.equations.kernel), "data"_a = to_numpy(one.equations.data),
      "visible"_a = one.equations.visible(), "sign"_a = one.equations.sign,
      "masses"_a = to_numpy(one.masses), "alpha"_a = one.alpha, "offsets"_a = to_numpy(offsets),
      "constant_rows"_a = to_array(one.constant), "rest"_a = one.reduced.chi2,
      "noise_factor"_a = one.noise_factor, "count"_a = one.reduced.count, "warnings"_a = warnings);
}

py::tuple continue_components(py::handle statistics, py::handle beta, py::handle wmax,
                              const ir::input& values, const ir::fit_options& options) {
  const std::string kind = text("statistics", statistics);
  const double inverse_temperature = real("beta", beta);
  const double window = real("wmax", wmax);
  const ir::detail::physical_functions functions =
      unlocked([&] { return ir::detail::reducing_functions(kind, inverse_temperature, window); });
  const real_grid grid(inverse_temperature, window);
  std::vector<std::optional<component_spectrum>> found;
  unlocked([&] {
    ir::detail::continue_components(
        functions, grid, values, options, [&](std::size_t count) { found.resize(count); },
        [&](std::size_t c, component_spectrum one) { found[c] = std::move(one); });
  });
  py::list elements;
  for (const auto& one : found) elements.append(one ? py::object(to_keywords(*one)) : py::none());
  return py::make_tuple(to_numpy(grid.omega), elements);
}

/// The sharp atoms, the lists of ever wider ones, and the mixed ones, each as its shapes, its prior
/// and its preference.
py::tuple atom_families(double beta, double wmax, const std::vector<double>& guess) {
  using ir::detail::atom_catalogue;
  const real_grid grid(beta, wmax);
  if (guess.size() != real_grid::size) ir::detail::fail("guess has the wrong size");
  const atom_catalogue catalogue(grid, guess);
  const auto convert = [](const ir::detail::atom_family& family, double preference) {
    return py::make_tuple(to_array(family.shapes), to_numpy(family.prior), preference);
  };
  py::list chains;
  for (int growth = 0; growth < atom_catalogue::growths; ++growth) {
    py::list chain;
    for (int level = 0; level < atom_catalogue::levels; ++level)
      chain.append(convert(catalogue.blurred(growth, level), atom_catalogue::preference(level)));
    chains.append(chain);
  }
  return py::make_tuple(convert(catalogue.sharp(), 0), chains, convert(catalogue.mixed(), 0));
}

}  // namespace

void register_spectra(py::module_& module) {
  bind_with_options<py::handle, py::handle, py::handle>(
      module, "continue_components", continue_components, "statistics"_a, "beta"_a, "wmax"_a);
  module.def("atom_families", atom_families);
  module.attr("evidence_weights") =
      py::make_tuple(ir::detail::occam_factor, ir::detail::flattening);
}

}  // namespace bindings
