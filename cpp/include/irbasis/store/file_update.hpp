// Changing a file so that a kill, a full disk or a second writer loses nothing.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <memory>
#include <string>
#include <vector>

#include "../core/threads.hpp"
#include "system_files.hpp"
#include "writer_lock.hpp"

namespace irbasis::detail {

/// A rename would leave that writer with a file that has no name.
[[noreturn]] inline void fail_open_elsewhere(const std::string& name) {
  throw file_error(
      join("cannot write '", name,
           "': it is open for writing, here or in another process, and what is written "
           "there from now on would be lost; close it first"),
      EBUSY);
}

/// A hidden file beside the target, which `commit` renames over it. Writers take turns, and what a
/// killed one leaves behind, the next one removes.
class file_update {
 public:
  explicit file_update(const std::string& name)
      : name_(name),
        target_(resolved(name)),
        temporary_(hidden(target_) + ".tmp"),
        turn_(hidden(target_), name) {
    // Held to the end, so that HDF5 cannot open the old file for writing in the meantime.
    if (old_.open(target_, O_RDONLY) && try_flock(old_, LOCK_SH, name) == flock_result::busy)
      fail_open_elsewhere(name);
  }
  file_update(const file_update&) = delete;
  file_update& operator=(const file_update&) = delete;
  ~file_update() { ::unlink(temporary_.c_str()); }

  const std::string& temporary() const noexcept { return temporary_; }

  /// Whether the target holds anything.
  bool has_contents() const {
    struct stat status {};
    return file_exists(target_, status) && status.st_size > 0;
  }

  /// Makes the temporary: a copy of the target if `copy`, else empty. It also tries `room` more
  /// bytes, so that a full disk shows here and not inside HDF5, which recovers badly.
  void begin(bool copy, std::size_t room) {
    ::unlink(temporary_.c_str());
    if (!file_.open(temporary_, O_WRONLY | O_CREAT | O_EXCL)) fail_system("write", name_);
    struct stat status {};
    if (file_exists(target_, status)) ::fchmod(file_.get(), status.st_mode & 0777);
    std::vector<char> chunk(std::size_t(1) << 18);
    off_t length = 0;
    descriptor source;
    if (copy && !source.open(target_, O_RDONLY)) fail_system("read", name_);
    while (copy) {
      const ssize_t count = ::read(source.get(), chunk.data(), chunk.size());
      if (count < 0) fail_system("read", name_);
      if (count == 0) break;
      append(chunk.data(), std::size_t(count));
      length += count;
    }
    for (std::size_t tried = 0; tried < room; tried += chunk.size())
      append(chunk.data(), chunk.size());
    if (::ftruncate(file_.get(), length) != 0 || ::lseek(file_.get(), length, SEEK_SET) < 0)
      fail_system("write", name_);
  }

  void append(const char* bytes, std::size_t count) {
    poll_interrupt();
    while (count > 0) {
      const ssize_t written = ::write(file_.get(), bytes, count);
      if (written < 0) fail_system("write", name_);
      bytes += written;
      count -= std::size_t(written);
    }
  }

  void commit() {
    if (::fsync(file_.get()) != 0 || std::rename(temporary_.c_str(), target_.c_str()) != 0)
      fail_system("write", name_);
  }

 private:
  /// Writes go through a symbolic link, not over it.
  static std::string resolved(const std::string& name) {
    if (struct stat status{}; !file_exists(name, status)) return name;
    const std::unique_ptr<char, void (*)(void*)> real(::realpath(name.c_str(), nullptr), std::free);
    if (!real || ::access(real.get(), W_OK) != 0) fail_system("write", name);
    return real.get();
  }

  static std::string hidden(const std::string& path) {
    const std::size_t split = path.rfind('/') + 1;
    return path.substr(0, split) + "." + path.substr(split, 200);
  }

  std::string name_;
  std::string target_;
  std::string temporary_;
  writer_lock turn_;
  descriptor old_;
  descriptor file_;
};

}  // namespace irbasis::detail
