! Every part of the Fortran module, against closed forms for one pole.
module sums
  use, intrinsic :: iso_c_binding
contains
  !> As if a second process had the same k-points.
  integer(c_int) function doubled(values, count, context) bind(c)
    real(c_double), intent(inout) :: values(*)
    integer(c_int64_t), value :: count
    type(c_ptr), value :: context
    values(:count) = 2*values(:count)
    doubled = merge(1, 0, c_associated(context))
  end function
end module

program everything
  use, intrinsic :: iso_fortran_env, only: int64, dp => real64
  use irbasis_ext
  use sums, only: doubled
  implicit none
  real(dp), parameter :: beta = 10, pi = acos(-1.0_dp)
  complex(dp), parameter :: i = (0, 1), exact = 1/(i*pi/beta - 0.5_dp)
  type(irbasis_handle) :: basis, times, frequencies, dlr, mesh, lattice, run, other, fit, null
  real(dp), allocatable :: tau(:), gl(:, :), c(:), u(:, :), v(:, :)
  complex(dp), allocatable :: g(:, :, :), gk(:, :, :, :), giw(:), uhat(:, :), iw(:)
  complex(dp) :: h(2, 2, 3), found(1), values(2, 1), errors(2, 1)
  real(dp) :: start(1), t(500)
  integer :: status, bin, k

  basis = irbasis_new_basis("F", beta, 4.0_dp, 1e-13_dp, "logistic")
  times = irbasis_new_tau_sampling(basis)
  tau = irbasis_reals(times)
  allocate (gl(irbasis_size(basis), 2), u(irbasis_size(basis), 1), v(irbasis_size(basis), 1))
  allocate (uhat(irbasis_size(basis), 1), c(irbasis_size(basis)))
  call irbasis_transform(times, irbasis_fit, spread(pole(tau), 2, 2), gl, dim=1)
  call irbasis_u(basis, [3.0_dp], u)
  call irbasis_v(basis, [0.5_dp], v)
  call irbasis_uhat(basis, [0_int64], uhat)
  call expect("U", abs(sum(u(:, 1)*gl(:, 2)) - pole(3.0_dp)))
  call expect("V", maxval(abs(gl(:, 1) + irbasis_reals(basis)*v(:, 1))))
  call expect("Uhat", abs(sum(uhat(:, 1)*gl(:, 1)) - exact))
  frequencies = irbasis_new_matsubara_sampling(basis, positive_only=.true.)
  allocate (giw(irbasis_size(frequencies)))
  call irbasis_transform(frequencies, irbasis_evaluate, gl(:, 1), giw)
  call irbasis_transform(frequencies, irbasis_fit, giw, c)
  call expect("sampling", abs(giw(1) - exact) + maxval(abs(c - gl(:, 1))))
  dlr = irbasis_new_dlr(basis)
  call irbasis_transform(dlr, irbasis_from_ir, gl(:, 1), c)
  call irbasis_at_matsubara(dlr, c, [0_int64], found)
  call irbasis_at_tau(dlr, c, [0.0_dp], start)
  call expect("DLR", abs(found(1) - exact) + abs(start(1) - pole(0.0_dp)))

  mesh = irbasis_new_mesh(beta, 4.0_dp, 1e-13_dp)
  iw = i*pi*(2*irbasis_indices(mesh, "F") + 1)/beta
  h = spread(reshape([0*i, -0.5*i, 0.5*i, 0*i], [2, 2]), 3, 3)
  lattice = irbasis_new_lattice(mesh, h, weights=[1.0_dp, 2.0_dp, 1.0_dp], degeneracy=2.0_dp, reduce=doubled)
  allocate (g(2, 2, size(iw)), gk(2, 2, 3, size(iw)))
  call irbasis_local_green(lattice, 0.0_dp, g)
  call irbasis_green(lattice, 0.2_dp, gk, sigma=0.2_dp + 0*iw)
  call expect("lattice", maxval(abs(g(1, 2, :) - h(1, 2, 1)/(iw**2 - 0.25))) + maxval(abs(gk(:, :, 2, :) - g)))
  call expect("mu", abs(irbasis_chemical_potential(lattice, irbasis_filling(lattice, 0.3_dp), guess=0.0_dp) - 0.3_dp))
  call irbasis_release(lattice)
  lattice = irbasis_lattice_from_bands(mesh, reshape([0.5_dp], [1, 1]))
  call expect("bands", abs(irbasis_filling(lattice, 0.0_dp) + pole(beta)))
  call irbasis_trace_log(mesh, -0.5_dp/iw, "F", found(1))
  call expect("logarithm", abs(irbasis_lattice_trace_log(lattice, 0.0_dp) + log(1 + exp(-beta/2))/beta) &
              + abs(found(1) - log((1 + exp(-beta/2))/2)/beta))
  call irbasis_product_sum(mesh, 1/iw, 1/iw, "F", found(1))
  call expect("product", abs(found(1) + beta/4))
  call irbasis_release(lattice)
  lattice = irbasis_new_projected_lattice(mesh, h=h, orbitals=[2, 1])
  call irbasis_local_green(lattice, 0.0_dp, g)
  call expect("orbitals", maxval(abs(g(2, 1, :) - h(1, 2, 1)/(iw**2 - 0.25))))
  call irbasis_release(lattice)
  lattice = irbasis_new_projected_lattice(mesh, e=[0.25_dp], projectors=reshape([0.5*i], [1, 1]))
  call expect("energy", maxval(abs(irbasis_energy(lattice, 0.0_dp, 1 + 0*iw) + [0.25, 0.125]*pole(beta))))

  run = irbasis_new_measurement(basis, 2)
  call random_init(.true., .true.)
  do bin = 1, 20
    call random_number(t)
    do k = 1, size(t)
      call irbasis_add(run, beta*t(k), pole(beta*t(k)), 1)
      call irbasis_add(run, beta*t(k), i*pole(beta*t(k)), 2)
    end do
    call irbasis_close_bin(run, size(t)/beta)
  end do
  fit = irbasis_new_fit(run)
  call irbasis_fit_at_matsubara(fit, [0_int64], values, errors)
  call expect("measurement", maxval(abs(values(:, 1) - [exact, i*exact]) - 5*abs(errors(:, 1))))
  other = irbasis_from_bytes(irbasis_to_bytes(run))
  call irbasis_merge(run, other)
  if (irbasis_size(run) /= 40) error stop "merge"

  call irbasis_transform(null, irbasis_fit, tau, c, status=status)
  if (status /= 1 .or. index(irbasis_last_error(), "null") == 0) error stop "a null handle"
  call irbasis_transform(times, irbasis_fit, tau(2:), c, status=status)
  if (status /= 1 .or. index(irbasis_last_error(), "shape") == 0) error stop "a wrong size"
  do while (irbasis_next_warning() /= "")
  end do
  call irbasis_transform(mesh, irbasis_matsubara_sum, 1 + 1/iw, found(1), "F")
  if (index(irbasis_next_warning(), "constant: ") /= 1) error stop "a warning"
  null = irbasis_new_mesh(-1.0_dp, 1.0_dp, 0.1_dp)

contains

  elemental real(dp) function pole(time)
    real(dp), intent(in) :: time
    pole = -exp(-time/2)/(1 + exp(-beta/2))
  end function

  subroutine expect(name, error)
    character(*), intent(in) :: name
    real(dp), intent(in) :: error
    if (.not. error < 1e-10_dp) error stop name  ! a thousand times eps
  end subroutine
end program
