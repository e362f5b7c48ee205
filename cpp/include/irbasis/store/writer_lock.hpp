// The turn of one writer at a file, also where the file system has no flock.
#pragma once

#include <array>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <string>
#include <thread>

#include "../core/threads.hpp"
#include "system_files.hpp"

namespace irbasis::detail {

/// The turn belongs to whoever creates the file `.owner`, which needs nothing of the file system
/// but O_EXCL. A writer that can also holds flock on `.lock`: the system frees that when its holder
/// dies, which proves its claim stale from any host. Other claims name their host and process.
class writer_lock {
 public:
  /// `stem` starts the paths of the lock's files, and `name` stands for the target in messages.
  writer_lock(const std::string& stem, std::string name)
      : name_(std::move(name)), lock_path_(stem + ".lock"), owner_path_(stem + ".owner") {
    while (!take_flock()) pause();
    try {
      claim();
    } catch (...) {
      release_flock();
      throw;
    }
  }
  writer_lock(const writer_lock&) = delete;
  writer_lock& operator=(const writer_lock&) = delete;
  ~writer_lock() {
    ::unlink(owner_path_.c_str());
    release_flock();
  }

 private:
  static constexpr const char* by_flock = "flock\n";
  static constexpr std::chrono::seconds patience{60};

  static void pause() {
    poll_interrupt();
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }

  static std::string host() {
    std::array<char, 256> text{};
    ::gethostname(text.data(), text.size() - 1);
    return text.data() + std::string(" ");
  }

  /// False while another writer has it.
  bool take_flock() {
    if (!lock_.open(lock_path_, O_RDWR | O_CREAT | O_NOFOLLOW)) fail_system("write", name_);
    flock_result result = flock_result::busy;
    try {
      result = try_flock(lock_, LOCK_EX, name_);
    } catch (const file_error&) {
      ::unlink(lock_path_.c_str());
      throw;
    }
    // The last holder unlinks the file, so the lock counts only while the file has its name.
    struct stat held {};
    struct stat named {};
    has_flock_ = result == flock_result::taken && ::fstat(lock_.get(), &held) == 0 &&
                 ::stat(lock_path_.c_str(), &named) == 0 && held.st_ino == named.st_ino;
    return has_flock_ || result == flock_result::unavailable;
  }

  void release_flock() noexcept {
    ::unlink(lock_path_.c_str());
    if (has_flock_) ::flock(lock_.get(), LOCK_UN);
  }

  /// False if the file exists.
  bool create(const std::string& path, const std::string& text) const {
    descriptor file;
    if (!file.open(path, O_WRONLY | O_CREAT | O_EXCL)) {
      if (errno != EEXIST) fail_system("write", name_);
      return false;
    }
    if (::write(file.get(), text.data(), text.size()) >= 0) return true;
    const int code = errno;
    ::unlink(path.c_str());
    fail_system("write", name_, code);
  }

  bool is_stale(const std::string& owner, std::chrono::steady_clock::duration age) const {
    if (owner.empty()) return age > std::chrono::seconds(5);  // killed before it could sign
    if (owner == by_flock) return has_flock_;
    return owner.rfind(host(), 0) == 0 &&
           ::kill(pid_t(std::strtol(owner.c_str() + host().size(), nullptr, 10)), 0) != 0 &&
           errno == ESRCH;
  }

  /// Those who find a stale claim take turns too, or the second would remove that of the first.
  void remove_stale(const std::string& owner) const {
    const std::string guard = owner_path_ + ".stale";
    if (!create(guard, "")) return;
    if (head_of_file(owner_path_) == owner) ::unlink(owner_path_.c_str());
    ::unlink(guard.c_str());
  }

  void claim() const {
    auto since = std::chrono::steady_clock::now();
    const std::string ours =
        has_flock_ ? by_flock
                   : join(host(), ::getpid(), " ", since.time_since_epoch().count(), "\n");
    for (std::string owner; !create(owner_path_, ours); pause()) {
      const auto now = std::chrono::steady_clock::now();
      if (std::string present = head_of_file(owner_path_); present != owner) {
        owner = std::move(present);
        since = now;
      }
      if (is_stale(owner, now - since)) remove_stale(owner);
      if (now - since > patience)
        throw file_error(
            join("cannot write '", name_, "': another writer has held it for a minute; ",
                 "if that one has died, remove '", owner_path_, "*'"),
            EBUSY);
    }
  }

  std::string name_;
  std::string lock_path_;
  std::string owner_path_;
  descriptor lock_;
  bool has_flock_ = false;
};

}  // namespace irbasis::detail
