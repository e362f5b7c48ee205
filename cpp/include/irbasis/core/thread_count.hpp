// How many threads a call may start.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif
#if defined(_OPENMP) && !defined(__ELF__)
#include <omp.h>
#endif

#include "array.hpp"
#include "errors.hpp"

namespace irbasis {
namespace detail {

inline constexpr int most_threads = 1024;
inline std::atomic<int> chosen_threads{0};

#ifdef __ELF__
// Null in a program without OpenMP. Unlike `_OPENMP` it means the same in every unit, also in one
// that is compiled without OpenMP and called from one that is.
[[gnu::weakref("omp_in_parallel")]] static int openmp_in_parallel();
inline bool in_openmp_team() { return &openmp_in_parallel != nullptr && openmp_in_parallel() != 0; }
#elif defined(_OPENMP)
inline bool in_openmp_team() { return omp_in_parallel() != 0; }
#else
inline bool in_openmp_team() { return false; }
#endif

/// The start of a short file; empty if there is none.
inline std::string head_of_file(const std::string& path) {
  std::FILE* file = std::fopen(path.c_str(), "re");
  if (file == nullptr) return "";
  std::array<char, 8192> text{};
  const std::size_t length = std::fread(text.data(), 1, text.size(), file);
  std::fclose(file);
  return {text.data(), length};
}

/// The cores' worth of time, rounded up, that the tightest control group of a process allows.
/// `memberships` is the text of /proc/self/cgroup, and `mount` the root of both versions' trees.
inline int cgroup_cores(const std::string& memberships, const std::string& mount) {
  double cores = most_threads;
  const auto tighten = [&](const std::string& quota_and_period) {
    char* rest = nullptr;
    const long quota = std::strtol(quota_and_period.c_str(), &rest, 10);  // "max" or -1 if none
    const long period = std::strtol(rest, nullptr, 10);
    if (quota > 0 && period > 0) cores = std::min(cores, std::ceil(double(quota) / double(period)));
  };
  for (std::size_t begin = 0, end = 0; begin < memberships.size(); begin = end + 1) {
    end = std::min(memberships.find('\n', begin), memberships.size());
    const std::string line = memberships.substr(begin, end - begin);  // number:controllers:path
    const std::size_t first = line.find(':') + 1;
    const std::size_t second = line.find(':', first);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first, second - first);
    if (!controllers.empty() && join(",", controllers, ",").find(",cpu,") == std::string::npos)
      continue;
    for (std::string path = line.substr(second + 1) + "/"; path.find('/') != std::string::npos;) {
      path.erase(path.rfind('/'));
      const std::string folder = join(mount, "/", controllers, path, "/");
      tighten(controllers.empty() ? head_of_file(folder + "cpu.max")
                                  : head_of_file(folder + "cpu.cfs_quota_us") +
                                        head_of_file(folder + "cpu.cfs_period_us"));
    }
  }
  return int(cores);
}

inline int available_cores() {
  static const int quota = cgroup_cores(head_of_file("/proc/self/cgroup"), "/sys/fs/cgroup");
#ifdef CPU_COUNT
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) return std::min(quota, CPU_COUNT(&cores));
#endif
  return std::clamp(int(std::thread::hardware_concurrency()), 1, quota);
}

}  // namespace detail

/// The most threads of one call: 1 inside a parallel region of OpenMP; else what `set_num_threads`
/// chose, `IRBASIS_NUM_THREADS`, `OMP_NUM_THREADS`, or the cores that the process may use.
inline int num_threads() {
  if (detail::in_openmp_team()) return 1;
  if (const int chosen = detail::chosen_threads; chosen > 0) return chosen;
  for (const char* name : {"IRBASIS_NUM_THREADS", "OMP_NUM_THREADS"}) {
    const char* text = std::getenv(name);
    const long count = text != nullptr ? std::strtol(text, nullptr, 10) : 0;
    if (count > 0) return int(std::min<long>(count, detail::most_threads));
  }
  return detail::available_cores();
}

/// Sets the most threads of one call, for the whole process. 0 restores the default.
inline void set_num_threads(detail::whole count) {
  if (count < 0 || count > detail::most_threads)
    detail::fail("count = ", std::int64_t(count), " is outside [1, ", detail::most_threads,
                 "]; 0 restores the default");
  detail::chosen_threads = int(count);
}

}  // namespace irbasis
