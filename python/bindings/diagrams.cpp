// What a diagrammatic loop calls: the bubble, screening, the exchange, and the mixer.
#include "registration.hpp"

namespace bindings {
namespace {

/// SciPy's FFT, on the core's memory.
void scipy_fft(complex* values, std::size_t count, const ir::shape_type& grid, int sign) {
  const gil_held locked;
  const py::array_t<complex> lent(ir::detail::concatenate({count}, grid), values, py::none());
  while_lending([&] { helper("fft_in_place")(lent, sign, ir::num_threads()); });
}

ir::interactions interactions_of(const char* name, py::handle given, const ir::input& chi0) {
  const std::size_t side = chi0->shape.empty() ? 0 : chi0->shape.back();
  ir::interactions all;
  for (const py::handle pair : helper("weighted_terms")(name, given, side))
    all.push_back({real("the weight", pair[py::int_(0)]), data(name, pair[py::int_(1)])});
  return all;
}

void bind_loops(py::module_& module) {
  const auto none = py::none();
  module.def(
      "bubble",
      [](py::handle mesh, py::handle g, py::handle g2, py::handle channel, py::handle density,
         py::handle out) {
        const auto& m = object_of<ir::mesh>("mesh", mesh);
        const auto first = data("g", g);
        const auto second = g2.is_none() || g2.is(g) ? first : data("g2", g2);
        const std::string kind = text("channel", channel);
        const bool of_densities = flag("density", density);
        return computed(
            [&](const ir::output& to) {
              ir::bubble(m, first, second, scipy_fft, to, kind, of_densities);
            },
            out);
      },
      "mesh"_a, "g"_a, "g2"_a = none, "channel"_a = "ph", "density"_a = false, "out"_a = none);
  module.def(
      "screened_interaction",
      [](py::handle mesh, py::handle chi0, py::handle u, py::handle second_order, py::handle limit,
         py::handle out) {
        const auto& m = object_of<ir::mesh>("mesh", mesh);
        const auto bare = data("chi0", chi0);
        const ir::interactions channels = interactions_of("u", u, bare);
        const ir::screening_options options{interactions_of("second_order", second_order, bare),
                                            optional_real("limit", limit)};
        double stoner = 0;
        const py::object w = computed(
            [&](const ir::output& to) {
              stoner = ir::screened_interaction(m, bare, channels, to, options);
            },
            out);
        return py::make_tuple(w, stoner);
      },
      "mesh"_a, "chi0"_a, "u"_a, "second_order"_a = py::tuple(), "limit"_a = none, "out"_a = none);
  module.def(
      "exchange",
      [](py::handle mesh, py::handle w, py::handle g, py::handle channel, py::handle out) {
        const auto& m = object_of<ir::mesh>("mesh", mesh);
        const auto line = data("w", w);
        const auto green = data("g", g);
        const std::string kind = text("channel", channel);
        return computed(
            [&](const ir::output& to) { ir::exchange(m, line, green, scipy_fft, to, kind); }, out);
      },
      "mesh"_a, "w"_a, "g"_a, "channel"_a = "ph", "out"_a = none);
}

void bind_mixer(py::module_& module) {
  stored_class<ir::mixer>(module, "Mixer")
      .def(py::init([](py::handle depth, py::handle damping) {
             return ir::mixer(integer("depth", depth), real("damping", damping));
           }),
           "depth"_a = 6, "damping"_a = 0.7)
      .def_property_readonly("depth", &ir::mixer::depth)
      .def_property_readonly("damping", &ir::mixer::damping)
      .def("reset", &ir::mixer::reset)
      .def(
          "step",
          // It keeps the GIL, which lets one thread at a time at the history.
          [](ir::mixer& self, py::handle x, py::handle fresh, py::handle out) {
            result values(out);
            self.step(data("x", x), data("new", fresh), values.output());
            return values.take();
          },
          "x"_a, "new"_a, "out"_a = py::none())
      .def("__repr__", [](const ir::mixer& self) {
        return ir::detail::join("Mixer(depth=", self.depth(), ", damping=", self.damping(), "; ",
                                ir::detail::history_of(self).steps.size(), " steps kept)");
      });
}

}  // namespace

void register_diagrams(py::module_& module) {
  bind_loops(module);
  bind_mixer(module);
}

}  // namespace bindings
