// Plain files and their locks, as the operating system has them.
#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <string>
#include <system_error>

#include "../core/errors.hpp"

namespace irbasis::detail {

[[noreturn]] inline void fail_system(const char* action, const std::string& name,
                                     int code = errno) {
  throw file_error(
      join("cannot ", action, " '", name, "': ", std::generic_category().message(code)), code);
}

/// Whether `name` exists. Fails if it is anything but a plain file, since opening a pipe would
/// hang.
inline bool file_exists(const std::string& name, struct stat& status) {
  if (name.find('\0') != std::string::npos) fail("the file name holds a null character");
  if (::stat(name.c_str(), &status) != 0) {
    if (errno != ENOENT || name.empty()) fail_system("open", name);
    return false;
  }
  if (S_ISDIR(status.st_mode)) fail_system("open", name, EISDIR);
  if (!S_ISREG(status.st_mode)) fail<file_error>("'", name, "' is not a regular file");
  return true;
}

class descriptor {
 public:
  descriptor() = default;
  descriptor(const descriptor&) = delete;
  descriptor& operator=(const descriptor&) = delete;
  ~descriptor() { close(); }

  bool open(const std::string& path, int flags) {
    close();
    number_ = ::open(path.c_str(), flags | O_CLOEXEC, 0666);
    return number_ >= 0;
  }
  int get() const noexcept { return number_; }
  void close() noexcept {
    if (number_ >= 0) ::close(number_);
    number_ = -1;
  }

 private:
  int number_ = -1;
};

enum class flock_result { taken, busy, unavailable };

/// Tries `flock` without waiting. As in HDF5, `HDF5_USE_FILE_LOCKING` = FALSE or 0 forbids it, and
/// TRUE or 1 makes it an error if the file system has none.
inline flock_result try_flock(const descriptor& file, int kind, const std::string& name) {
  constexpr int cray_unsupported = 524;  // the kernel's own ENOTSUPP, which Cray's DVS lets out
  const char* text = std::getenv("HDF5_USE_FILE_LOCKING");
  const std::string setting = text != nullptr ? text : "";
  if (setting == "FALSE" || setting == "0") return flock_result::unavailable;
  if (::flock(file.get(), kind | LOCK_NB) == 0) return flock_result::taken;
  const int code = errno;
  if (code == EWOULDBLOCK || code == EINTR) return flock_result::busy;
  for (const int unsupported : {ENOSYS, ENOLCK, ENOTSUP, EOPNOTSUPP, cray_unsupported}) {
    if (code != unsupported) continue;
    if (setting != "TRUE" && setting != "1") return flock_result::unavailable;
    throw file_error(join("cannot lock '", name, "': its file system has no flock, but ",
                          "HDF5_USE_FILE_LOCKING = ", setting, " demands it; unset that"),
                     code);
  }
  fail_system("lock", name, code);
}

/// What a reader that asks for a lock on this file would meet. HDF5 locks the files that it opens.
inline flock_result probe_flock(const std::string& path) {
  descriptor file;
  return file.open(path, O_RDONLY | O_NONBLOCK) ? try_flock(file, LOCK_SH, path)
                                                : flock_result::taken;
}

}  // namespace irbasis::detail
