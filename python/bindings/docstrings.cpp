// The docstrings live in the stub, irbasis_ext/_core.pyi, from which the build makes a table.
#include <algorithm>
#include <cstring>
#include <iterator>
#include <string>

#include "registration.hpp"

namespace bindings {
namespace {

struct entry {
  std::string_view name;
  const char* text;
};

constexpr entry table[] = {
#include "docstrings.inc"
};

/// Adds a last overload, which takes any call and refuses it. Its text is all that `help` shows.
void add_refusal(py::handle owner, const std::string& member, const std::string& name,
                 const py::object& function, const char* text, bool is_method) {
  const auto refuse = [name](const py::args& arguments, const py::kwargs& keywords) {
    helper("refuse_call")(name, arguments, keywords);
  };
  const py::name label(member.c_str());
  if (member == "__init__")
    py::cpp_function([refuse](py::detail::value_and_holder& /*self*/, const py::args& arguments,
                              const py::kwargs& keywords) { refuse(arguments, keywords); },
                     label, py::is_method(owner), py::sibling(function),
                     py::detail::is_new_style_constructor(), text);
  else if (is_method)
    py::cpp_function(refuse, label, py::is_method(owner), py::sibling(function), text);
  else
    py::cpp_function(refuse, label, py::scope(owner), py::sibling(function), text);
}

}  // namespace

const char* docstring(std::string_view name) {
  const entry* found = std::find_if(std::begin(table), std::end(table),
                                    [&](const entry& one) { return one.name == name; });
  return found != std::end(table) ? found->text : nullptr;
}

void document(py::module_& module) {
  py::options options;
  options.disable_function_signatures();  // they would show `object` throughout
  const py::dict signatures;              // a test holds the stub to these
  module.attr("signatures") = signatures;
  for (const auto& [full_name, text] : table) {
    const std::string name(full_name);
    const std::size_t dot = name.find('.');
    const py::object owner =
        dot == std::string::npos ? py::object(module) : module.attr(name.substr(0, dot).c_str());
    const std::string member = name.substr(dot + 1);
    const py::object found = owner.attr("__dict__")[member.c_str()];
    if (PyType_Check(found.ptr())) continue;
    if (PyObject_TypeCheck(found.ptr(), &PyProperty_Type)) {
      found.attr("__doc__") = text;
      continue;
    }
    const py::object function = owner.attr(member.c_str());
    signatures[name.c_str()] = function.attr("__doc__");
    add_refusal(owner, member, name, function, text, PyInstanceMethod_Check(found.ptr()));
  }
}

}  // namespace bindings
