! irbasis_ext for Fortran 2018. Reals are double precision, and Matsubara indices of the kind int64.
!
! Arrays have the axes of the C++ interface in reverse order, as in h(d, d, k) and g(d, d, k, frequency),
! and are not copied. So points come last, unless `dim` says otherwise. Each call takes an optional
! `status`, which is 0 if all went well; without it, an error stops the program with its text.
module irbasis_ext
  use, intrinsic :: iso_c_binding
  use irbasis_c
  implicit none
  private

  !> A basis, sampler, mesh, DLR, lattice, measurement or fit. Release each once.
  type, public :: irbasis_handle
    type(c_ptr) :: pointer = c_null_ptr
  end type

  !> The transforms: two of a sampler, four of a mesh, and two of a DLR.
  integer, parameter, public :: irbasis_evaluate = 1, irbasis_fit = 2, irbasis_to_matsubara = 3, &
    irbasis_to_tau = 4, irbasis_reflect = 5, irbasis_matsubara_sum = 6, irbasis_from_ir = 7, &
    irbasis_to_ir = 8

  abstract interface
    !> Replaces the values by their sums over all processes, and returns 0 if it could.
    integer(c_int) function irbasis_reduce(values, count, context) bind(c)
      import
      real(c_double), intent(inout) :: values(*)
      integer(c_int64_t), value :: count
      type(c_ptr), value :: context
    end function
  end interface

  !> Applies a transform to real or complex values of any rank.
  interface irbasis_transform
    module procedure transform_real_real, transform_real_complex, transform_complex_real, &
      transform_complex_complex
  end interface

  !> G at any times, from the coefficients of a basis or a DLR, or from the values on a mesh.
  interface irbasis_at_tau
    module procedure at_tau_real, at_tau_complex
  end interface

  !> The same at any Matsubara indices.
  interface irbasis_at_matsubara
    module procedure at_matsubara_real, at_matsubara_complex
  end interface

  !> Adds one sample, with a real or a complex weight, to a component, which counts from 1.
  interface irbasis_add
    module procedure add_real, add_complex
  end interface

  public :: irbasis_last_error, irbasis_next_warning, irbasis_set_num_threads, irbasis_release, &
    irbasis_new_basis, irbasis_new_tau_sampling, irbasis_new_matsubara_sampling, irbasis_new_dlr, &
    irbasis_new_mesh, irbasis_mesh_basis, irbasis_size, irbasis_reals, irbasis_indices, irbasis_u, &
    irbasis_v, irbasis_uhat, irbasis_transform, irbasis_at_tau, irbasis_at_matsubara, irbasis_reduce, &
    irbasis_new_lattice, irbasis_lattice_from_bands, irbasis_green, irbasis_local_green, irbasis_filling, &
    irbasis_chemical_potential, irbasis_new_measurement, irbasis_add, irbasis_close_bin, irbasis_merge, &
    irbasis_to_bytes, irbasis_from_bytes, irbasis_new_fit, irbasis_fit_at_tau, irbasis_fit_at_matsubara, &
    irbasis_new_projected_lattice, irbasis_energy, irbasis_lattice_trace_log, irbasis_product_sum, &
    irbasis_trace_log

contains

  ! Texts have an explicit length, since gfortran keeps a deferred one in a variable that threads share.
  subroutine copy_text(address, text)
    type(c_ptr), intent(in) :: address
    character(*), intent(out) :: text
    character(c_char), pointer :: letters(:)
    if (len(text) == 0) return
    call c_f_pointer(address, letters, [len(text)])
    text = transfer(letters, text)
  end subroutine

  subroutine check(code, status)
    integer(c_int), intent(in) :: code
    integer, intent(out), optional :: status
    character(:), allocatable :: text
    if (present(status)) status = code
    if (present(status) .or. code == 0) return
    text = irbasis_last_error()//" (axes and indices are those of C: reversed, and from 0)"
    error stop text
  end subroutine

  type(irbasis_array) function described(values, parts)
    type(*), target, intent(in) :: values(..)
    integer, intent(in) :: parts
    integer :: axis
    described = irbasis_array(c_null_ptr, parts - 1, 0, rank(values), 0)
    if (size(values, kind=c_int64_t) > 0) described%data = c_loc(values)
    do axis = 1, min(rank(values), 8)
      described%shape(axis) = size(values, rank(values) + 1 - axis, c_int64_t)
    end do
  end function

  integer(c_int) function axis_of(values, dim)
    type(*), intent(in) :: values(..)
    integer, intent(in), optional :: dim
    axis_of = 0
    if (present(dim)) axis_of = merge(rank(values) - dim, rank(values), dim <= rank(values))
  end function

  ! As an integer, since gfortran 12 passes a character variable by its address even where told not to.
  integer(c_signed_char) function letter(statistics)
    character, intent(in), optional :: statistics
    letter = 0
    if (present(statistics)) letter = int(iachar(statistics), c_signed_char)
  end function

  integer(c_int64_t) function length(values)
    type(*), intent(in), optional :: values(..)
    length = 0
    if (present(values)) length = size(values, kind=c_int64_t)
  end function

  !> The text of this thread's last error. Its axes and indices are those of C: reversed, and from 0.
  function irbasis_last_error() result(text)
    character(c_strlen(c_last_error())) :: text
    call copy_text(c_last_error(), text)
  end function

  !> The oldest warning that has not been taken; empty if there is none.
  function irbasis_next_warning() result(text)
    character(c_strlen(c_peek_warning())) :: text
    call copy_text(c_next_warning(), text)
  end function

  !> The most threads of one call; 0 restores the default.
  subroutine irbasis_set_num_threads(count, status)
    integer, intent(in) :: count
    integer, intent(out), optional :: status
    call check(c_set_num_threads(count), status)
  end subroutine

  !> Frees a handle, and makes it null.
  subroutine irbasis_release(handle)
    type(irbasis_handle), intent(inout) :: handle
    call c_release(handle%pointer)
    handle%pointer = c_null_ptr
  end subroutine

  !> A basis. `statistics` is "F" or "B", and `kernel` "logistic" or "regularized".
  type(irbasis_handle) function irbasis_new_basis(statistics, beta, wmax, eps, kernel, status) result(made)
    character, intent(in) :: statistics
    real(c_double), intent(in) :: beta, wmax, eps
    character(*), intent(in), optional :: kernel
    integer, intent(out), optional :: status
    character(:), allocatable :: name
    name = c_null_char
    if (present(kernel)) name = trim(kernel)//c_null_char
    call check(c_new_basis(letter(statistics), beta, wmax, eps, name, made%pointer), status)
  end function

  !> A sampler in tau, by default on the best points.
  type(irbasis_handle) function irbasis_new_tau_sampling(basis, tau, status) result(made)
    type(irbasis_handle), intent(in) :: basis
    real(c_double), intent(in), optional, contiguous :: tau(:)
    integer, intent(out), optional :: status
    call check(c_new_tau_sampling(basis%pointer, tau, length(tau), made%pointer), status)
  end function

  !> A sampler in frequency, by default on the best points.
  type(irbasis_handle) function irbasis_new_matsubara_sampling(basis, n, positive_only, status) result(made)
    type(irbasis_handle), intent(in) :: basis
    integer(c_int64_t), intent(in), optional, contiguous :: n(:)
    logical, intent(in), optional :: positive_only
    integer, intent(out), optional :: status
    integer(c_int) :: flag
    flag = 0
    if (present(positive_only)) flag = merge(1, 0, positive_only)
    call check(c_new_matsubara_sampling(basis%pointer, n, length(n), flag, made%pointer), status)
  end function

  !> A DLR, by default on the best poles.
  type(irbasis_handle) function irbasis_new_dlr(basis, poles, status) result(made)
    type(irbasis_handle), intent(in) :: basis
    real(c_double), intent(in), optional, contiguous :: poles(:)
    integer, intent(out), optional :: status
    call check(c_new_dlr(basis%pointer, poles, length(poles), made%pointer), status)
  end function

  !> A mesh: one grid in tau, and one in frequency for each statistics.
  type(irbasis_handle) function irbasis_new_mesh(beta, wmax, eps, status) result(made)
    real(c_double), intent(in) :: beta, wmax, eps
    integer, intent(out), optional :: status
    call check(c_new_mesh(beta, wmax, eps, made%pointer), status)
  end function

  !> The basis of a mesh.
  type(irbasis_handle) function irbasis_mesh_basis(mesh, statistics, status) result(made)
    type(irbasis_handle), intent(in) :: mesh
    character, intent(in) :: statistics
    integer, intent(out), optional :: status
    call check(c_mesh_basis(mesh%pointer, letter(statistics), made%pointer), status)
  end function

  !> The number of functions, points, poles or bins. Of a mesh that of its times, or of its frequencies.
  integer function irbasis_size(handle, statistics, status)
    type(irbasis_handle), intent(in) :: handle
    character, intent(in), optional :: statistics
    integer, intent(out), optional :: status
    integer(c_int64_t) :: count
    integer(c_int) :: code
    code = c_size(handle%pointer, letter(statistics), count)
    irbasis_size = 0
    if (code == 0) irbasis_size = int(count)
    call check(code, status)
  end function

  !> The times of a mesh or a sampler, the poles of a DLR, or the singular values of a basis.
  function irbasis_reals(handle, status) result(values)
    type(irbasis_handle), intent(in) :: handle
    integer, intent(out), optional :: status
    real(c_double), allocatable :: values(:)
    allocate (values(irbasis_size(handle, status=status)))
    call check(c_reals(handle%pointer, values, length(values)), status)
  end function

  !> The Matsubara indices of a mesh or a sampler.
  function irbasis_indices(handle, statistics, status) result(n)
    type(irbasis_handle), intent(in) :: handle
    character, intent(in), optional :: statistics
    integer, intent(out), optional :: status
    integer(c_int64_t), allocatable :: n(:)
    allocate (n(irbasis_size(handle, statistics, status)))
    call check(c_indices(handle%pointer, letter(statistics), n, length(n)), status)
  end function

  !> U_l(tau), as out(l, point).
  subroutine irbasis_u(basis, tau, out, status)
    type(irbasis_handle), intent(in) :: basis
    real(c_double), intent(in), contiguous :: tau(:)
    real(c_double), intent(inout), target, contiguous :: out(:, :)
    integer, intent(out), optional :: status
    call check(c_u(basis%pointer, tau, length(tau), described(out, 1)), status)
  end subroutine

  !> V_l(omega), as out(l, point).
  subroutine irbasis_v(basis, omega, out, status)
    type(irbasis_handle), intent(in) :: basis
    real(c_double), intent(in), contiguous :: omega(:)
    real(c_double), intent(inout), target, contiguous :: out(:, :)
    integer, intent(out), optional :: status
    call check(c_v(basis%pointer, omega, length(omega), described(out, 1)), status)
  end subroutine

  !> Uhat_l(n), as out(l, point).
  subroutine irbasis_uhat(basis, n, out, status)
    type(irbasis_handle), intent(in) :: basis
    integer(c_int64_t), intent(in), contiguous :: n(:)
    complex(c_double), intent(inout), target, contiguous :: out(:, :)
    integer, intent(out), optional :: status
    call check(c_uhat(basis%pointer, n, length(n), described(out, 2)), status)
  end subroutine

  subroutine transform_real_real(handle, transform, values, out, statistics, dim, status)
    type(irbasis_handle), intent(in) :: handle
    integer, intent(in) :: transform
    real(c_double), intent(in), target, contiguous :: values(..)
    real(c_double), intent(inout), target, contiguous :: out(..)
    character, intent(in), optional :: statistics
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: status
    call check(c_transform(handle%pointer, transform, letter(statistics), described(values, 1), &
                           axis_of(values, dim), described(out, 1)), status)
  end subroutine

  subroutine transform_real_complex(handle, transform, values, out, statistics, dim, status)
    type(irbasis_handle), intent(in) :: handle
    integer, intent(in) :: transform
    real(c_double), intent(in), target, contiguous :: values(..)
    complex(c_double), intent(inout), target, contiguous :: out(..)
    character, intent(in), optional :: statistics
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: status
    call check(c_transform(handle%pointer, transform, letter(statistics), described(values, 1), &
                           axis_of(values, dim), described(out, 2)), status)
  end subroutine

  subroutine transform_complex_real(handle, transform, values, out, statistics, dim, status)
    type(irbasis_handle), intent(in) :: handle
    integer, intent(in) :: transform
    complex(c_double), intent(in), target, contiguous :: values(..)
    real(c_double), intent(inout), target, contiguous :: out(..)
    character, intent(in), optional :: statistics
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: status
    call check(c_transform(handle%pointer, transform, letter(statistics), described(values, 2), &
                           axis_of(values, dim), described(out, 1)), status)
  end subroutine

  subroutine transform_complex_complex(handle, transform, values, out, statistics, dim, status)
    type(irbasis_handle), intent(in) :: handle
    integer, intent(in) :: transform
    complex(c_double), intent(in), target, contiguous :: values(..)
    complex(c_double), intent(inout), target, contiguous :: out(..)
    character, intent(in), optional :: statistics
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: status
    call check(c_transform(handle%pointer, transform, letter(statistics), described(values, 2), &
                           axis_of(values, dim), described(out, 2)), status)
  end subroutine

  subroutine at_tau_real(handle, values, tau, out, statistics, dim, status)
    type(irbasis_handle), intent(in) :: handle
    real(c_double), intent(in), target, contiguous :: values(..)
    real(c_double), intent(in), contiguous :: tau(:)
    real(c_double), intent(inout), target, contiguous :: out(..)
    character, intent(in), optional :: statistics
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: status
    call check(c_at_tau(handle%pointer, letter(statistics), described(values, 1), &
                        axis_of(values, dim), tau, length(tau), described(out, 1)), status)
  end subroutine

  subroutine at_tau_complex(handle, values, tau, out, statistics, dim, status)
    type(irbasis_handle), intent(in) :: handle
    complex(c_double), intent(in), target, contiguous :: values(..)
    real(c_double), intent(in), contiguous :: tau(:)
    complex(c_double), intent(inout), target, contiguous :: out(..)
    character, intent(in), optional :: statistics
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: status
    call check(c_at_tau(handle%pointer, letter(statistics), described(values, 2), &
                        axis_of(values, dim), tau, length(tau), described(out, 2)), status)
  end subroutine

  subroutine at_matsubara_real(handle, values, n, out, statistics, dim, status)
    type(irbasis_handle), intent(in) :: handle
    real(c_double), intent(in), target, contiguous :: values(..)
    integer(c_int64_t), intent(in), contiguous :: n(:)
    complex(c_double), intent(inout), target, contiguous :: out(..)
    character, intent(in), optional :: statistics
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: status
    call check(c_at_matsubara(handle%pointer, letter(statistics), described(values, 1), &
                        axis_of(values, dim), n, length(n), described(out, 2)), status)
  end subroutine

  subroutine at_matsubara_complex(handle, values, n, out, statistics, dim, status)
    type(irbasis_handle), intent(in) :: handle
    complex(c_double), intent(in), target, contiguous :: values(..)
    integer(c_int64_t), intent(in), contiguous :: n(:)
    complex(c_double), intent(inout), target, contiguous :: out(..)
    character, intent(in), optional :: statistics
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: status
    call check(c_at_matsubara(handle%pointer, letter(statistics), described(values, 2), &
                        axis_of(values, dim), n, length(n), described(out, 2)), status)
  end subroutine

  !> A lattice, from h(d, d, k...).
  type(irbasis_handle) function irbasis_new_lattice(mesh, h, overlap, weights, charge, degeneracy, &
                                                    reduce, status) result(made)
    type(irbasis_handle), intent(in) :: mesh
    complex(c_double), intent(in), target, contiguous :: h(..)
    complex(c_double), intent(in), target, contiguous, optional :: overlap(..)
    real(c_double), intent(in), target, contiguous, optional :: weights(..), charge(:)
    real(c_double), intent(in), optional :: degeneracy
    procedure(irbasis_reduce), optional :: reduce
    integer, intent(out), optional :: status
    type(irbasis_array), allocatable :: overlaps, shares, charges
    if (present(overlap)) overlaps = described(overlap, 2)
    if (present(weights)) shares = described(weights, 1)
    if (present(charge)) charges = described(charge, 1)
    made = lattice_of(mesh, described(h, 2), 0, overlaps, shares, charges, degeneracy, reduce, status)
  end function

  !> A lattice, from the energies e(band, k...).
  type(irbasis_handle) function irbasis_lattice_from_bands(mesh, e, weights, degeneracy, reduce, status) &
    result(made)
    type(irbasis_handle), intent(in) :: mesh
    real(c_double), intent(in), target, contiguous :: e(..)
    real(c_double), intent(in), target, contiguous, optional :: weights(..)
    real(c_double), intent(in), optional :: degeneracy
    procedure(irbasis_reduce), optional :: reduce
    integer, intent(out), optional :: status
    type(irbasis_array), allocatable :: shares
    if (present(weights)) shares = described(weights, 1)
    made = lattice_of(mesh, described(e, 1), 1, weights=shares, degeneracy=degeneracy, reduce=reduce, &
                      status=status)
  end function

  type(irbasis_handle) function lattice_of(mesh, h, is_bands, overlap, weights, charge, degeneracy, &
                                           reduce, status) result(made)
    type(irbasis_handle), intent(in) :: mesh
    type(irbasis_array), intent(in) :: h
    integer, intent(in) :: is_bands
    type(irbasis_array), intent(in), optional :: overlap, weights, charge
    real(c_double), intent(in), optional :: degeneracy
    procedure(irbasis_reduce), optional :: reduce
    integer, intent(out), optional :: status
    real(c_double) :: copies
    type(c_funptr) :: callback
    copies = 1
    if (present(degeneracy)) copies = degeneracy
    callback = c_null_funptr
    if (present(reduce)) callback = c_funloc(reduce)
    call check(c_new_lattice(mesh%pointer, h, is_bands, overlap, weights, charge, copies, callback, &
                             c_null_ptr, made%pointer), status)
  end function

  !> A lattice whose Sigma and G are matrices of m orbitals alone. Give the energies e(band, k...) with
  !> projectors(band, m, k...), or h(d, d, k...) with those or with its rows `orbitals`, counted from 1.
  type(irbasis_handle) function irbasis_new_projected_lattice(mesh, e, projectors, h, orbitals, overlap, &
                                                              weights, degeneracy, reduce, status) result(made)
    type(irbasis_handle), intent(in) :: mesh
    real(c_double), intent(in), target, contiguous, optional :: e(..), weights(..)
    complex(c_double), intent(in), target, contiguous, optional :: projectors(..), h(..), overlap(..)
    integer, intent(in), optional :: orbitals(:)
    real(c_double), intent(in), optional :: degeneracy
    procedure(irbasis_reduce), optional :: reduce
    integer, intent(out), optional :: status
    type(irbasis_array), allocatable :: rows, overlaps, shares
    type(irbasis_array) :: energies
    integer(c_int64_t), allocatable :: places(:)
    integer(c_int64_t) :: m
    real(c_double) :: copies
    type(c_funptr) :: callback
    if (present(e) .eqv. present(h)) error stop "irbasis_new_projected_lattice needs either e or h"
    if (present(e)) energies = described(e, 1)
    if (present(h)) energies = described(h, 2)
    if (present(projectors)) rows = described(projectors, 2)
    if (present(overlap)) overlaps = described(overlap, 2)
    if (present(weights)) shares = described(weights, 1)
    m = 0
    if (present(orbitals)) then
      m = size(orbitals)
      allocate (places, source=orbitals - 1_c_int64_t)
    end if
    copies = 1
    if (present(degeneracy)) copies = degeneracy
    callback = c_null_funptr
    if (present(reduce)) callback = c_funloc(reduce)
    call check(c_new_projected_lattice(mesh%pointer, energies, merge(1, 0, present(e)), rows, places, m, &
                                       overlaps, shares, copies, callback, c_null_ptr, made%pointer), status)
  end function

  !> G(k, i omega_n), with the axes of h and then the frequencies.
  subroutine irbasis_green(lattice, mu, out, sigma, status)
    type(irbasis_handle), intent(in) :: lattice
    real(c_double), intent(in) :: mu
    complex(c_double), intent(inout), target, contiguous :: out(..)
    complex(c_double), intent(in), target, contiguous, optional :: sigma(..)
    integer, intent(out), optional :: status
    type(irbasis_array), allocatable :: given
    if (present(sigma)) given = described(sigma, 2)
    call check(c_green(lattice%pointer, mu, given, described(out, 2)), status)
  end subroutine

  !> Its weighted mean over k.
  subroutine irbasis_local_green(lattice, mu, out, sigma, status)
    type(irbasis_handle), intent(in) :: lattice
    real(c_double), intent(in) :: mu
    complex(c_double), intent(inout), target, contiguous :: out(..)
    complex(c_double), intent(in), target, contiguous, optional :: sigma(..)
    integer, intent(out), optional :: status
    type(irbasis_array), allocatable :: given
    if (present(sigma)) given = described(sigma, 2)
    call check(c_local_green(lattice%pointer, mu, given, described(out, 2)), status)
  end subroutine

  !> The number of particles.
  real(c_double) function irbasis_filling(lattice, mu, sigma, status) result(filling)
    type(irbasis_handle), intent(in) :: lattice
    real(c_double), intent(in) :: mu
    complex(c_double), intent(in), target, contiguous, optional :: sigma(..)
    integer, intent(out), optional :: status
    type(irbasis_array), allocatable :: given
    if (present(sigma)) given = described(sigma, 2)
    call check(c_filling(lattice%pointer, mu, given, filling), status)
  end function

  !> The mu of a filling. A guess saves most of the work.
  real(c_double) function irbasis_chemical_potential(lattice, filling, sigma, guess, status) result(mu)
    type(irbasis_handle), intent(in) :: lattice
    real(c_double), intent(in) :: filling
    complex(c_double), intent(in), target, contiguous, optional :: sigma(..)
    real(c_double), intent(in), optional :: guess
    integer, intent(out), optional :: status
    type(irbasis_array), allocatable :: given
    if (present(sigma)) given = described(sigma, 2)
    call check(c_chemical_potential(lattice%pointer, filling, given, guess, mu), status)
  end function

  !> The mean of h, and then the interaction energy Tr Sigma G / 2.
  function irbasis_energy(lattice, mu, sigma, status) result(parts)
    real(c_double) :: parts(2)
    type(irbasis_handle), intent(in) :: lattice
    real(c_double), intent(in) :: mu
    complex(c_double), intent(in), target, contiguous, optional :: sigma(..)
    integer, intent(out), optional :: status
    type(irbasis_array), allocatable :: given
    if (present(sigma)) given = described(sigma, 2)
    call check(c_energy(lattice%pointer, mu, given, parts(1), parts(2)), status)
  end function

  !> -T sum_n exp(i omega_n 0+) Tr ln(-G^-1).
  real(c_double) function irbasis_lattice_trace_log(lattice, mu, sigma, status) result(found)
    type(irbasis_handle), intent(in) :: lattice
    real(c_double), intent(in) :: mu
    complex(c_double), intent(in), target, contiguous, optional :: sigma(..)
    integer, intent(out), optional :: status
    type(irbasis_array), allocatable :: given
    if (present(sigma)) given = described(sigma, 2)
    call check(c_lattice_trace_log(lattice%pointer, mu, given, found), status)
  end function

  !> T sum_n A B, element by element. The frequencies come last, and `out` has the other axes.
  subroutine irbasis_product_sum(mesh, a, b, statistics, out, status)
    type(irbasis_handle), intent(in) :: mesh
    complex(c_double), intent(in), target, contiguous :: a(..), b(..)
    character, intent(in) :: statistics
    complex(c_double), intent(inout), target, contiguous :: out(..)
    integer, intent(out), optional :: status
    call check(c_product_sum(mesh%pointer, described(a, 2), described(b, 2), letter(statistics), &
                             described(out, 2)), status)
  end subroutine

  !> T sum_n exp(i omega_n 0+) ln det(1 + x), for x(d, d, ..., frequency) or x(frequency).
  subroutine irbasis_trace_log(mesh, x, statistics, out, status)
    type(irbasis_handle), intent(in) :: mesh
    complex(c_double), intent(in), target, contiguous :: x(..)
    character, intent(in) :: statistics
    complex(c_double), intent(inout), target, contiguous :: out(..)
    integer, intent(out), optional :: status
    call check(c_trace_log(mesh%pointer, described(x, 2), letter(statistics), described(out, 2)), status)
  end subroutine

  !> A Monte Carlo measurement of so many components.
  type(irbasis_handle) function irbasis_new_measurement(basis, components, status) result(made)
    type(irbasis_handle), intent(in) :: basis
    integer, intent(in) :: components
    integer, intent(out), optional :: status
    call check(c_new_measurement(basis%pointer, int(components, c_int64_t), made%pointer), status)
  end function

  subroutine add_real(measurement, tau, weight, component, status)
    type(irbasis_handle), intent(in) :: measurement
    real(c_double), intent(in) :: tau, weight
    integer, intent(in) :: component
    integer, intent(out), optional :: status
    call add_complex(measurement, tau, cmplx(weight, 0, c_double), component, status)
  end subroutine

  subroutine add_complex(measurement, tau, weight, component, status)
    type(irbasis_handle), intent(in) :: measurement
    real(c_double), intent(in) :: tau
    complex(c_double), intent(in) :: weight
    integer, intent(in) :: component
    integer, intent(out), optional :: status
    call check(c_add(measurement%pointer, tau, real(weight), aimag(weight), component - 1_c_int64_t), status)
  end subroutine

  !> Ends the open bin.
  subroutine irbasis_close_bin(measurement, normalisation, status)
    type(irbasis_handle), intent(in) :: measurement
    real(c_double), intent(in) :: normalisation
    integer, intent(out), optional :: status
    call check(c_close_bin(measurement%pointer, normalisation), status)
  end subroutine

  !> Appends the bins of an independent run.
  subroutine irbasis_merge(measurement, other, status)
    type(irbasis_handle), intent(in) :: measurement, other
    integer, intent(out), optional :: status
    call check(c_merge(measurement%pointer, other%pointer), status)
  end subroutine

  !> The state of a measurement, to send or to checkpoint.
  function irbasis_to_bytes(measurement, status) result(bytes)
    type(irbasis_handle), intent(in) :: measurement
    integer, intent(out), optional :: status
    integer(c_int8_t), allocatable, target :: bytes(:)
    integer(c_int64_t) :: count
    if (c_to_bytes(measurement%pointer, c_null_ptr, 0_c_int64_t, count) /= 0) count = 1
    allocate (bytes(count))
    call check(c_to_bytes(measurement%pointer, c_loc(bytes), length(bytes), count), status)
  end function

  !> The measurement that those bytes hold.
  type(irbasis_handle) function irbasis_from_bytes(bytes, status) result(made)
    integer(c_int8_t), intent(in), target, contiguous :: bytes(:)
    integer, intent(out), optional :: status
    call check(c_from_bytes(c_loc(bytes), length(bytes), made%pointer), status)
  end function

  !> The fit of the closed bins, with any known moments(component, order), or moments(order) for all.
  type(irbasis_handle) function irbasis_new_fit(measurement, moments, status) result(made)
    type(irbasis_handle), intent(in) :: measurement
    real(c_double), intent(in), target, contiguous, optional :: moments(..)
    integer, intent(out), optional :: status
    type(irbasis_array), allocatable :: given
    if (present(moments)) given = described(moments, 1)
    call check(c_new_fit(measurement%pointer, given, made%pointer), status)
  end function

  !> G(tau) of a fit and its standard errors, as values(component, point).
  subroutine irbasis_fit_at_tau(fit, tau, values, errors, status)
    type(irbasis_handle), intent(in) :: fit
    real(c_double), intent(in), contiguous :: tau(:)
    complex(c_double), intent(inout), target, contiguous :: values(:, :), errors(:, :)
    integer, intent(out), optional :: status
    call check(c_fit_at_tau(fit%pointer, tau, length(tau), described(values, 2), &
                            described(errors, 2)), status)
  end subroutine

  !> G(i omega_n) of a fit and its standard errors, as values(component, point).
  subroutine irbasis_fit_at_matsubara(fit, n, values, errors, status)
    type(irbasis_handle), intent(in) :: fit
    integer(c_int64_t), intent(in), contiguous :: n(:)
    complex(c_double), intent(inout), target, contiguous :: values(:, :), errors(:, :)
    integer, intent(out), optional :: status
    call check(c_fit_at_matsubara(fit%pointer, n, length(n), described(values, 2), &
                            described(errors, 2)), status)
  end subroutine
end module
