// The private extension module irbasis_ext._core.
#include "registration.hpp"

namespace bindings {
namespace {

void raise(const char* type, const char* what) {
  py::set_error(py::module_::import("irbasis_ext._errors").attr(type), decoded(what));
}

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
  const py::gil_scoped_acquire locked;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

bool invert_with_numpy(complex* matrices, std::size_t count, std::size_t size) {
  const py::gil_scoped_acquire locked;
  const py::module_ linalg = py::module_::import("numpy.linalg");
  const py::array_t<complex> stack(ir::shape_type{count, size, size}, matrices, py::none());
  try {
    stack[py::ellipsis()] = linalg.attr("inv")(stack);
  } catch (py::error_already_set& error) {
    if (!error.matches(linalg.attr("LinAlgError"))) throw;
    return false;
  }
  return true;
}

}  // namespace
}  // namespace bindings

PYBIND11_MODULE(_core, module) {
  using namespace bindings;
  py::options options;
  // They would show `object` throughout; the stubs have the types.
  options.disable_function_signatures();
  py::register_local_exception_translator(translate);
  ir::detail::interrupt_check = check_signals;
  ir::detail::host_inverter = invert_with_numpy;

  module.attr("__version__") = IRBASIS_VERSION;
  module.attr("readers") = py::dict();
  module.def("simd", &ir::simd,
             "simd()\n\nThe instruction set in use: 'scalar', 'avx2' or 'avx512'.");
  module.def("num_threads", &ir::num_threads,
             "num_threads()\n\nThe most threads that one call starts.");
  register_basis(module);
  register_finite_temp_basis(module);
  register_sampling(module);
  register_mesh(module);
  register_fit(module);
  register_files(module);
}
