! irbasis_ext for Fortran 2018. Reals are double precision. Matsubara indices may be default integers,
! and come back with the kind int64.
!
! Arrays have the axes of the C++ interface in reverse order, as in h(d, d, k) and g(d, d, k, frequency),
! and are not copied. So points come last, unless `dim` says otherwise. Each call takes an optional
! `status`, which is 0 if all went well; without it, an error stops the program with its text.
module irbasis_ext
  use, intrinsic :: iso_c_binding
  use irbasis_c
  implicit none
  private

  !> A basis, sampler, mesh, DLR, lattice, measurement, fit, mixer or bath. Release each once.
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

    !> Transforms `count` arrays in place, as FFTW's fftw_plan_many_dft does with these arguments.
    !> So `grid` has the lengths of the k axes in reverse order. It returns 0 if it could.
    integer(c_int) function irbasis_fft(values, count, grid, rank, sign, context) bind(c)
      import
      complex(c_double), intent(inout) :: values(*)
      integer(c_int), value :: count, rank, sign
      integer(c_int), intent(in) :: grid(rank)
      type(c_ptr), value :: context
    end function

    !> Receives each warning. `code` is a word that stays the same from release to release.
    subroutine irbasis_warning_handler(code, message)
      character(*), intent(in) :: code, message
    end subroutine
  end interface

  procedure(irbasis_warning_handler), pointer :: warning_handler => null()

  !> One channel of a screened interaction, as irbasis_interaction(weight, u). It keeps a copy of u,
  !> which is a number, a matrix u(n, n) or u(n, n, k...).
  type, public :: irbasis_interaction
    private
    real(c_double) :: weight
    type(irbasis_array) :: layout
    real(c_double), allocatable :: parts(:)
  end type

  interface irbasis_interaction
    module procedure interaction_real, interaction_complex
  end interface

  !> A lattice, from a real or complex h(d, d, k...).
  interface irbasis_new_lattice
    module procedure lattice_real, lattice_complex
  end interface

  !> A lattice whose Sigma and G are matrices of m orbitals alone. Give the energies e(band, k...) with
  !> projectors(band, m, k...), or h(d, d, k...) with those or with its rows `orbitals`, counted from 1.
  interface irbasis_new_projected_lattice
    module procedure projected_real, projected_complex
  end interface

  !> The integral over [0, beta] of A(tau - tau') B(tau'). With `matrix`, the first two axes are
  !> multiplied as by matmul.
  interface irbasis_convolve
    module procedure convolve_real, convolve_complex
  end interface

  !> (1 - chi0 u)^-1 chi0 on the first two axes, or for each value if `matrix` is false.
  interface irbasis_screen
    module procedure screen_real_real, screen_complex_real, screen_complex_complex
  end interface

  !> Replaces x by the next one, given what the loop has made of it.
  interface irbasis_mixer_step
    module procedure step_real, step_complex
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
    irbasis_trace_log, irbasis_set_warning_handler, irbasis_warning_handler, irbasis_fft, irbasis_convolve, &
    irbasis_moments, irbasis_transfer, irbasis_screen, irbasis_bubble, irbasis_screened_interaction, &
    irbasis_exchange, irbasis_new_mixer, irbasis_mixer_step, irbasis_mixer_reset, irbasis_new_bath, &
    irbasis_bath_sites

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
    text = irbasis_last_error()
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

  ! The same, so that the element (a, b) of a matrix on the first two axes is its row a and column b.
  type(irbasis_array) function matrices(values, parts, is_matrix)
    type(*), target, intent(in) :: values(..)
    integer, intent(in) :: parts
    logical, intent(in) :: is_matrix
    integer :: last
    matrices = described(values, parts)
    last = rank(values)
    if (.not. is_matrix .or. last < 2 .or. last > 8) return
    matrices%order = 2
    matrices%shape(last - 1:last) = matrices%shape(last:last - 1:-1)
  end function

  function wide(n)
    class(*), intent(in) :: n(:)
    integer(c_int64_t), allocatable :: wide(:)
    select type (n)
    type is (integer(c_int32_t))
      wide = int(n, c_int64_t)
    type is (integer(c_int64_t))
      wide = n
    class default
      error stop "n must hold integers of 32 or 64 bits"
    end select
  end function

  real(c_double) function real_or(given, default)
    real(c_double), intent(in), optional :: given
    real(c_double), intent(in) :: default
    real_or = default
    if (present(given)) real_or = given
  end function

  integer(c_int64_t) function integer_or(given, default)
    integer, intent(in), optional :: given
    integer, intent(in) :: default
    integer_or = default
    if (present(given)) integer_or = given
  end function

  integer(c_int) function flag_or(given, default)
    logical, intent(in), optional :: given
    logical, intent(in) :: default
    flag_or = merge(1, 0, default)
    if (present(given)) flag_or = merge(1, 0, given)
  end function

  type(c_funptr) function reduce_address(reduce)
    procedure(irbasis_reduce), optional :: reduce
    reduce_address = c_null_funptr
    if (present(reduce)) reduce_address = c_funloc(reduce)
  end function

  type(c_funptr) function fft_address(fft)
    procedure(irbasis_fft), optional :: fft
    fft_address = c_null_funptr
    if (present(fft)) fft_address = c_funloc(fft)
  end function

  character(32) function channel_text(channel)
    character(*), intent(in), optional :: channel
    channel_text = "ph"//c_null_char
    if (present(channel)) channel_text = channel(:min(len_trim(channel), 31))//c_null_char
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

  !> The text of this thread's last error.
  function irbasis_last_error() result(text)
    character(c_strlen(c_in_fortran_order(c_last_error()))) :: text
    call copy_text(c_in_fortran_order(c_last_error()), text)
  end function

  !> The oldest warning that no handler has taken; empty if there is none.
  function irbasis_next_warning() result(text)
    character(c_strlen(c_in_fortran_order(c_peek_warning()))) :: text
    call copy_text(c_in_fortran_order(c_next_warning()), text)
  end function

  !> Has every later warning go to `handler`. Without one they wait for irbasis_next_warning.
  subroutine irbasis_set_warning_handler(handler, status)
    procedure(irbasis_warning_handler), optional :: handler
    integer, intent(out), optional :: status
    type(c_funptr) :: callback
    callback = c_null_funptr
    if (present(handler)) then
      warning_handler => handler
      callback = c_funloc(pass_warning_on)
    end if
    call check(c_set_warning_handler(callback, c_null_ptr), status)
  end subroutine

  integer(c_int) function pass_warning_on(code, message, context) bind(c, name="irbasis_fortran_warning")
    type(c_ptr), value :: code, message, context
    character(c_strlen(code)) :: word
    character(c_strlen(c_in_fortran_order(message))) :: text
    call copy_text(code, word)
    call copy_text(c_in_fortran_order(message), text)
    call warning_handler(word, text)
    pass_warning_on = merge(1, 0, c_associated(context))  ! 0, written so that no argument is unused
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

  !> A basis. `statistics` is "F" or "B", and `kernel` "logistic" or "regularized". By default eps is 1e-15.
  type(irbasis_handle) function irbasis_new_basis(statistics, beta, wmax, eps, kernel, status) result(made)
    character, intent(in) :: statistics
    real(c_double), intent(in) :: beta, wmax
    real(c_double), intent(in), optional :: eps
    character(*), intent(in), optional :: kernel
    integer, intent(out), optional :: status
    character(:), allocatable :: name
    name = c_null_char
    if (present(kernel)) name = trim(kernel)//c_null_char
    call check(c_new_basis(letter(statistics), beta, wmax, real_or(eps, 1e-15_c_double), name, &
                           made%pointer), status)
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
    class(*), intent(in), optional :: n(:)
    logical, intent(in), optional :: positive_only
    integer, intent(out), optional :: status
    integer(c_int64_t), allocatable :: indices(:)
    allocate (indices(0))
    if (present(n)) indices = wide(n)
    call check(c_new_matsubara_sampling(basis%pointer, indices, length(indices), flag_or(positive_only, .false.), &
                                        made%pointer), status)
  end function

  !> A DLR, by default on the best poles.
  type(irbasis_handle) function irbasis_new_dlr(basis, poles, status) result(made)
    type(irbasis_handle), intent(in) :: basis
    real(c_double), intent(in), optional, contiguous :: poles(:)
    integer, intent(out), optional :: status
    call check(c_new_dlr(basis%pointer, poles, length(poles), made%pointer), status)
  end function

  !> A mesh: one grid in tau, and one in frequency for each statistics. By default eps is 1e-12.
  type(irbasis_handle) function irbasis_new_mesh(beta, wmax, eps, status) result(made)
    real(c_double), intent(in) :: beta, wmax
    real(c_double), intent(in), optional :: eps
    integer, intent(out), optional :: status
    call check(c_new_mesh(beta, wmax, real_or(eps, 1e-12_c_double), made%pointer), status)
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
    class(*), intent(in) :: n(:)
    complex(c_double), intent(inout), target, contiguous :: out(:, :)
    integer, intent(out), optional :: status
    call check(c_uhat(basis%pointer, wide(n), size(n, kind=c_int64_t), described(out, 2)), status)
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
    class(*), intent(in) :: n(:)
    complex(c_double), intent(inout), target, contiguous :: out(..)
    character, intent(in), optional :: statistics
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: status
    call check(c_at_matsubara(handle%pointer, letter(statistics), described(values, 1), &
                        axis_of(values, dim), wide(n), size(n, kind=c_int64_t), described(out, 2)), status)
  end subroutine

  subroutine at_matsubara_complex(handle, values, n, out, statistics, dim, status)
    type(irbasis_handle), intent(in) :: handle
    complex(c_double), intent(in), target, contiguous :: values(..)
    class(*), intent(in) :: n(:)
    complex(c_double), intent(inout), target, contiguous :: out(..)
    character, intent(in), optional :: statistics
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: status
    call check(c_at_matsubara(handle%pointer, letter(statistics), described(values, 2), &
                        axis_of(values, dim), wide(n), size(n, kind=c_int64_t), described(out, 2)), status)
  end subroutine

  type(irbasis_handle) function lattice_real(mesh, h, overlap, weights, charge, degeneracy, reduce, status)
    type(irbasis_handle), intent(in) :: mesh
    real(c_double), intent(in), target, contiguous :: h(..)
    complex(c_double), intent(in), target, contiguous, optional :: overlap(..)
    real(c_double), intent(in), target, contiguous, optional :: weights(..), charge(:)
    real(c_double), intent(in), optional :: degeneracy
    procedure(irbasis_reduce), optional :: reduce
    integer, intent(out), optional :: status
    type(irbasis_array), allocatable :: overlaps, shares, charges
    if (present(overlap)) overlaps = described(overlap, 2)
    if (present(weights)) shares = described(weights, 1)
    if (present(charge)) charges = described(charge, 1)
    lattice_real = lattice_of(mesh, described(h, 1), 0, overlaps, shares, charges, degeneracy, reduce, status)
  end function

  type(irbasis_handle) function lattice_complex(mesh, h, overlap, weights, charge, degeneracy, reduce, status)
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
    lattice_complex = lattice_of(mesh, described(h, 2), 0, overlaps, shares, charges, degeneracy, reduce, status)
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
    call check(c_new_lattice(mesh%pointer, h, is_bands, overlap, weights, charge, real_or(degeneracy, 1.0_c_double), &
                             reduce_address(reduce), c_null_ptr, made%pointer), status)
  end function

  type(irbasis_handle) function projected_real(mesh, e, projectors, h, orbitals, overlap, weights, degeneracy, &
                                               reduce, status) result(made)
    type(irbasis_handle), intent(in) :: mesh
    real(c_double), intent(in), target, contiguous :: h(..)
    real(c_double), intent(in), target, contiguous, optional :: e(..), weights(..)
    complex(c_double), intent(in), target, contiguous, optional :: projectors(..), overlap(..)
    integer, intent(in), optional :: orbitals(:)
    real(c_double), intent(in), optional :: degeneracy
    procedure(irbasis_reduce), optional :: reduce
    integer, intent(out), optional :: status
    type(irbasis_array), allocatable :: rows, overlaps, shares
    if (present(e)) error stop "irbasis_new_projected_lattice needs either e or h"
    if (present(projectors)) rows = described(projectors, 2)
    if (present(overlap)) overlaps = described(overlap, 2)
    if (present(weights)) shares = described(weights, 1)
    made = projected_of(mesh, described(h, 1), 0, rows, orbitals, overlaps, shares, degeneracy, reduce, status)
  end function

  type(irbasis_handle) function projected_complex(mesh, e, projectors, h, orbitals, overlap, weights, degeneracy, &
                                                  reduce, status) result(made)
    type(irbasis_handle), intent(in) :: mesh
    real(c_double), intent(in), target, contiguous, optional :: e(..), weights(..)
    complex(c_double), intent(in), target, contiguous, optional :: projectors(..), h(..), overlap(..)
    integer, intent(in), optional :: orbitals(:)
    real(c_double), intent(in), optional :: degeneracy
    procedure(irbasis_reduce), optional :: reduce
    integer, intent(out), optional :: status
    type(irbasis_array), allocatable :: rows, overlaps, shares
    type(irbasis_array) :: energies
    if (present(e) .eqv. present(h)) error stop "irbasis_new_projected_lattice needs either e or h"
    if (present(e)) energies = described(e, 1)
    if (present(h)) energies = described(h, 2)
    if (present(projectors)) rows = described(projectors, 2)
    if (present(overlap)) overlaps = described(overlap, 2)
    if (present(weights)) shares = described(weights, 1)
    made = projected_of(mesh, energies, merge(1, 0, present(e)), rows, orbitals, overlaps, shares, degeneracy, &
                        reduce, status)
  end function

  type(irbasis_handle) function projected_of(mesh, h, is_bands, projectors, orbitals, overlap, weights, &
                                             degeneracy, reduce, status) result(made)
    type(irbasis_handle), intent(in) :: mesh
    type(irbasis_array), intent(in) :: h
    integer, intent(in) :: is_bands
    type(irbasis_array), intent(in), optional :: projectors, overlap, weights
    integer, intent(in), optional :: orbitals(:)
    real(c_double), intent(in), optional :: degeneracy
    procedure(irbasis_reduce), optional :: reduce
    integer, intent(out), optional :: status
    integer(c_int64_t), allocatable :: places(:)
    if (present(orbitals)) allocate (places, source=orbitals - 1_c_int64_t)
    call check(c_new_projected_lattice(mesh%pointer, h, is_bands, projectors, places, length(orbitals), overlap, &
                                       weights, real_or(degeneracy, 1.0_c_double), reduce_address(reduce), &
                                       c_null_ptr, made%pointer), status)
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

  subroutine convolve_real(mesh, a_tau, b_tau, statistics, out, matrix, status)
    type(irbasis_handle), intent(in) :: mesh
    real(c_double), intent(in), target, contiguous :: a_tau(..), b_tau(..)
    character, intent(in) :: statistics
    real(c_double), intent(inout), target, contiguous :: out(..)
    logical, intent(in) :: matrix
    integer, intent(out), optional :: status
    call check(c_convolve(mesh%pointer, matrices(a_tau, 1, matrix), matrices(b_tau, 1, matrix), &
                          letter(statistics), merge(1, 0, matrix), matrices(out, 1, matrix)), status)
  end subroutine

  subroutine convolve_complex(mesh, a_tau, b_tau, statistics, out, matrix, status)
    type(irbasis_handle), intent(in) :: mesh
    complex(c_double), intent(in), target, contiguous :: a_tau(..), b_tau(..)
    character, intent(in) :: statistics
    complex(c_double), intent(inout), target, contiguous :: out(..)
    logical, intent(in) :: matrix
    integer, intent(out), optional :: status
    call check(c_convolve(mesh%pointer, matrices(a_tau, 2, matrix), matrices(b_tau, 2, matrix), &
                          letter(statistics), merge(1, 0, matrix), matrices(out, 2, matrix)), status)
  end subroutine

  !> c_1, c_2 and so on in G ~ sum_k c_k / (i omega)^k, as many as the last axis of `out` is long.
  subroutine irbasis_moments(mesh, g_iw, statistics, out, status)
    type(irbasis_handle), intent(in) :: mesh
    complex(c_double), intent(in), target, contiguous :: g_iw(..)
    character, intent(in) :: statistics
    complex(c_double), intent(inout), target, contiguous :: out(..)
    integer, intent(out), optional :: status
    call check(c_moments(mesh%pointer, described(g_iw, 2), letter(statistics), described(out, 2)), status)
  end subroutine

  !> The same spectrum and constant on another mesh. `matrix` says whether the first two axes are one.
  subroutine irbasis_transfer(mesh, values_iw, statistics, new_mesh, out, matrix, status)
    type(irbasis_handle), intent(in) :: mesh, new_mesh
    complex(c_double), intent(in), target, contiguous :: values_iw(..)
    character, intent(in) :: statistics
    complex(c_double), intent(inout), target, contiguous :: out(..)
    logical, intent(in) :: matrix
    integer, intent(out), optional :: status
    call check(c_transfer(mesh%pointer, described(values_iw, 2), letter(statistics), new_mesh%pointer, &
                          merge(1, 0, matrix), described(out, 2)), status)
  end subroutine

  subroutine screen_real_real(chi0, u, out, matrix, status)
    real(c_double), intent(in), target, contiguous :: chi0(..)
    real(c_double), intent(in), target, contiguous :: u(..)
    real(c_double), intent(inout), target, contiguous :: out(..)
    logical, intent(in), optional :: matrix
    integer, intent(out), optional :: status
    call check(c_screen(described(chi0, 1), described(u, 1), flag_or(matrix, .true.), described(out, 1)), status)
  end subroutine

  subroutine screen_complex_real(chi0, u, out, matrix, status)
    complex(c_double), intent(in), target, contiguous :: chi0(..)
    real(c_double), intent(in), target, contiguous :: u(..)
    complex(c_double), intent(inout), target, contiguous :: out(..)
    logical, intent(in), optional :: matrix
    integer, intent(out), optional :: status
    call check(c_screen(described(chi0, 2), described(u, 1), flag_or(matrix, .true.), described(out, 2)), status)
  end subroutine

  subroutine screen_complex_complex(chi0, u, out, matrix, status)
    complex(c_double), intent(in), target, contiguous :: chi0(..)
    complex(c_double), intent(in), target, contiguous :: u(..)
    complex(c_double), intent(inout), target, contiguous :: out(..)
    logical, intent(in), optional :: matrix
    integer, intent(out), optional :: status
    call check(c_screen(described(chi0, 2), described(u, 2), flag_or(matrix, .true.), described(out, 2)), status)
  end subroutine

  !> The bare susceptibility of g(d, d, k..., frequency). The pair (a, b) is row (a - 1) d + b of `out`.
  !> `channel` is "ph" or "pp". `fft` is needed if there are k axes.
  subroutine irbasis_bubble(mesh, g, out, fft, g2, channel, density, status)
    type(irbasis_handle), intent(in) :: mesh
    complex(c_double), intent(in), target, contiguous :: g(..)
    complex(c_double), intent(inout), target, contiguous :: out(..)
    procedure(irbasis_fft), optional :: fft
    complex(c_double), intent(in), target, contiguous, optional :: g2(..)
    character(*), intent(in), optional :: channel
    logical, intent(in), optional :: density
    integer, intent(out), optional :: status
    type(irbasis_array), allocatable :: second
    if (present(g2)) second = matrices(g2, 2, .true.)
    call check(c_bubble(mesh%pointer, matrices(g, 2, .true.), second, channel_text(channel), &
                        flag_or(density, .false.), fft_address(fft), c_null_ptr, matrices(out, 2, .true.)), status)
  end subroutine

  type(irbasis_interaction) function interaction_real(weight, u)
    real(c_double), intent(in) :: weight
    real(c_double), intent(in), target, contiguous :: u(..)
    interaction_real = interaction_of(weight, matrices(u, 1, .true.), 1*length(u))
  end function

  type(irbasis_interaction) function interaction_complex(weight, u)
    real(c_double), intent(in) :: weight
    complex(c_double), intent(in), target, contiguous :: u(..)
    interaction_complex = interaction_of(weight, matrices(u, 2, .true.), 2*length(u))
  end function

  type(irbasis_interaction) function interaction_of(weight, u, count) result(made)
    real(c_double), intent(in) :: weight
    type(irbasis_array), intent(in) :: u
    integer(c_int64_t), intent(in) :: count
    real(c_double), pointer :: parts(:)
    made%weight = weight
    made%layout = u
    allocate (made%parts(max(count, 1_c_int64_t)))
    if (count == 0) return
    call c_f_pointer(u%data, parts, [count])
    made%parts(:) = parts
  end function

  subroutine describe_channels(given, channels)
    type(irbasis_interaction), intent(in), target, optional :: given(:)
    type(c_interaction), allocatable, intent(out) :: channels(:)
    integer :: i
    if (.not. present(given)) then
      allocate (channels(0))
      return
    end if
    allocate (channels(size(given)))
    do i = 1, size(given)
      channels(i) = c_interaction(given(i)%weight, given(i)%layout)
      channels(i)%u%data = c_loc(given(i)%parts)
    end do
  end subroutine

  !> Replaces chi0 by the sum of weight (W - u) over the channels `u`, with W = (1 - u chi0)^-1 u, and of
  !> weight u chi0 u over `second_order`. If the Stoner factor exceeds `limit`, every u is scaled down.
  subroutine irbasis_screened_interaction(mesh, chi0, u, stoner, second_order, limit, status)
    type(irbasis_handle), intent(in) :: mesh
    complex(c_double), intent(inout), target, contiguous :: chi0(..)
    type(irbasis_interaction), intent(in), target :: u(:)
    real(c_double), intent(out), optional :: stoner
    type(irbasis_interaction), intent(in), target, optional :: second_order(:)
    real(c_double), intent(in), optional :: limit
    integer, intent(out), optional :: status
    type(c_interaction), allocatable :: first(:), second(:)
    call describe_channels(u, first)
    call describe_channels(second_order, second)
    call check(c_screened_interaction(mesh%pointer, matrices(chi0, 2, .true.), first, length(first), second, &
                                      length(second), limit, matrices(chi0, 2, .true.), stoner), status)
  end subroutine

  !> The self-energy of the line w and of g. `channel` is "ph", "pp" or "anomalous".
  subroutine irbasis_exchange(mesh, w, g, out, fft, channel, status)
    type(irbasis_handle), intent(in) :: mesh
    complex(c_double), intent(in), target, contiguous :: w(..), g(..)
    complex(c_double), intent(inout), target, contiguous :: out(..)
    procedure(irbasis_fft), optional :: fft
    character(*), intent(in), optional :: channel
    integer, intent(out), optional :: status
    call check(c_exchange(mesh%pointer, matrices(w, 2, .true.), matrices(g, 2, .true.), channel_text(channel), &
                          fft_address(fft), c_null_ptr, matrices(out, 2, .true.)), status)
  end subroutine

  !> A mixer for Anderson's method, by default with the depth 6 and the damping 0.7.
  type(irbasis_handle) function irbasis_new_mixer(depth, damping, status) result(made)
    integer, intent(in), optional :: depth
    real(c_double), intent(in), optional :: damping
    integer, intent(out), optional :: status
    call check(c_new_mixer(integer_or(depth, 6), real_or(damping, 0.7_c_double), made%pointer), status)
  end function

  subroutine step_real(mixer, x, new, status)
    type(irbasis_handle), intent(in) :: mixer
    real(c_double), intent(inout), target, contiguous :: x(..)
    real(c_double), intent(in), target, contiguous :: new(..)
    integer, intent(out), optional :: status
    call check(c_mixer_step(mixer%pointer, described(x, 1), described(new, 1), described(x, 1)), status)
  end subroutine

  subroutine step_complex(mixer, x, new, status)
    type(irbasis_handle), intent(in) :: mixer
    complex(c_double), intent(inout), target, contiguous :: x(..)
    complex(c_double), intent(in), target, contiguous :: new(..)
    integer, intent(out), optional :: status
    call check(c_mixer_step(mixer%pointer, described(x, 2), described(new, 2), described(x, 2)), status)
  end subroutine

  !> Forgets the earlier steps.
  subroutine irbasis_mixer_reset(mixer, status)
    type(irbasis_handle), intent(in) :: mixer
    integer, intent(out), optional :: status
    call check(c_mixer_reset(mixer%pointer), status)
  end subroutine

  !> The causal bath that is nearest to delta_iw(frequency) or delta_iw(d, d, frequency). Give one of
  !> `poles`, `sites` and `eps`. `n` and `weight` are the indices of the misfit and their factors.
  type(irbasis_handle) function irbasis_new_bath(mesh, delta_iw, poles, sites, eps, n, weight, status) result(made)
    type(irbasis_handle), intent(in) :: mesh
    complex(c_double), intent(in), target, contiguous :: delta_iw(..)
    integer, intent(in), optional :: poles, sites
    real(c_double), intent(in), optional :: eps
    class(*), intent(in), optional :: n(:)
    real(c_double), intent(in), optional, contiguous :: weight(:)
    integer, intent(out), optional :: status
    integer(c_int64_t), allocatable :: indices(:)
    integer(c_int64_t) :: count
    count = length(weight)
    if (present(n)) then
      allocate (indices, source=wide(n))
      if (present(weight) .and. count /= size(n)) error stop "n and weight must have one length"
      count = size(n)
    end if
    call check(c_new_bath(mesh%pointer, matrices(delta_iw, 2, .true.), integer_or(poles, 0), integer_or(sites, 0), &
                          real_or(eps, 0.0_c_double), indices, weight, count, made%pointer), status)
  end function

  !> The energies of its irbasis_size(bath) sites, their couplings(orbital, site), and its relative misfit.
  subroutine irbasis_bath_sites(bath, energies, couplings, error, status)
    type(irbasis_handle), intent(in) :: bath
    real(c_double), intent(inout), contiguous :: energies(:)
    complex(c_double), intent(inout), target, contiguous :: couplings(:, :)
    real(c_double), intent(out), optional :: error
    integer, intent(out), optional :: status
    call check(c_bath_sites(bath%pointer, energies, length(energies), described(couplings, 2), error), status)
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
    class(*), intent(in) :: n(:)
    complex(c_double), intent(inout), target, contiguous :: values(:, :), errors(:, :)
    integer, intent(out), optional :: status
    call check(c_fit_at_matsubara(fit%pointer, wide(n), size(n, kind=c_int64_t), described(values, 2), &
                            described(errors, 2)), status)
  end subroutine
end module
