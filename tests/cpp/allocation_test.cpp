// The calls for inner loops allocate nothing.
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <new>
#include <vector>

#include "irbasis.hpp"

namespace {
std::atomic<long> allocations{0};
}

[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = std::malloc(size + 1)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void* operator new(std::size_t size, std::align_val_t alignment) {
  ++allocations;
  const auto unit = std::size_t(alignment);
  if (void* memory = std::aligned_alloc(unit, (size / unit + 1) * unit)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}
[[gnu::noinline]] void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept {
  std::free(memory);
}

int main() {
  const irbasis::basis b = irbasis::load("F", 1000);
  const auto basis = irbasis::finite_temp_basis::from_basis(b, 10);
  irbasis::accumulator total(basis);
  irbasis::measurement run(basis, {2, 2});
  std::vector<double> values(basis.size());
  std::vector<irbasis::complex> transform(basis.size());
  basis.Uhat(1000, transform.data());  // builds the table of that octave

  const long before = allocations;
  total.add(0.3, 2.0);
  total.add(-0.3, irbasis::complex(1, 2));
  run.add(0.3, 2.0, {0, 1});
  run.add(-0.3, irbasis::complex(1, 2), {1, -1});
  values[0] = b.ulx(3, 0.2) + b.d_vly(3, 0.2, 1);
  b.ulx_all_l(0.2, values);
  b.vly_all_l(0.2, values.data());
  b.compute_unl_all_l(1001, transform.data());
  basis.U(0.2, values.data());
  basis.V(0.2, values.data());
  basis.Uhat(1002, transform.data());
  std::printf("%ld allocations to set up, %ld in the loop\n", before, allocations - before);
  return before > 0 && allocations == before ? 0 : 1;
}
