// Database files from C++. These functions need HDF5.
#pragma once

#include <string>
#include <vector>

#include "../store/hdf5_store.hpp"
#include "database.hpp"

namespace irbasis {

namespace detail {

template <class Unused>
shared_data read_named_group(const std::string& file_name, const std::string& prefix) {
  return data_of(stored_file(hdf5_opener<Unused>(), file_name).read_group(prefix));
}

}  // namespace detail

/// The basis with exactly this Lambda, from a database of irbasis 1.x, 2.x or ours.
template <class Unused = void>
basis load(particle_statistics statistics, double Lambda, const std::string& file_name) {
  return detail::load_with(detail::hdf5_opener<Unused>(), statistics, Lambda, file_name);
}

/// Adds `b` to a new or existing database, and keeps all else in it. If the file has this
/// statistics and Lambda already, the same size is left alone and another size is an error, unless
/// `overwrite`.
template <class Unused = void>
void save(const basis& b, const std::string& file_name, bool overwrite = false) {
  detail::save_with(detail::hdf5_opener<Unused>(), b, file_name, overwrite);
}

/// The names of the groups of a database that hold bases, for `basis(file_name, prefix)`.
template <class Unused = void>
std::vector<std::string> database_groups(const std::string& file_name) {
  return detail::stored_file(detail::hdf5_opener<Unused>(), file_name).basis_groups();
}

/// The installed database of the paper's eight bases: where the CMake package says, else beside
/// the headers. Needs no HDF5.
inline std::string database_path() {
#ifdef IRBASIS_DATABASE_PATH
  std::string path = IRBASIS_DATABASE_PATH;
#else
  const std::string header = __FILE__;
  std::string path =
      header.substr(0, header.rfind('/') + 1) + "../../../share/irbasis_ext/irbasis.h5";
#endif
  if (struct stat status{}; !detail::file_exists(path, status))
    detail::fail<file_error>("no database is installed at ", path,
                             "; define IRBASIS_DATABASE_PATH, or call load without a file");
  return path;
}

}  // namespace irbasis
