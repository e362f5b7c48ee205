! Every part of the Fortran module, against closed forms for one pole.
module sums
  use, intrinsic :: iso_c_binding
  character(200) :: heard = ""
contains
  !> As if a second process had the same k-points.
  integer(c_int) function doubled(values, count, context) bind(c)
    real(c_double), intent(inout) :: values(*)
    integer(c_int64_t), value :: count
    type(c_ptr), value :: context
    values(:count) = 2*values(:count)
    doubled = merge(1, 0, c_associated(context))
  end function

  !> The plain sum, for one axis.
  integer(c_int) function slow_fft(values, count, grid, rank, sign, context) bind(c)
    complex(c_double), intent(inout) :: values(*)
    integer(c_int), value :: count, rank, sign
    integer(c_int), intent(in) :: grid(rank)
    type(c_ptr), value :: context
    complex(c_double) :: waves(grid(1), grid(1))
    integer :: j, k
    waves = reshape([((exp((0, 2)*acos(-1d0)*sign*j*k/grid(1)), j=0, grid(1) - 1), k=0, grid(1) - 1)], shape(waves))
    do j = 0, grid(1)*(count - 1), grid(1)
      values(j + 1:j + grid(1)) = matmul(waves, values(j + 1:j + grid(1)))
    end do
    slow_fft = merge(1, 0, c_associated(context))
  end function

  subroutine remember(code, message)
    character(*), intent(in) :: code, message
    heard = code//": "//message
  end subroutine
end module

program everything
  use, intrinsic :: iso_fortran_env, only: int64, dp => real64
  use irbasis_ext
  use sums, only: doubled, slow_fft, remember, heard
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

  call solver_steps()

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

  !> On a level at 1/2 whose residue is the projector p, which is not symmetric.
  subroutine solver_steps()
    complex(dp), parameter :: p(2, 2) = reshape([(0.36_dp, 0), (0, -0.48_dp), (0, 0.48_dp), (0.64_dp, 0)], [2, 2])
    complex(dp), parameter :: q(2, 2) = reshape([1 + 0*i, 2*i, 3 + 0*i, 0*i], [2, 2])
    complex(dp), allocatable :: a(:, :, :), b(:, :, :), ab(:, :, :), chi(:, :, :, :), sigma(:, :, :, :)
    complex(dp) :: moments(2, 2, 2), couplings(2, 1), cold(2, 2, 100)
    real(dp) :: x, stoner, energies(1), static
    type(irbasis_handle) :: mixer, bath, colder
    integer :: zero, w, j
    static = beta*pole(0.0_dp)*pole(beta)
    g = reshape([(p/(iw(w) - 0.5_dp), w=1, size(iw))], shape(g))
    gk = spread(g, 3, 3)
    tau = irbasis_reals(mesh)
    a = reshape([(p*pole(tau(j)), j=1, size(tau))], [2, 2, size(tau)])
    b = reshape([(-q/2, j=1, size(tau))], shape(a))
    allocate (ab, mold=a)
    call irbasis_convolve(mesh, a, b, "F", ab, matrix=.true.)
    call expect("convolve", maxval(abs(ab(:, :, 5) - matmul(p, q)*(2*pole(tau(5)) + 1))))
    call irbasis_moments(mesh, g, "F", moments)
    call expect("moments", maxval(abs(moments(:, :, 2) - p/2))/100)  ! each order costs digits
    call irbasis_at_matsubara(mesh, g(1, 2, :), [0], found, "F")
    call expect("default integers", abs(found(1) - p(1, 2)*exact))
    colder = irbasis_new_mesh(2*beta, 4.0_dp)
    j = irbasis_size(colder, "F")
    call irbasis_transfer(mesh, g, "F", colder, cold(:, :, :j), matrix=.true.)
    call expect("transfer", maxval(abs(cold(:, :, j/2 + 1) - p/(i*pi/beta/2 - 0.5_dp)))/100)
    bath = irbasis_new_bath(mesh, g, sites=1, n=[0, 1, 2])
    call irbasis_bath_sites(bath, energies, couplings)
    call expect("bath", abs(energies(1) - 0.5_dp) + abs(couplings(1, 1)*conjg(couplings(2, 1)) - p(1, 2)))

    zero = findloc(irbasis_indices(mesh, "B"), 0, 1)
    allocate (chi(4, 4, 3, irbasis_size(mesh, "B")), sigma(2, 2, 3, size(iw)))
    call irbasis_bubble(mesh, gk, chi, slow_fft)
    call expect("bubble", abs(chi(2, 1, 2, zero) - static*p(1, 1)*p(2, 1)))
    call irbasis_screened_interaction(mesh, chi, [irbasis_interaction(2.0_dp, 0.5_dp)], stoner)
    call expect("screening", abs(stoner - static/2) + abs(chi(2, 1, 2, zero) - static/(2 - static)*p(1, 1)*p(2, 1)))
    chi = 0
    chi(2, 3, :, zero) = beta  ! W[12, 21]
    call irbasis_exchange(mesh, chi, gk, sigma, slow_fft, "anomalous")
    call expect("exchange", maxval(abs(sigma(2, 2, 3, :) - g(1, 1, :))))
    call irbasis_screen(0.5_dp*p, 1.0_dp, moments(:, :, 1))
    call expect("screen", maxval(abs(moments(:, :, 1) - p)))

    mixer = irbasis_new_mixer()
    x = 0
    do j = 1, 12
      call irbasis_mixer_step(mixer, x, 3*x - 1)
    end do
    call irbasis_mixer_reset(mixer)
    call expect("mixer", abs(x - 0.5_dp))
    call irbasis_release(lattice)
    lattice = irbasis_new_lattice(mesh, reshape([0.5_dp], [1, 1]))
    call expect("a real h", abs(irbasis_filling(lattice, 0.0_dp) + pole(beta)))
    lattice = irbasis_new_projected_lattice(mesh, h=reshape([0.5_dp], [1, 1]), orbitals=[1])
    call expect("and its orbitals", abs(irbasis_filling(lattice, 0.0_dp) + pole(beta)))

    call irbasis_bubble(mesh, gk(:, :, :, :7), chi, slow_fft, status=status)
    if (index(irbasis_last_error(), "shape (2, 2, 3, 7), with length 7 in dimension 4") == 0) error stop "shapes"
    call irbasis_set_warning_handler(remember)
    v = reshape([0, 0, 0, 0, 2, 0]*1.0_dp, [2, 3])
    u = v
    call irbasis_screen(v, 1.0_dp, u, matrix=.false.)
    if (index(heard, "instability: ") /= 1 .or. index(heard, "index (1, 3)") == 0) error stop "a handler"
    call irbasis_set_warning_handler()
    tau = irbasis_reals(times)
  end subroutine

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
