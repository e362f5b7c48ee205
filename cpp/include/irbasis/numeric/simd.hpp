// Run-time dispatch. A kernel is a struct with one `template <class Isa> static run(...)`, written
// with the compiler's vector operators and the few members of an instruction-set tag.
// `dispatch<Kernel>` compiles it once for each instruction set and calls the best one.
//
// Vectors pass by reference: by value they would change the ABI of functions compiled without AVX.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <string>

#include "../core/errors.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#define IRBASIS_AVX2 __attribute__((target("avx2,fma")))
#define IRBASIS_AVX512 __attribute__((target("avx512f,avx2,fma")))
#endif

// Marks everything that a kernel calls, so that it is compiled for the kernel's instruction set.
#define IRBASIS_INLINE inline __attribute__((always_inline))
#define IRBASIS_UNROLL _Pragma("GCC unroll 16")

namespace irbasis {
namespace detail {

/// Rows are padded to this many doubles, the width of the widest vector.
inline constexpr std::size_t lanes = 8;

constexpr std::size_t padded(std::size_t count) { return (count + lanes - 1) / lanes * lanes; }

/// Two doubles: SSE2, NEON, or whatever the compiler makes of them.
struct portable {
  using vector = double __attribute__((vector_size(16)));
  using bits = std::uint64_t __attribute__((vector_size(16)));
  static constexpr std::size_t width = 2;
  static constexpr std::size_t tile_vectors = 2;  // of a product's four-row tile, in registers

  /// Makes the optimiser forget how `v` was computed, so that no flag can fuse or regroup it.
  static void pin(vector& v) { IRBASIS_PIN(v); }
  static void fill(vector& v, double x) { v = vector{x, x}; }
  /// pair[0] in the even lanes and pair[1] in the odd ones.
  static void fill_pairs(vector& v, const double* pair) { v = vector{pair[0], pair[1]}; }
  static void load_interleaved(vector& a, vector& b, const double* from) {
    a = vector{from[0], from[2]};
    b = vector{from[1], from[3]};
  }
  /// a and b become the two halves of a[0], b[0], a[1], b[1] and so on.
  static void interleave(vector& a, vector& b) {
    const vector low{a[0], b[0]};
    b = vector{a[1], b[1]};
    a = low;
  }
  static void multiply_add(vector& sum, const vector& a, const vector& b) {
    sum += a * b;
    pin(sum);
  }
  static void multiply_subtract(vector& sum, const vector& a, const vector& b) {
    sum -= a * b;
    pin(sum);
  }
  static void raise_to(vector& a, const vector& least) { a = a > least ? a : least; }
  /// One bit for each lane in which a < b.
  static unsigned less(const vector& a, const vector& b) {
    return unsigned(a[0] < b[0]) | unsigned(a[1] < b[1]) << 1;
  }

  /// error = a b - product, exactly, where product is the rounded a b.
  static void product_error(vector& error, const vector& a, const vector& b,
                            const vector& product) {
#if defined(__FMA__) || defined(__ARM_FEATURE_FMA) || defined(__FP_FAST_FMA)
    error = vector{std::fma(a[0], b[0], -product[0]), std::fma(a[1], b[1], -product[1])};
    pin(error);
#else
    vector a_high, a_low, b_high, b_low;  // Dekker (1971)
    split(a_high, a_low, a);
    split(b_high, b_low, b);
    error = a_high * b_high - product;
    pin(error);
    error += a_high * b_low;
    pin(error);
    error += a_low * b_high;
    pin(error);
    error += a_low * b_low;
    pin(error);
#endif
  }

  static void split(vector& high, vector& low, const vector& a) {
    vector scaled = a * 134217729.0;  // 2^27 + 1
    pin(scaled);
    vector excess = scaled - a;
    pin(excess);
    high = scaled - excess;
    pin(high);
    low = a - high;
    pin(low);
  }
};

#ifdef __x86_64__
struct avx2 {
  using vector = double __attribute__((vector_size(32)));
  using bits = std::uint64_t __attribute__((vector_size(32)));
  static constexpr std::size_t width = 4;
  static constexpr std::size_t tile_vectors = 3;

  IRBASIS_AVX2 static void pin(vector& v) { IRBASIS_PIN(v); }
  IRBASIS_AVX2 static void fill(vector& v, double x) { v = _mm256_set1_pd(x); }
  IRBASIS_AVX2 static void fill_pairs(vector& v, const double* pair) {
    v = _mm256_broadcast_pd(reinterpret_cast<const __m128d*>(pair));
  }
  IRBASIS_AVX2 static void load_interleaved(vector& a, vector& b, const double* from) {
    const vector low = _mm256_loadu_pd(from);
    const vector high = _mm256_loadu_pd(from + 4);
    a = _mm256_permute4x64_pd(_mm256_unpacklo_pd(low, high), 0xd8);
    b = _mm256_permute4x64_pd(_mm256_unpackhi_pd(low, high), 0xd8);
  }
  IRBASIS_AVX2 static void interleave(vector& a, vector& b) {
    const vector low = _mm256_unpacklo_pd(a, b);
    const vector high = _mm256_unpackhi_pd(a, b);
    a = _mm256_permute2f128_pd(low, high, 0x20);
    b = _mm256_permute2f128_pd(low, high, 0x31);
  }
  IRBASIS_AVX2 static void multiply_add(vector& sum, const vector& a, const vector& b) {
    sum = _mm256_fmadd_pd(a, b, sum);
  }
  IRBASIS_AVX2 static void multiply_subtract(vector& sum, const vector& a, const vector& b) {
    sum = _mm256_fnmadd_pd(a, b, sum);
  }
  IRBASIS_AVX2 static void raise_to(vector& a, const vector& least) { a = _mm256_max_pd(a, least); }
  IRBASIS_AVX2 static unsigned less(const vector& a, const vector& b) {
    return unsigned(_mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ)));
  }
  IRBASIS_AVX2 static void product_error(vector& error, const vector& a, const vector& b,
                                         const vector& product) {
    error = _mm256_fmsub_pd(a, b, product);
    pin(error);
  }
};

struct avx512 {
  using vector = double __attribute__((vector_size(64)));
  using bits = std::uint64_t __attribute__((vector_size(64)));
  static constexpr std::size_t width = 8;
  static constexpr std::size_t tile_vectors = 4;

  IRBASIS_AVX512 static void pin(vector& v) { asm("" : "+v"(v)); }
  IRBASIS_AVX512 static void fill(vector& v, double x) { v = _mm512_set1_pd(x); }
  IRBASIS_AVX512 static void fill_pairs(vector& v, const double* pair) {
    v = _mm512_castps_pd(_mm512_maskz_broadcast_f32x4(0xffff, _mm_castpd_ps(_mm_loadu_pd(pair))));
  }
  IRBASIS_AVX512 static void load_interleaved(vector& a, vector& b, const double* from) {
    const vector low = _mm512_loadu_pd(from);
    const vector high = _mm512_loadu_pd(from + 8);
    a = _mm512_permutex2var_pd(low, _mm512_set_epi64(14, 12, 10, 8, 6, 4, 2, 0), high);
    b = _mm512_permutex2var_pd(low, _mm512_set_epi64(15, 13, 11, 9, 7, 5, 3, 1), high);
  }
  IRBASIS_AVX512 static void interleave(vector& a, vector& b) {
    const vector low = _mm512_permutex2var_pd(a, _mm512_set_epi64(11, 3, 10, 2, 9, 1, 8, 0), b);
    b = _mm512_permutex2var_pd(a, _mm512_set_epi64(15, 7, 14, 6, 13, 5, 12, 4), b);
    a = low;
  }
  IRBASIS_AVX512 static void multiply_add(vector& sum, const vector& a, const vector& b) {
    sum = _mm512_fmadd_pd(a, b, sum);
  }
  IRBASIS_AVX512 static void multiply_subtract(vector& sum, const vector& a, const vector& b) {
    sum = _mm512_fnmadd_pd(a, b, sum);
  }
  IRBASIS_AVX512 static void raise_to(vector& a, const vector& least) {
    a = _mm512_maskz_max_pd(0xff, a, least);
  }
  IRBASIS_AVX512 static unsigned less(const vector& a, const vector& b) {
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
  }
  IRBASIS_AVX512 static void product_error(vector& error, const vector& a, const vector& b,
                                           const vector& product) {
    error = _mm512_fmsub_pd(a, b, product);
    pin(error);
  }
};
#endif

template <class Vector>
IRBASIS_INLINE void load_vector(Vector& v, const double* from) {
  std::memcpy(&v, from, sizeof v);
}

template <class Vector>
IRBASIS_INLINE void store_vector(double* to, const Vector& v) {
  std::memcpy(to, &v, sizeof v);
}

/// Writes a[0], b[0], a[1], b[1] and so on.
template <class Isa>
IRBASIS_INLINE void store_interleaved(double* to, const typename Isa::vector& a,
                                      const typename Isa::vector& b) {
  typename Isa::vector low = a, high = b;
  Isa::interleave(low, high);
  store_vector(to, low);
  store_vector(to + Isa::width, high);
}

/// Transposes a square of vectors.
template <class Isa>
IRBASIS_INLINE void transpose(typename Isa::vector* rows) {
  IRBASIS_UNROLL
  for (std::size_t gap = Isa::width / 2; gap > 0; gap /= 2) {
    IRBASIS_UNROLL
    for (std::size_t k = 0; k < Isa::width; ++k)
      if ((k & gap) == 0) Isa::interleave(rows[k], rows[k + gap]);
  }
}

/// The sum of the lanes of `v`.
template <class Isa>
IRBASIS_INLINE double lane_sum(const typename Isa::vector& v) {
  portable::vector pairs[Isa::width / 2];
  std::memcpy(pairs, &v, sizeof v);
  if constexpr (Isa::width == 8) {
    pairs[0] += pairs[2];
    pairs[1] += pairs[3];
  }
  if constexpr (Isa::width >= 4) pairs[0] += pairs[1];
  return pairs[0][0] + pairs[0][1];
}

enum class simd_level { scalar, avx2, avx512 };

inline simd_level detect_simd() {
  simd_level level = simd_level::scalar;
#ifdef __x86_64__
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    level = __builtin_cpu_supports("avx512f") ? simd_level::avx512 : simd_level::avx2;
#endif
  const char* text = std::getenv("IRBASIS_SIMD");
  const std::string cap = text != nullptr ? text : "";
  if (cap == "scalar") return simd_level::scalar;
  if (cap == "avx2") return std::min(level, simd_level::avx2);
  if (cap != "avx512" && !cap.empty())
    fail("IRBASIS_SIMD = '", cap, "' must be scalar, avx2 or avx512, or be unset");
  return level;
}

inline simd_level active_simd() {
  static const simd_level level = detect_simd();
  return level;
}

template <class Kernel, class... Arguments>
__attribute__((flatten, noinline)) void run_portable(Arguments... arguments) {
  Kernel::template run<portable>(arguments...);
}

#ifdef __x86_64__
template <class Kernel, class... Arguments>
IRBASIS_AVX2 __attribute__((flatten, noinline)) void run_avx2(Arguments... arguments) {
  Kernel::template run<avx2>(arguments...);
}

template <class Kernel, class... Arguments>
IRBASIS_AVX512 __attribute__((flatten, noinline)) void run_avx512(Arguments... arguments) {
  Kernel::template run<avx512>(arguments...);
}
#endif

/// Runs a kernel. It takes numbers and pointers, and neither allocates nor throws.
template <class Kernel, class... Arguments>
void dispatch(Arguments... arguments) {
  [[maybe_unused]] const simd_level level = active_simd();
#ifdef __x86_64__
  if (level == simd_level::avx512) return run_avx512<Kernel>(arguments...);
  if (level == simd_level::avx2) return run_avx2<Kernel>(arguments...);
#endif
  run_portable<Kernel>(arguments...);
}

}  // namespace detail

/// The instruction set in use: "scalar", "avx2" or "avx512". `IRBASIS_SIMD` caps it.
inline std::string simd() {
  const detail::simd_level level = detail::active_simd();
  if (level == detail::simd_level::scalar) return "scalar";
  return level == detail::simd_level::avx2 ? "avx2" : "avx512";
}

}  // namespace irbasis
