// The dimensionless basis, with the Python interface of irbasis.
#include "cython_bridge.hpp"
#include "registration.hpp"

namespace bindings {
namespace {

using ir::detail::side;

/// Indices of functions. As in irbasis, a slice or a mask picks them from all.
held_points<std::int64_t> functions_in(const ir::basis& b, const char* name, py::handle l) {
  const py::array values = py::array::ensure(l);
  const bool is_mask = values && values.dtype().kind() == 'b' && values.ndim() == 1;
  if (!is_mask && !PySlice_Check(l.ptr())) return integers(name, l);
  if (is_mask)
    ir::detail::checked_axis(name, shape_of(values), 0, std::size_t(b.dim()), "functions");
  const py::object all = py::module_::import("numpy").attr("arange")(b.dim());
  return integers(name, py::object(all[is_mask ? py::handle(values) : l]));
}

py::object values_of(const ir::basis& b, side which, py::handle l, py::handle x,
                     std::int64_t order) {
  const ir::detail::functions all(*ir::detail::data_of(b), which);
  if (PyLong_CheckExact(l.ptr()) && PyFloat_Check(x.ptr()))
    return py::float_(all.one(integer("l", l), PyFloat_AS_DOUBLE(x.ptr()), order));
  const auto points = reals(which == side::u ? "x" : "y", x);
  if (l.is_none()) return computed([&](const ir::output& out) { all.all(points, order, out); });
  const auto indices = functions_in(b, "l", l);
  return computed([&](const ir::output& out) { all.some(indices, points, order, out); });
}

/// Python's sections cover [-1, 1], as those of irbasis 2.2 do.
std::vector<double> mirrored(const std::vector<double>& half) {
  std::vector<double> edges;
  for (std::size_t i = half.size(); i-- > 1;) edges.push_back(-half[i]);
  edges.insert(edges.end(), half.begin(), half.end());
  return edges;
}

py::array rows_to_numpy(const std::vector<std::vector<double>>& rows) {
  return py::array::ensure(py::cast(rows));
}

/// The members that u (with x) and v (with y) both have.
void bind_side(py::class_<ir::basis>& type, side which) {
  const bool is_u = which == side::u;
  const std::string x = is_u ? "x" : "y";
  const std::string f = is_u ? "ulx" : "vly";
  const py::arg point(is_u ? "x" : "y");
  const auto edges = [is_u](const ir::basis& b) {
    return mirrored(is_u ? b.section_edges_x() : b.section_edges_y());
  };
  type.def(
      f.c_str(),
      [which](const ir::basis& b, py::handle l, py::handle at) {
        return values_of(b, which, l, at, 0);
      },
      "l"_a, point);
  type.def(
      (f + "_all_l").c_str(),
      [which](const ir::basis& b, py::handle at) { return values_of(b, which, py::none(), at, 0); },
      point);
  type.def(("sampling_points_" + x).c_str(),
           [is_u](const ir::basis& b, py::handle whichl) {
             const std::int64_t l = integer("whichl", whichl);
             return to_numpy(is_u ? b.sampling_points_x(l) : b.sampling_points_y(l));
           },
           "whichl"_a);
  type.def(("num_sections_" + x).c_str(),
           [edges](const ir::basis& b) { return edges(b).size() - 1; });
  type.def_property_readonly(("section_edges_" + x).c_str(),
                             [edges](const ir::basis& b) { return to_numpy(edges(b)); });
  type.def(("section_edge_" + x).c_str(),
           [edges](const ir::basis& b, py::handle i) {
             const std::vector<double> all = edges(b);
             return all[ir::detail::checked_index("i", integer("i", i), all.size())];
           },
           "i"_a);
  for (const std::string prefix : {"", "_"}) {  // irbasis has had both spellings
    type.def(ir::detail::join(prefix, "check_", f).c_str(), [is_u](const ir::basis& b) {
      return rows_to_numpy(is_u ? b.check_ulx() : b.check_vly());
    });
    type.def(ir::detail::join(prefix, "get_d_", f, "_ref").c_str(), [is_u](const ir::basis& b) {
      return rows_to_numpy(is_u ? b.get_d_ulx_ref() : b.get_d_vly_ref());
    });
  }
}

void bind_class(py::module_& module) {
  auto type = immutable_class<ir::basis>(module, "Basis");
  lend_to_cython(type, IRBASIS_BASIS_CAPSULE);
  bind_side(type, side::u);
  bind_side(type, side::v);
  type.def(py::init([](py::handle file_name, py::handle prefix) {
             const std::string file = path(file_name);
             const std::string group = text("prefix", prefix);
             return unlocked(
                 [&] { return ir::detail::stored_file(h5py_opener(), file).read_group(group); });
           }),
           "file_name"_a, "prefix"_a = "")
      .def_property_readonly("statistics", &ir::basis::statistics)
      .def_property_readonly("Lambda", &ir::basis::Lambda)
      .def_property_readonly("eps", &ir::basis::eps)
      .def("dim", &ir::basis::dim)
      .def(
          "sl",
          [](const ir::basis& b, py::handle l) -> py::object {
            if (l.is_none()) return to_numpy(b.sl());
            const auto indices = functions_in(b, "l", l);
            return computed([&](const ir::output& out) {
              auto* next = out.open_contiguous<double>(indices.shape());
              for (const std::int64_t index : indices) *next++ = b.sl(index);
            });
          },
          "l"_a = py::none())
      .def(
          "d_ulx",
          [](const ir::basis& b, py::handle l, py::handle x, py::handle order,
             py::handle /*section*/) {
            return values_of(b, side::u, l, x, integer("order", order));
          },
          "l"_a, "x"_a, "order"_a, "section"_a = py::none())
      .def(
          "d_vly",
          [](const ir::basis& b, py::handle l, py::handle y, py::handle order) {
            return values_of(b, side::v, l, y, integer("order", order));
          },
          "l"_a, "y"_a, "order"_a)
      .def(
          "d_ulx_all",
          [](const ir::basis& b, py::handle l, py::handle x, py::handle section) {
            std::vector<double> values;
            b.d_ulx_all(integer("l", l), real("x", x), values, integer("section", section));
            return to_numpy(values);
          },
          "l"_a, "x"_a, "section"_a = -1)
      .def(
          "compute_unl",
          [](const ir::basis& b, py::handle n, py::handle whichl) {
            const auto indices = integers("n", n);
            std::optional<held_points<std::int64_t>> chosen;
            if (!whichl.is_none()) chosen.emplace(functions_in(b, "whichl", whichl));
            return computed([&](const ir::output& out) {
              ir::detail::compute_unl(*ir::detail::data_of(b), indices, chosen ? &*chosen : nullptr,
                                      out);
            });
          },
          "n"_a, "whichl"_a = py::none())
      .def(
          "sampling_points_matsubara",
          [](const ir::basis& b, py::handle whichl) {
            const std::int64_t l = integer("whichl", whichl);
            return to_numpy(unlocked([&] { return b.sampling_points_matsubara(l); }));
          },
          "whichl"_a)
      .def(
          "get_ref_ulx",
          [](const ir::basis& b, py::handle order) {
            return b.get_ref_ulx(integer("order", order));
          },
          "order"_a)
      .def("__repr__", [](const ir::basis& b) {
        return ir::detail::join("Basis('", b.statistics(), "', Lambda=", b.Lambda(),
                                ", eps=", ir::detail::to_text(b.eps(), 3), ", dim=", b.dim(), ")");
      });
}

}  // namespace

void register_basis(py::module_& module) {
  bind_class(module);
  for (const char* name : {"sampling_points_x", "sampling_points_y", "sampling_points_matsubara"})
    module.def(
        name,
        [name](py::handle b, py::handle whichl) {
          object_of<ir::basis>("b", b);
          return b.attr(name)(whichl);
        },
        "b"_a, "whichl"_a);
  module.def(
      "generate",
      [](py::handle statistics, py::handle Lambda, py::handle eps) {
        const std::string name = text("statistics", statistics);
        const double cutoff = real("Lambda", Lambda);
        const double accuracy = real("eps", eps);
        return unlocked([&] { return ir::generate(name, cutoff, accuracy); });
      },
      "statistics"_a, "Lambda"_a, "eps"_a = ir::default_eps);

  record_class<ir::basis_errors>(
      module, "BasisErrors",
      [](const ir::basis_errors& e) -> py::tuple {
        return py::make_tuple(e.orthonormality(), e.kernel(), e.ok());
      },
      [](const py::tuple& t) {
        return ir::basis_errors{t[0].cast<double>(), t[1].cast<double>(), t[2].cast<bool>()};
      })
      .def_property_readonly("orthonormality", &ir::basis_errors::orthonormality)
      .def_property_readonly("kernel", &ir::basis_errors::kernel)
      .def_property_readonly("ok", &ir::basis_errors::ok)
      .def("__repr__", [](const ir::basis_errors& e) {
        return ir::detail::join("BasisErrors(orthonormality=", e.orthonormality(),
                                ", kernel=", e.kernel(), ", ok=", e.ok() ? "True" : "False", ")");
      });
  module.def(
      "verify",
      [](py::handle b) {
        const auto& checked = object_of<ir::basis>("b", b);
        return unlocked([&] { return ir::verify(checked); });
      },
      "b"_a);
}

}  // namespace bindings
