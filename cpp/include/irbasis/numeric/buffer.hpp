// Memory that starts on a cache line, so that no vector straddles two.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace irbasis::detail {

template <class T>
struct aligned_allocator {
  using value_type = T;
  static constexpr std::align_val_t cache_line{64};

  aligned_allocator() = default;
  template <class Other>
  aligned_allocator(const aligned_allocator<Other>& /*other*/) noexcept {}

  static T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), cache_line));
  }
  static void deallocate(T* values, std::size_t /*count*/) noexcept {
    ::operator delete(values, cache_line);
  }
  void operator()(T* values) const noexcept { deallocate(values, 0); }  // as a deleter
  bool operator==(const aligned_allocator& /*other*/) const noexcept { return true; }
  bool operator!=(const aligned_allocator& /*other*/) const noexcept { return false; }
};

using aligned_vector = std::vector<double, aligned_allocator<double>>;

/// Uninitialised doubles.
using buffer = std::unique_ptr<double, aligned_allocator<double>>;

inline buffer make_buffer(std::size_t count) {
  return buffer(aligned_allocator<double>::allocate(count));
}

/// Asks for all pages of a large block in one call. Taken one fault at a time, they cost a sixth of
/// the generator's time, and threads queue for them.
inline void prefault([[maybe_unused]] double* values, [[maybe_unused]] std::size_t count) noexcept {
#ifdef MADV_POPULATE_WRITE
  constexpr std::size_t page = 4096 / sizeof(double);
  if (count < 64 * page) return;
  const std::size_t skipped =
      page - reinterpret_cast<std::uintptr_t>(values) / sizeof(double) % page;
  const std::size_t bytes = (count - skipped) / page * page * sizeof(double);
  if (bytes >= std::size_t(1) << 25) ::madvise(values + skipped, bytes, MADV_HUGEPAGE);
  ::madvise(values + skipped, bytes, MADV_POPULATE_WRITE);
#endif
}

}  // namespace irbasis::detail
