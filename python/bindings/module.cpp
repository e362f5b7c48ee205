// The private extension module irbasis_ext._core.
#include "registration.hpp"

namespace bindings {
namespace {

void raise(const char* type, const char* what) { py::set_error(helper(type), decoded(what)); }

// NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11's signature
void translate(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const ir::file_error& error) {
    if (error.code() == 0) return raise("FormatError", error.what());
    // OSError picks its subclass, such as FileNotFoundError, from the code.
    const py::object exception = py::handle(PyExc_OSError)(error.code(), decoded(error.what()));
    py::set_error(py::type::of(exception), exception);
  } catch (const type_error& error) {
    raise("ArgumentTypeError", error.what());
  } catch (const ir::index_error& error) {
    raise("ArgumentIndexError", error.what());
  } catch (const ir::value_error& error) {
    raise("ArgumentError", error.what());
  }
}

void check_signals() {
  const gil_held locked;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

void emit(const ir::warning& warning) {
  const gil_held locked;
  helper("warn")(warning.code, decoded(warning.message));
}

}  // namespace
}  // namespace bindings

PYBIND11_MODULE(_core, module) {
  using namespace bindings;
  py::register_local_exception_translator(translate);
  ir::detail::interrupt_check = check_signals;
  ir::set_warning_handler(emit);

  module.attr("__version__") = IRBASIS_VERSION;
  module.attr("readers") = py::dict();
  module.def("is_severe", [](const std::string& code) { return ir::detail::is_severe(code); });
  module.def("bounded_reals", [](const std::string& name, py::handle values, double bound) {
    return bounded_reals(name.c_str(), values, bound).owner;
  });
  module.def("simd", &ir::simd);
  module.def("num_threads", &ir::num_threads);
  module.def(
      "set_num_threads", [](py::handle count) { ir::set_num_threads(integer("count", count)); },
      "count"_a);
  register_basis(module);
  register_thermal(module);
  register_sampling(module);
  register_manybody(module);
  register_diagrams(module);
  register_fitting(module);
  register_self_energy(module);
  register_measurement(module);
  register_spectra(module);
  register_continuation(module);
  register_io(module);
  document(module);
}
