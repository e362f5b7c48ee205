/* The C interface of irbasis_ext. Link with -lirbasis_ext.
 *
 * Each function returns a status, and no exception leaves it. The names, the conventions and the
 * axes are those of the C++ and Python interfaces. `statistics` is 'F' or 'B'.
 * SPDX-License-Identifier: MIT */
#ifndef IRBASIS_H
#define IRBASIS_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** After an error, irbasis_last_error has its text, and outputs are unspecified. */
enum { IRBASIS_OK = 0, IRBASIS_BAD_ARGUMENT = 1, IRBASIS_NO_MEMORY = 2, IRBASIS_FAILED = 3 };

/** A basis, sampler, mesh, DLR, lattice, measurement, fit, mixer or bath. One of the wrong kind is
 * an error. All but a measurement and a mixer may be shared between threads, and each outlives what
 * it was made from. */
typedef struct irbasis_handle irbasis_handle;

enum { IRBASIS_REAL = 0, IRBASIS_COMPLEX = 1 };
/** The third is row-major, but each matrix on the last two axes lies column by column. */
enum { IRBASIS_ROW_MAJOR = 0, IRBASIS_COLUMN_MAJOR = 1, IRBASIS_COLUMN_MAJOR_MATRICES = 2 };

/** The caller's contiguous array of double or of double complex, which is never copied. The order
 * changes how it lies in memory, and not what its axes mean. */
typedef struct {
  /** The first value. */
  void* data;
  /** IRBASIS_REAL or IRBASIS_COMPLEX. */
  int type;
  /** IRBASIS_ROW_MAJOR, or one of the other two orders. */
  int order;
  /** The number of axes, at most 8. */
  int rank;
  /** The length of each. */
  int64_t shape[8];
} irbasis_array;

/** The version of the library, such as "1.2.0". */
const char* irbasis_version(void);

/** The text of this thread's last error. It lasts until the next one. */
const char* irbasis_last_error(void);

/** Receives a warning, on the thread that called the library. If the handler does not return 0,
 * that call fails. */
typedef int (*irbasis_warning_handler)(const char* code, const char* message, void* context);

/** Has every later warning go to `handler`. With a null one they wait for irbasis_next_warning. */
int irbasis_set_warning_handler(irbasis_warning_handler handler, void* context);

/** A text of the library with its shapes and indices as Fortran has them: reversed, and from 1. It
 * lasts until this thread calls this function again. */
const char* irbasis_in_fortran_order(const char* text);

/** Takes the oldest warning of this thread that no handler took, as "code: message"; null if there
 * is none. The text lasts until this thread asks for a warning again. */
const char* irbasis_next_warning(void);

/** The same text, but the warning stays; "" if there is none. */
const char* irbasis_peek_warning(void);

/** The most threads of one call; 0 restores the default. */
int irbasis_set_num_threads(int count);

/** Frees a handle. Null is allowed. */
void irbasis_release(irbasis_handle* handle);

/** A basis. `kernel` is "logistic", "regularized", or null for the default of the statistics. */
int irbasis_new_basis(char statistics, double beta, double wmax, double eps, const char* kernel,
                      irbasis_handle** basis);

/** A sampler in tau. With `count` = 0 it has the default points. */
int irbasis_new_tau_sampling(const irbasis_handle* basis, const double* tau, int64_t count,
                             irbasis_handle** sampling);

/** A sampler at the Matsubara indices n. With `count` = 0 it has the default points. */
int irbasis_new_matsubara_sampling(const irbasis_handle* basis, const int64_t* n, int64_t count,
                                   int positive_only, irbasis_handle** sampling);

/** A DLR. With `count` = 0 it has the default poles. */
int irbasis_new_dlr(const irbasis_handle* basis, const double* poles, int64_t count,
                    irbasis_handle** dlr);

/** A mesh: one grid in tau, and one in frequency for each statistics. */
int irbasis_new_mesh(double beta, double wmax, double eps, irbasis_handle** mesh);

/** The basis of a mesh. */
int irbasis_mesh_basis(const irbasis_handle* mesh, char statistics, irbasis_handle** basis);

/** The number of functions of a basis, points of a sampler, poles of a DLR, sites of a bath, or
 * closed bins of a measurement. Of a mesh that of its frequencies, or with `statistics` = 0 of its
 * times. Other handles ignore `statistics`, here and below. */
int irbasis_size(const irbasis_handle* handle, char statistics, int64_t* size);

/** The times of a mesh or a sampler, the poles of a DLR, the energies of the sites of a bath, or
 * the singular values of a basis. */
int irbasis_reals(const irbasis_handle* handle, double* values, int64_t count);

/** The Matsubara indices of a mesh or a sampler. */
int irbasis_indices(const irbasis_handle* handle, char statistics, int64_t* n, int64_t count);

/** U_l(tau), as a real row-major array of the shape (count, size). */
int irbasis_u(const irbasis_handle* basis, const double* tau, int64_t count,
              const irbasis_array* out);

/** V_l(omega), likewise. */
int irbasis_v(const irbasis_handle* basis, const double* omega, int64_t count,
              const irbasis_array* out);

/** Uhat_l(n), likewise, but complex. */
int irbasis_uhat(const irbasis_handle* basis, const int64_t* n, int64_t count,
                 const irbasis_array* out);

/** The first two belong to a sampler, the next four to a mesh, and the last two to a DLR. */
enum {
  IRBASIS_EVALUATE = 1,
  IRBASIS_FIT = 2,
  IRBASIS_TO_MATSUBARA = 3,
  IRBASIS_TO_TAU = 4,
  IRBASIS_REFLECT = 5,
  IRBASIS_MATSUBARA_SUM = 6,
  IRBASIS_FROM_IR = 7,
  IRBASIS_TO_IR = 8
};

/** Applies a transform along an axis. The Matsubara sum removes that axis. */
int irbasis_transform(const irbasis_handle* handle, int transform, char statistics,
                      const irbasis_array* values, int axis, const irbasis_array* out);

/** G at any times, from the coefficients of a basis or a DLR, or from the values on a mesh. */
int irbasis_at_tau(const irbasis_handle* handle, char statistics, const irbasis_array* values,
                   int axis, const double* tau, int64_t count, const irbasis_array* out);

/** The same at any Matsubara indices. */
int irbasis_at_matsubara(const irbasis_handle* handle, char statistics, const irbasis_array* values,
                         int axis, const int64_t* n, int64_t count, const irbasis_array* out);

/** Replaces the values by their sums over all processes, and returns 0 if it could. */
typedef int (*irbasis_reduce)(double* values, int64_t count, void* context);

/** A lattice. `h` has the shape (..., d, d), or with `is_bands` (..., bands). `overlap`, `weights`,
 * `charge` and `reduce` may be null. */
int irbasis_new_lattice(const irbasis_handle* mesh, const irbasis_array* h, int is_bands,
                        const irbasis_array* overlap, const irbasis_array* weights,
                        const irbasis_array* charge, double degeneracy, irbasis_reduce reduce,
                        void* context, irbasis_handle** lattice);

/** A lattice whose Sigma and G are matrices of m orbitals alone. Either `projectors` has the shape
 * (..., m, bands), or `orbitals` lists m rows of a matrix `h`; the other is null. */
int irbasis_new_projected_lattice(const irbasis_handle* mesh, const irbasis_array* h, int is_bands,
                                  const irbasis_array* projectors, const int64_t* orbitals,
                                  int64_t m, const irbasis_array* overlap,
                                  const irbasis_array* weights, double degeneracy,
                                  irbasis_reduce reduce, void* context, irbasis_handle** lattice);

/** G(k, i omega_n), with the frequencies first. Here and below `sigma` may be null. */
int irbasis_green(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                  const irbasis_array* out);

/** Its weighted mean over k. */
int irbasis_local_green(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                        const irbasis_array* out);

/** The number of particles. */
int irbasis_filling(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                    double* filling);

/** The mu of a filling. `guess` may be null. */
int irbasis_chemical_potential(const irbasis_handle* lattice, double filling,
                               const irbasis_array* sigma, const double* guess, double* mu);

/** The mean of h, and the interaction energy Tr Sigma G / 2. */
int irbasis_energy(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                   double* band, double* interaction);

/** -T sum_n exp(i omega_n 0+) Tr ln(-G^-1). */
int irbasis_lattice_trace_log(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                              double* value);

/** T sum_n A B, element by element. The frequencies come first, and `out` is complex. */
int irbasis_product_sum(const irbasis_handle* mesh, const irbasis_array* a, const irbasis_array* b,
                        char statistics, const irbasis_array* out);

/** T sum_n exp(i omega_n 0+) ln det(1 + x), on the last two axes. Likewise. */
int irbasis_trace_log(const irbasis_handle* mesh, const irbasis_array* x, char statistics,
                      const irbasis_array* out);

/** The integral over [0, beta] of A(tau - tau') B(tau'). The times come first. With `matrix` the
 * last two axes are multiplied as matrices, here and below. */
int irbasis_convolve(const irbasis_handle* mesh, const irbasis_array* a_tau,
                     const irbasis_array* b_tau, char statistics, int matrix,
                     const irbasis_array* out);

/** c_1, c_2 and so on in G ~ sum_k c_k / (i omega)^k, as many as the first axis of the complex
 * `out` is long. */
int irbasis_moments(const irbasis_handle* mesh, const irbasis_array* g_iw, char statistics,
                    const irbasis_array* out);

/** The same spectrum and constant on another mesh, as when a loop is cooled. The frequencies come
 * first. */
int irbasis_transfer(const irbasis_handle* mesh, const irbasis_array* values_iw, char statistics,
                     const irbasis_handle* new_mesh, int matrix, const irbasis_array* out);

/** (1 - chi0 u)^-1 chi0. A `u` of rank 0 is that multiple of the identity. `out` may be `chi0`. */
int irbasis_screen(const irbasis_array* chi0, const irbasis_array* u, int matrix,
                   const irbasis_array* out);

/** Transforms `count` row-major arrays of double complex in place. They lie one after the other,
 * and have `rank` axes of the lengths `grid`. The factors are exp(sign 2 pi i j k / N), with no
 * normalisation, as in FFTW. It returns 0 if it could. */
typedef int (*irbasis_fft)(void* values, int count, const int* grid, int rank, int sign,
                           void* context);

/** The bare susceptibility of g and g2, which have the shape (frequencies, k axes..., d, d). A null
 * `g2` is g. `channel` is "ph", "pp", or null for the first. `fft` may be null if there is no k
 * axis. */
int irbasis_bubble(const irbasis_handle* mesh, const irbasis_array* g, const irbasis_array* g2,
                   const char* channel, int density, irbasis_fft fft, void* context,
                   const irbasis_array* out);

/** One channel of a screened interaction. */
typedef struct {
  /** Its factor in the sum. */
  double weight;
  /** A number, a matrix, or one for each momentum. */
  irbasis_array u;
} irbasis_interaction;

/** The sum of weight (W - u) over `count` channels, with W = (1 - u chi0)^-1 u, and of weight u
 * chi0 u over those of second order. `limit` and `stoner` may be null, and `out` may be `chi0`. */
int irbasis_screened_interaction(const irbasis_handle* mesh, const irbasis_array* chi0,
                                 const irbasis_interaction* u, int64_t count,
                                 const irbasis_interaction* second_order, int64_t second_count,
                                 const double* limit, const irbasis_array* out, double* stoner);

/** The self-energy of the line w and of g. `channel` is "ph", "pp", "anomalous", or null for the
 * first. */
int irbasis_exchange(const irbasis_handle* mesh, const irbasis_array* w, const irbasis_array* g,
                     const char* channel, irbasis_fft fft, void* context, const irbasis_array* out);

/** A mixer for Anderson's method. Python's defaults are 6 and 0.7. */
int irbasis_new_mixer(int64_t depth, double damping, irbasis_handle** mixer);

/** The next x, from the present one and what the loop made of it. `out` may be either. */
int irbasis_mixer_step(irbasis_handle* mixer, const irbasis_array* x, const irbasis_array* fresh,
                       const irbasis_array* out);

/** Forgets the earlier steps. */
int irbasis_mixer_reset(irbasis_handle* mixer);

/** The causal bath that is nearest to Delta. Give one of `poles`, `sites` and `eps`, and 0 for the
 * others. `n` and `weight` are null, or `count` indices of the misfit and their factors. */
int irbasis_new_bath(const irbasis_handle* mesh, const irbasis_array* delta_iw, int64_t poles,
                     int64_t sites, double eps, const int64_t* n, const double* weight,
                     int64_t count, irbasis_handle** bath);

/** The energies of its `count` sites, their couplings of the shape (count, d), and its relative
 * misfit. The couplings may be real if Delta is symmetric, and `error` may be null. */
int irbasis_bath_sites(const irbasis_handle* bath, double* energies, int64_t count,
                       const irbasis_array* couplings, double* error);

/** A Monte Carlo measurement of so many components. */
int irbasis_new_measurement(const irbasis_handle* basis, int64_t components,
                            irbasis_handle** measurement);

/** Adds one sample to a component, which counts from 0. It neither allocates nor locks. */
int irbasis_add(irbasis_handle* measurement, double tau, double real_weight,
                double imaginary_weight, int64_t component);

/** Ends the open bin. */
int irbasis_close_bin(irbasis_handle* measurement, double normalisation);

/** Appends the bins of an independent run. */
int irbasis_merge(irbasis_handle* measurement, const irbasis_handle* other);

/** The state of a measurement, to send or to checkpoint. With a null `bytes` it only sets `size`.
 */
int irbasis_to_bytes(const irbasis_handle* measurement, void* bytes, int64_t capacity,
                     int64_t* size);

/** The measurement that those bytes hold. */
int irbasis_from_bytes(const void* bytes, int64_t size, irbasis_handle** measurement);

/** The fit of the closed bins. `moments` is null, or has the shape (count, components). */
int irbasis_new_fit(const irbasis_handle* measurement, const irbasis_array* moments,
                    irbasis_handle** fit);

/** G(tau) of a fit and its standard errors, each of the shape (count, components). */
int irbasis_fit_at_tau(const irbasis_handle* fit, const double* tau, int64_t count,
                       const irbasis_array* values, const irbasis_array* errors);

/** The same at Matsubara indices. */
int irbasis_fit_at_matsubara(const irbasis_handle* fit, const int64_t* n, int64_t count,
                             const irbasis_array* values, const irbasis_array* errors);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
#endif
