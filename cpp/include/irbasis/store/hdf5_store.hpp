// The store on HDF5's C library (1.10 or later). It is compiled where <hdf5.h> is found, unless
// IRBASIS_NO_HDF5 is defined, and only code that uses a file has to link the library.
#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "store.hpp"
#include "system_files.hpp"

#if !defined(IRBASIS_NO_HDF5) && __has_include(<hdf5.h>)
#if __has_include(<H5pubconf.h>)
#include <H5pubconf.h>
#endif
// A parallel build of HDF5 includes <mpi.h>, which a serial compiler may not find.
#if !defined(H5_HAVE_PARALLEL) || __has_include(<mpi.h>)
#define IRBASIS_HAS_HDF5 1
#include <hdf5.h>
#endif
#endif

namespace irbasis::detail {

#ifdef IRBASIS_HAS_HDF5

/// For its lifetime, keeps other threads of ours out of HDF5, which is seldom built thread-safe,
/// and keeps HDF5 from printing.
class hdf5_scope {
 public:
  hdf5_scope() : lock_(mutex()) {
    H5Eget_auto2(H5E_DEFAULT, &handler_, &handler_data_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  hdf5_scope(const hdf5_scope&) = delete;
  hdf5_scope& operator=(const hdf5_scope&) = delete;
  ~hdf5_scope() { H5Eset_auto2(H5E_DEFAULT, handler_, handler_data_); }

 private:
  static std::recursive_mutex& mutex() {
    static std::recursive_mutex one;
    return one;
  }

  std::lock_guard<std::recursive_mutex> lock_;
  H5E_auto2_t handler_ = nullptr;
  void* handler_data_ = nullptr;
};

class hdf5_handle {
 public:
  explicit hdf5_handle(hid_t id) : id_(id) {}
  hdf5_handle(const hdf5_handle&) = delete;
  hdf5_handle& operator=(const hdf5_handle&) = delete;
  ~hdf5_handle() { close(); }

  operator hid_t() const noexcept { return id_; }
  bool close() noexcept { return id_ < 0 || H5Idec_ref(std::exchange(id_, -1)) >= 0; }

 private:
  hid_t id_;
};

class hdf5_store : public store {
 public:
  hdf5_store(const std::string& path, open_mode mode, std::string name)
      : name_(std::move(name)), file_(open(path, mode)) {
    if (file_ < 0)
      fail<file_error>(name_,
                       ": cannot be opened as HDF5; it is of another kind, truncated, or "
                       "locked by a writer");
  }

  node inspect(const std::string& path) override {
    if (checked(H5Lexists(file_, path.c_str(), H5P_DEFAULT), path) == 0) return {};
    H5L_info_t link;
    checked(H5Lget_info(file_, path.c_str(), &link, H5P_DEFAULT), path);
    if (link.type != H5L_TYPE_HARD) return {node_kind::indirect, {}};
    const hdf5_handle object(checked(H5Oopen(file_, path.c_str(), H5P_DEFAULT), path));
    if (H5Iget_type(object) != H5I_DATASET)
      return {H5Iget_type(object) == H5I_GROUP ? node_kind::group : node_kind::other, {}};

    const hdf5_handle creation(checked(H5Dget_create_plist(object), path));
    if (H5Pget_layout(creation) == H5D_VIRTUAL || H5Pget_external_count(creation) != 0)
      return {node_kind::indirect, {}};
    hsize_t extents[H5S_MAX_RANK];
    double chunk = 1;
    if (H5Pget_layout(creation) == H5D_CHUNKED)
      for (int axis = H5Pget_chunk(creation, H5S_MAX_RANK, extents); axis-- > 0;)
        chunk *= double(extents[axis]);
    const hdf5_handle space(checked(H5Dget_space(object), path));
    if (chunk > double(limits::max_dataset_values) || H5Sget_simple_extent_type(space) == H5S_NULL)
      return {node_kind::other, {}};
    const int rank = checked(H5Sget_simple_extent_dims(space, extents, nullptr), path);
    const shape_type shape(extents, extents + rank);
    const hdf5_handle type(checked(H5Dget_type(object), path));
    const std::size_t bytes = H5Tget_size(type);
    if (H5Tget_class(type) == H5T_STRING && rank == 0 && H5Tis_variable_str(type) == 0)
      return {node_kind::text, {bytes}};
    // HDF5 converts odd bit layouts by code that damaged files can crash, so none is accepted.
    const hdf5_handle little(checked(H5Tcopy(type), path));
    if (H5Tget_class(type) == H5T_FLOAT && H5Tset_order(little, H5T_ORDER_LE) >= 0 &&
        H5Tequal(little, H5T_IEEE_F64LE) > 0)
      return {node_kind::real, shape};
    if (H5Tget_class(type) == H5T_INTEGER && bytes <= 8 && H5Tget_precision(type) == 8 * bytes &&
        H5Tget_offset(type) == 0)
      return {node_kind::integer, shape};
    return {node_kind::other, {}};
  }

  std::vector<std::string> members(const std::string& group) override {
    const std::string path = "/" + group;
    H5G_info_t info;
    checked(H5Gget_info_by_name(file_, path.c_str(), &info, H5P_DEFAULT), path);
    if (info.nlinks > limits::max_members) return std::vector<std::string>(limits::max_members + 1);
    std::vector<std::string> names;
    const auto add = [](hid_t, const char* name, const H5L_info_t*, void* list) noexcept -> herr_t {
      static_cast<std::vector<std::string>*>(list)->emplace_back(name);
      return 0;
    };
    checked(H5Literate_by_name(file_, path.c_str(), H5_INDEX_NAME, H5_ITER_INC, nullptr, add,
                               &names, H5P_DEFAULT),
            path);
    return names;
  }

  void read(const std::string& path, dataset& contents) override {
    const hdf5_handle object(checked(H5Dopen2(file_, path.c_str(), H5P_DEFAULT), path));
    const bool is_text = contents.kind == node_kind::text;
    const hdf5_handle type(is_text ? H5Dget_type(object) : H5Tcopy(H5T_NATIVE_DOUBLE));
    void* memory = is_text ? static_cast<void*>(contents.text.data()) : contents.values.data();
    checked(H5Dread(object, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, memory), path);
  }

  void write(const std::string& path, const dataset& contents) override {
    const bool is_text = contents.kind == node_kind::text;
    const hdf5_handle type(H5Tcopy(is_text                               ? H5T_C_S1
                                   : contents.kind == node_kind::integer ? H5T_STD_I64LE
                                                                         : H5T_IEEE_F64LE));
    if (is_text) {
      H5Tset_size(type, contents.text.size());
      H5Tset_strpad(type, H5T_STR_NULLPAD);
      H5Tset_cset(type, H5T_CSET_UTF8);
    }
    const std::vector<hsize_t> extents(contents.shape.begin(), contents.shape.end());
    const hdf5_handle space(H5Screate_simple(int(extents.size()), extents.data(), nullptr));
    const hdf5_handle links(H5Pcreate(H5P_LINK_CREATE));
    H5Pset_create_intermediate_group(links, 1);
    hdf5_handle object(
        H5Dcreate2(file_, path.c_str(), type, space, links, H5P_DEFAULT, H5P_DEFAULT));
    const void* memory =
        is_text ? static_cast<const void*>(contents.text.data()) : contents.values.data();
    if (object < 0 ||
        H5Dwrite(object, is_text ? hid_t(type) : H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT,
                 memory) < 0 ||
        !object.close())
      fail<file_error>(name_, ": '", path, "' cannot be written");
  }

  void remove(const std::string& path) override {
    checked(H5Ldelete(file_, path.c_str(), H5P_DEFAULT), path);
  }

  bool has_other_writer() override {
    unsigned intent = 0;  // HDF5 shares one open file among all who ask for it
    return H5Fget_intent(file_, &intent) >= 0 && (intent & H5F_ACC_RDWR) != 0;
  }

  void close() override {
    if (H5Fflush(file_, H5F_SCOPE_LOCAL) < 0 || !file_.close())
      fail<file_error>(name_, ": cannot be written");
  }

 private:
  static hid_t open(const std::string& path, open_mode mode) {
    const hdf5_handle access(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && H5_VERS_MINOR == 10)
    if (probe_flock(path) == flock_result::unavailable) H5Pset_file_locking(access, false, true);
#endif
    if (mode == open_mode::create)
      return H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access);
    return H5Fopen(path.c_str(), mode == open_mode::read ? H5F_ACC_RDONLY : H5F_ACC_RDWR, access);
  }

  template <class Status>
  Status checked(Status status, const std::string& path) const {
    if (status < 0) fail<file_error>(name_, ": '", path, "' cannot be read; the file is damaged");
    return status;
  }

  hdf5_scope scope_;
  std::string name_;
  hdf5_handle file_;
};

#endif

/// A template, so that only code that uses a file needs HDF5.
template <class Unused>
store_opener hdf5_opener() {
#ifdef IRBASIS_HAS_HDF5
  return [](const std::string& path, open_mode mode, const std::string& name) {
    return std::make_unique<hdf5_store>(path, mode, name);
  };
#else
  static_assert(
      sizeof(Unused*) == 0,
      "files need HDF5: link the CMake target irbasis_ext::hdf5, or add the output of "
      "`pkg-config --cflags --libs hdf5` to the command line. A parallel HDF5 also needs <mpi.h>");
  return {};
#endif
}

}  // namespace irbasis::detail
