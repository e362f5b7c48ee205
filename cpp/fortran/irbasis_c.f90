! The functions of irbasis.h as they are, with c_ for irbasis_. Programs use the module irbasis_ext.
module irbasis_c
  use, intrinsic :: iso_c_binding
  implicit none

  type, bind(c) :: irbasis_array
    type(c_ptr) :: data
    integer(c_int) :: type, order, rank
    integer(c_int64_t) :: shape(8)
  end type

  type, bind(c) :: c_interaction
    real(c_double) :: weight
    type(irbasis_array) :: u
  end type

  interface
    type(c_ptr) function c_version() bind(c, name="irbasis_version")
      import
    end function

    pure type(c_ptr) function c_last_error() bind(c, name="irbasis_last_error")
      import
    end function

    pure type(c_ptr) function c_peek_warning() bind(c, name="irbasis_peek_warning")
      import
    end function

    type(c_ptr) function c_next_warning() bind(c, name="irbasis_next_warning")
      import
    end function

    integer(c_int) function c_set_warning_handler(handler, context) &
        bind(c, name="irbasis_set_warning_handler")
      import
      type(c_funptr), value :: handler
      type(c_ptr), value :: context
    end function

    pure type(c_ptr) function c_in_fortran_order(text) bind(c, name="irbasis_in_fortran_order")
      import
      type(c_ptr), value :: text
    end function

    integer(c_int) function c_set_num_threads(count) bind(c, name="irbasis_set_num_threads")
      import
      integer(c_int), value :: count
    end function

    subroutine c_release(handle) bind(c, name="irbasis_release")
      import
      type(c_ptr), value :: handle
    end subroutine

    integer(c_int) function c_new_basis(statistics, beta, wmax, eps, kernel, basis) &
        bind(c, name="irbasis_new_basis")
      import
      integer(c_signed_char), value :: statistics
      real(c_double), value :: beta, wmax, eps
      character(c_char), intent(in) :: kernel(*)
      type(c_ptr), intent(out) :: basis
    end function

    integer(c_int) function c_new_tau_sampling(basis, tau, count, sampling) &
        bind(c, name="irbasis_new_tau_sampling")
      import
      type(c_ptr), value :: basis
      real(c_double), intent(in), optional :: tau(*)
      integer(c_int64_t), value :: count
      type(c_ptr), intent(out) :: sampling
    end function

    integer(c_int) function c_new_matsubara_sampling(basis, n, count, positive_only, sampling) &
        bind(c, name="irbasis_new_matsubara_sampling")
      import
      type(c_ptr), value :: basis
      integer(c_int64_t), intent(in), optional :: n(*)
      integer(c_int64_t), value :: count
      integer(c_int), value :: positive_only
      type(c_ptr), intent(out) :: sampling
    end function

    integer(c_int) function c_new_dlr(basis, poles, count, dlr) bind(c, name="irbasis_new_dlr")
      import
      type(c_ptr), value :: basis
      real(c_double), intent(in), optional :: poles(*)
      integer(c_int64_t), value :: count
      type(c_ptr), intent(out) :: dlr
    end function

    integer(c_int) function c_new_mesh(beta, wmax, eps, mesh) bind(c, name="irbasis_new_mesh")
      import
      real(c_double), value :: beta, wmax, eps
      type(c_ptr), intent(out) :: mesh
    end function

    integer(c_int) function c_mesh_basis(mesh, statistics, basis) &
        bind(c, name="irbasis_mesh_basis")
      import
      type(c_ptr), value :: mesh
      integer(c_signed_char), value :: statistics
      type(c_ptr), intent(out) :: basis
    end function

    integer(c_int) function c_size(handle, statistics, size) bind(c, name="irbasis_size")
      import
      type(c_ptr), value :: handle
      integer(c_signed_char), value :: statistics
      integer(c_int64_t), intent(out) :: size
    end function

    integer(c_int) function c_reals(handle, values, count) bind(c, name="irbasis_reals")
      import
      type(c_ptr), value :: handle
      real(c_double), intent(out) :: values(*)
      integer(c_int64_t), value :: count
    end function

    integer(c_int) function c_indices(handle, statistics, n, count) &
        bind(c, name="irbasis_indices")
      import
      type(c_ptr), value :: handle
      integer(c_signed_char), value :: statistics
      integer(c_int64_t), intent(out) :: n(*)
      integer(c_int64_t), value :: count
    end function

    integer(c_int) function c_u(basis, tau, count, out) bind(c, name="irbasis_u")
      import
      type(c_ptr), value :: basis
      real(c_double), intent(in) :: tau(*)
      integer(c_int64_t), value :: count
      type(irbasis_array), intent(in) :: out
    end function

    integer(c_int) function c_v(basis, omega, count, out) bind(c, name="irbasis_v")
      import
      type(c_ptr), value :: basis
      real(c_double), intent(in) :: omega(*)
      integer(c_int64_t), value :: count
      type(irbasis_array), intent(in) :: out
    end function

    integer(c_int) function c_uhat(basis, n, count, out) bind(c, name="irbasis_uhat")
      import
      type(c_ptr), value :: basis
      integer(c_int64_t), intent(in) :: n(*)
      integer(c_int64_t), value :: count
      type(irbasis_array), intent(in) :: out
    end function

    integer(c_int) function c_transform(handle, transform, statistics, values, axis, out) &
        bind(c, name="irbasis_transform")
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: transform, axis
      integer(c_signed_char), value :: statistics
      type(irbasis_array), intent(in) :: values, out
    end function

    integer(c_int) function c_at_tau(handle, statistics, values, axis, tau, count, out) &
        bind(c, name="irbasis_at_tau")
      import
      type(c_ptr), value :: handle
      integer(c_signed_char), value :: statistics
      type(irbasis_array), intent(in) :: values, out
      integer(c_int), value :: axis
      real(c_double), intent(in) :: tau(*)
      integer(c_int64_t), value :: count
    end function

    integer(c_int) function c_at_matsubara(handle, statistics, values, axis, n, count, out) &
        bind(c, name="irbasis_at_matsubara")
      import
      type(c_ptr), value :: handle
      integer(c_signed_char), value :: statistics
      type(irbasis_array), intent(in) :: values, out
      integer(c_int), value :: axis
      integer(c_int64_t), intent(in) :: n(*)
      integer(c_int64_t), value :: count
    end function

    integer(c_int) function c_new_lattice(mesh, h, is_bands, overlap, weights, charge, &
        degeneracy, reduce, context, lattice) bind(c, name="irbasis_new_lattice")
      import
      type(c_ptr), value :: mesh, context
      type(irbasis_array), intent(in) :: h
      integer(c_int), value :: is_bands
      type(irbasis_array), intent(in), optional :: overlap, weights, charge
      real(c_double), value :: degeneracy
      type(c_funptr), value :: reduce
      type(c_ptr), intent(out) :: lattice
    end function

    integer(c_int) function c_new_projected_lattice(mesh, h, is_bands, projectors, orbitals, m, overlap, &
        weights, degeneracy, reduce, context, lattice) bind(c, name="irbasis_new_projected_lattice")
      import
      type(c_ptr), value :: mesh, context
      type(irbasis_array), intent(in) :: h
      integer(c_int), value :: is_bands
      type(irbasis_array), intent(in), optional :: projectors, overlap, weights
      integer(c_int64_t), intent(in), optional :: orbitals(*)
      integer(c_int64_t), value :: m
      real(c_double), value :: degeneracy
      type(c_funptr), value :: reduce
      type(c_ptr), intent(out) :: lattice
    end function

    integer(c_int) function c_green(lattice, mu, sigma, out) bind(c, name="irbasis_green")
      import
      type(c_ptr), value :: lattice
      real(c_double), value :: mu
      type(irbasis_array), intent(in), optional :: sigma
      type(irbasis_array), intent(in) :: out
    end function

    integer(c_int) function c_local_green(lattice, mu, sigma, out) &
        bind(c, name="irbasis_local_green")
      import
      type(c_ptr), value :: lattice
      real(c_double), value :: mu
      type(irbasis_array), intent(in), optional :: sigma
      type(irbasis_array), intent(in) :: out
    end function

    integer(c_int) function c_filling(lattice, mu, sigma, filling) &
        bind(c, name="irbasis_filling")
      import
      type(c_ptr), value :: lattice
      real(c_double), value :: mu
      type(irbasis_array), intent(in), optional :: sigma
      real(c_double), intent(out) :: filling
    end function

    integer(c_int) function c_chemical_potential(lattice, filling, sigma, guess, mu) &
        bind(c, name="irbasis_chemical_potential")
      import
      type(c_ptr), value :: lattice
      real(c_double), value :: filling
      type(irbasis_array), intent(in), optional :: sigma
      real(c_double), intent(in), optional :: guess
      real(c_double), intent(out) :: mu
    end function

    integer(c_int) function c_energy(lattice, mu, sigma, band, interaction) bind(c, name="irbasis_energy")
      import
      type(c_ptr), value :: lattice
      real(c_double), value :: mu
      type(irbasis_array), intent(in), optional :: sigma
      real(c_double), intent(out) :: band, interaction
    end function

    integer(c_int) function c_lattice_trace_log(lattice, mu, sigma, found) &
        bind(c, name="irbasis_lattice_trace_log")
      import
      type(c_ptr), value :: lattice
      real(c_double), value :: mu
      type(irbasis_array), intent(in), optional :: sigma
      real(c_double), intent(out) :: found
    end function

    integer(c_int) function c_product_sum(mesh, a, b, statistics, out) bind(c, name="irbasis_product_sum")
      import
      type(c_ptr), value :: mesh
      type(irbasis_array), intent(in) :: a, b, out
      integer(c_signed_char), value :: statistics
    end function

    integer(c_int) function c_trace_log(mesh, x, statistics, out) bind(c, name="irbasis_trace_log")
      import
      type(c_ptr), value :: mesh
      type(irbasis_array), intent(in) :: x, out
      integer(c_signed_char), value :: statistics
    end function

    integer(c_int) function c_convolve(mesh, a_tau, b_tau, statistics, matrix, out) &
        bind(c, name="irbasis_convolve")
      import
      type(c_ptr), value :: mesh
      type(irbasis_array), intent(in) :: a_tau, b_tau, out
      integer(c_signed_char), value :: statistics
      integer(c_int), value :: matrix
    end function

    integer(c_int) function c_moments(mesh, g_iw, statistics, out) bind(c, name="irbasis_moments")
      import
      type(c_ptr), value :: mesh
      type(irbasis_array), intent(in) :: g_iw, out
      integer(c_signed_char), value :: statistics
    end function

    integer(c_int) function c_transfer(mesh, values_iw, statistics, new_mesh, matrix, out) &
        bind(c, name="irbasis_transfer")
      import
      type(c_ptr), value :: mesh, new_mesh
      type(irbasis_array), intent(in) :: values_iw, out
      integer(c_signed_char), value :: statistics
      integer(c_int), value :: matrix
    end function

    integer(c_int) function c_screen(chi0, u, matrix, out) bind(c, name="irbasis_screen")
      import
      type(irbasis_array), intent(in) :: chi0, u, out
      integer(c_int), value :: matrix
    end function

    integer(c_int) function c_bubble(mesh, g, g2, channel, density, fft, context, out) &
        bind(c, name="irbasis_bubble")
      import
      type(c_ptr), value :: mesh, context
      type(irbasis_array), intent(in) :: g, out
      type(irbasis_array), intent(in), optional :: g2
      character(c_char), intent(in) :: channel(*)
      integer(c_int), value :: density
      type(c_funptr), value :: fft
    end function

    integer(c_int) function c_screened_interaction(mesh, chi0, u, count, second_order, second_count, limit, &
        out, stoner) &
        bind(c, name="irbasis_screened_interaction")
      import
      type(c_ptr), value :: mesh
      type(irbasis_array), intent(in) :: chi0, out
      type(c_interaction), intent(in) :: u(*), second_order(*)
      integer(c_int64_t), value :: count, second_count
      real(c_double), intent(in), optional :: limit
      real(c_double), intent(out), optional :: stoner
    end function

    integer(c_int) function c_exchange(mesh, w, g, channel, fft, context, out) &
        bind(c, name="irbasis_exchange")
      import
      type(c_ptr), value :: mesh, context
      type(irbasis_array), intent(in) :: w, g, out
      character(c_char), intent(in) :: channel(*)
      type(c_funptr), value :: fft
    end function

    integer(c_int) function c_new_mixer(depth, damping, mixer) bind(c, name="irbasis_new_mixer")
      import
      integer(c_int64_t), value :: depth
      real(c_double), value :: damping
      type(c_ptr), intent(out) :: mixer
    end function

    integer(c_int) function c_mixer_step(mixer, x, fresh, out) bind(c, name="irbasis_mixer_step")
      import
      type(c_ptr), value :: mixer
      type(irbasis_array), intent(in) :: x, fresh, out
    end function

    integer(c_int) function c_mixer_reset(mixer) bind(c, name="irbasis_mixer_reset")
      import
      type(c_ptr), value :: mixer
    end function

    integer(c_int) function c_new_bath(mesh, delta_iw, poles, sites, eps, n, weight, count, bath) &
        bind(c, name="irbasis_new_bath")
      import
      type(c_ptr), value :: mesh
      type(irbasis_array), intent(in) :: delta_iw
      integer(c_int64_t), value :: poles, sites, count
      real(c_double), value :: eps
      integer(c_int64_t), intent(in), optional :: n(*)
      real(c_double), intent(in), optional :: weight(*)
      type(c_ptr), intent(out) :: bath
    end function

    integer(c_int) function c_bath_sites(bath, energies, count, couplings, error) &
        bind(c, name="irbasis_bath_sites")
      import
      type(c_ptr), value :: bath
      real(c_double), intent(out) :: energies(*)
      integer(c_int64_t), value :: count
      type(irbasis_array), intent(in) :: couplings
      real(c_double), intent(out), optional :: error
    end function

    integer(c_int) function c_new_measurement(basis, components, measurement) &
        bind(c, name="irbasis_new_measurement")
      import
      type(c_ptr), value :: basis
      integer(c_int64_t), value :: components
      type(c_ptr), intent(out) :: measurement
    end function

    integer(c_int) function c_add(measurement, tau, real_weight, imaginary_weight, component) &
        bind(c, name="irbasis_add")
      import
      type(c_ptr), value :: measurement
      real(c_double), value :: tau, real_weight, imaginary_weight
      integer(c_int64_t), value :: component
    end function

    integer(c_int) function c_close_bin(measurement, normalisation) &
        bind(c, name="irbasis_close_bin")
      import
      type(c_ptr), value :: measurement
      real(c_double), value :: normalisation
    end function

    integer(c_int) function c_merge(measurement, other) bind(c, name="irbasis_merge")
      import
      type(c_ptr), value :: measurement, other
    end function

    integer(c_int) function c_to_bytes(measurement, bytes, capacity, size) &
        bind(c, name="irbasis_to_bytes")
      import
      type(c_ptr), value :: measurement, bytes
      integer(c_int64_t), value :: capacity
      integer(c_int64_t), intent(out) :: size
    end function

    integer(c_int) function c_from_bytes(bytes, size, measurement) &
        bind(c, name="irbasis_from_bytes")
      import
      type(c_ptr), value :: bytes
      integer(c_int64_t), value :: size
      type(c_ptr), intent(out) :: measurement
    end function

    integer(c_int) function c_new_fit(measurement, moments, fit) bind(c, name="irbasis_new_fit")
      import
      type(c_ptr), value :: measurement
      type(irbasis_array), intent(in), optional :: moments
      type(c_ptr), intent(out) :: fit
    end function

    integer(c_int) function c_fit_at_tau(fit, tau, count, values, errors) &
        bind(c, name="irbasis_fit_at_tau")
      import
      type(c_ptr), value :: fit
      real(c_double), intent(in) :: tau(*)
      integer(c_int64_t), value :: count
      type(irbasis_array), intent(in) :: values, errors
    end function

    integer(c_int) function c_fit_at_matsubara(fit, n, count, values, errors) &
        bind(c, name="irbasis_fit_at_matsubara")
      import
      type(c_ptr), value :: fit
      integer(c_int64_t), intent(in) :: n(*)
      integer(c_int64_t), value :: count
      type(irbasis_array), intent(in) :: values, errors
    end function

    pure integer(c_size_t) function c_strlen(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function
  end interface
end module
