// Files, through h5py as a back end of the store interface.
#include <cstring>
#include <memory>

#include "results.hpp"

namespace bindings {
namespace {

using ir::detail::dataset;
using ir::detail::node_kind;

/// Forwards to irbasis_ext._bridge.hdf5.Store.
class h5py_store : public ir::detail::store {
 public:
  h5py_store(const std::string& path, ir::detail::open_mode mode, const std::string& name) {
    const gil_held locked;
    const std::array<const char*, 3> modes{"r", "w", "r+"};
    store_ = py::module_::import("irbasis_ext._bridge.hdf5")
                 .attr("Store")(py::bytes(path), modes.at(std::size_t(mode)), decoded(name));
  }
  h5py_store(const h5py_store&) = delete;
  h5py_store& operator=(const h5py_store&) = delete;
  ~h5py_store() override {
    const gil_held locked;
    Py_XDECREF(PyObject_CallMethod(store_.ptr(), "close", nullptr));
    PyErr_Clear();  // whoever cares about that has called `close`
    store_.release().dec_ref();
  }

  ir::detail::node inspect(const std::string& path) override {
    const gil_held locked;
    auto [kind, shape] =
        store_.attr("inspect")(py::bytes(path)).cast<std::pair<int, ir::shape_type>>();
    return {node_kind(kind), std::move(shape)};
  }

  std::vector<std::string> members(const std::string& group) override {
    const gil_held locked;
    return store_.attr("members")(py::bytes(group), ir::limits::max_members + 1)
        .cast<std::vector<std::string>>();
  }

  void read(const std::string& path, dataset& contents) override {
    const gil_held locked;
    if (contents.kind == node_kind::text)
      contents.text = store_.attr("read_text")(py::bytes(path)).cast<std::string>();
    else
      while_lending([&] {
        store_.attr("read")(
            py::bytes(path),
            py::array_t<double>(contents.shape, contents.values.data(), py::none()));
      });
  }

  void write(const std::string& path, const dataset& contents) override {
    const gil_held locked;
    if (contents.kind == node_kind::text)
      store_.attr("write_text")(py::bytes(path), py::bytes(contents.text));
    else
      store_.attr("write")(py::bytes(path),
                           py::array_t<double>(contents.shape, contents.values.data()),
                           contents.kind == node_kind::integer);
  }

  void remove(const std::string& path) override {
    const gil_held locked;
    store_.attr("remove")(py::bytes(path));
  }

  bool has_other_writer() override {
    const gil_held locked;
    return store_.attr("has_other_writer")().cast<bool>();
  }

  void close() override {
    const gil_held locked;
    store_.attr("close")();
  }

 private:
  py::object store_;
};

/// A flat group of texts and real arrays, with the checksums and the safe writing of every format.
void save_group(py::handle file_name, const std::string& name, const py::dict& members) {
  ir::detail::memory_store contents;
  const ir::detail::group_writer group(contents, name);
  for (const auto& [key, value] : members) {
    if (py::isinstance<py::str>(value)) {
      group.text(text("name", key), text("value", value));
      continue;
    }
    const held_points<double> numbers = reals("value", value);
    group.numbers(text("name", key), numbers.shape(), {numbers.begin(), numbers.end()});
  }
  const std::string file = path(file_name);
  unlocked([&] {
    ir::detail::file_update update(file);
    ir::detail::commit_group(h5py_opener(), update, file, contents, name);
  });
}

py::dict load_group(py::handle file_name, const std::string& name) {
  return ir::detail::stored_file(h5py_opener(), path(file_name))
      .read(name, [](const ir::detail::group_reader& group) {
        py::dict members;
        std::size_t total = 0;
        for (const std::string& member : group.members()) {
          const ir::detail::node found = group.inspect(member);
          if (found.kind == node_kind::text) {
            members[decoded(member)] = decoded(group.text(member));
          } else if (member != ir::detail::checksums_name) {
            const ir::detail::dataset numbers = group.numbers(member, found.shape);
            members[decoded(member)] = py::array_t<double>(numbers.shape, numbers.values.data());
          }
          if ((total += ir::detail::size_of(found.shape)) >
              group.limit(4 * ir::limits::max_dataset_values))
            group.refuse(member, "takes the group beyond its limit of size");
        }
        return members;
      });
}

}  // namespace

ir::detail::store_opener h5py_opener() {
  return [](const std::string& path, ir::detail::open_mode mode, const std::string& name) {
    return std::make_unique<h5py_store>(path, mode, name);
  };
}

void register_io(py::module_& module) {
  module.def(
      "load",
      [](py::handle statistics, py::handle Lambda, py::handle h5file) {
        const std::string kind = text("statistics", statistics);
        const double cutoff = real("Lambda", Lambda);
        const std::string file = h5file.is_none() ? "" : path(h5file);
        return unlocked([&] { return ir::detail::load_with(h5py_opener(), kind, cutoff, file); });
      },
      "statistics"_a, "Lambda"_a, "h5file"_a = "");
  module.def(
      "save",
      [](py::handle b, py::handle file_name, py::handle overwrite) {
        const auto& saved = object_of<ir::basis>("b", b);
        const std::string file = path(file_name);
        const bool replace = flag("overwrite", overwrite);
        unlocked([&] { ir::detail::save_with(h5py_opener(), saved, file, replace); });
      },
      "b"_a, "file_name"_a, "overwrite"_a = false);
  module.def(
      "database_groups",
      [](py::handle file_name) {
        const std::string file = path(file_name);
        return decoded(
            unlocked([&] { return ir::detail::stored_file(h5py_opener(), file).basis_groups(); }));
      },
      "file_name"_a);
  module.def(
      "save_fit",
      [](py::handle result, py::handle file_name) {
        save_object(object_of<ir::fit_result>("result", result), file_name);
      },
      "result"_a, "file_name"_a);
  module.def(
      "load_fit",
      [](py::handle file_name) {
        const std::string file = path(file_name);
        return unlocked([&] { return ir::detail::load_fit_with(h5py_opener(), file); });
      },
      "file_name"_a);
  module.def(
      "require_writable",
      [](py::handle file_name, bool as_hdf5) {
        const std::string file = path(file_name);
        unlocked([&] { ir::detail::require_writable(h5py_opener(), file, as_hdf5); });
      },
      "file_name"_a, "as_hdf5"_a);
  module.def("save_group", save_group);
  module.def("load_group", load_group);
  module.def(
      "has_flock",
      [](py::handle file_name) {
        return ir::detail::probe_flock(path(file_name)) != ir::detail::flock_result::unavailable;
      },
      "file_name"_a);
  module.def(
      "replace_file",
      [](py::handle file_name, const py::bytes& contents) {
        const std::string file = path(file_name);
        const std::string_view bytes = contents;
        unlocked([&] {
          ir::detail::file_update update(file);
          update.begin(false, 0);
          update.append(bytes.data(), bytes.size());
          update.commit();
        });
      },
      "file_name"_a, "contents"_a);
}

}  // namespace bindings
