// Changing a file so that a kill, a full disk or a second writer loses nothing.
#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

#include "../core/errors.hpp"
#include "../core/threads.hpp"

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

 private:
  void close() const noexcept {
    if (number_ >= 0) ::close(number_);
  }

  int number_ = -1;
};

/// A hidden file beside the target, which `commit` renames over it. Writers take turns by a lock
/// on a second hidden file. What a killed writer leaves behind, the next one removes.
class file_update {
 public:
  explicit file_update(const std::string& name) : name_(name), target_(name) {
    struct stat status {};
    if (file_exists(name, status)) {  // write through a symbolic link, not over it
      const std::unique_ptr<char, void (*)(void*)> real(::realpath(name.c_str(), nullptr),
                                                        std::free);
      if (!real || ::access(real.get(), W_OK) != 0) fail_system("write", name);
      target_ = real.get();
    }
    const std::size_t split = target_.rfind('/') + 1;
    const std::string hidden = target_.substr(0, split) + "." + target_.substr(split, 200);
    lock_path_ = hidden + ".lock";
    temporary_ = hidden + ".tmp";
    take_lock();
  }
  file_update(const file_update&) = delete;
  file_update& operator=(const file_update&) = delete;
  ~file_update() {
    ::unlink(temporary_.c_str());
    ::unlink(lock_path_.c_str());
    ::flock(lock_.get(), LOCK_UN);
  }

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
  void take_lock() {
    for (;;) {
      if (!lock_.open(lock_path_, O_RDWR | O_CREAT | O_NOFOLLOW)) fail_system("write", name_);
      if (::flock(lock_.get(), LOCK_EX | LOCK_NB) == 0) {
        // The last holder unlinks the file, so the lock counts only while the file has its name.
        struct stat held {};
        struct stat named {};
        if (::fstat(lock_.get(), &held) == 0 && ::stat(lock_path_.c_str(), &named) == 0 &&
            held.st_ino == named.st_ino)
          return;
      } else if (errno != EWOULDBLOCK && errno != EINTR) {
        fail_system("take the lock for (write to a file system that has flock)", name_);
      }
      poll_interrupt();
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
  }

  std::string name_;
  std::string target_;
  std::string lock_path_;
  std::string temporary_;
  descriptor lock_;
  descriptor file_;
};

}  // namespace irbasis::detail
