! DMFT for the half-filled Hubbard model on the Bethe lattice, by iterated perturbation theory.
program dmft
  use, intrinsic :: iso_fortran_env, only: error_unit, real64
  use irbasis_ext
  implicit none
  real(real64), parameter :: U = 2, beta = 20, pi = acos(-1.0_real64)
  complex(real64), parameter :: i = (0, 1)
  complex(real64), allocatable :: iw(:), z(:), g(:), sigma(:), next(:), g0_tau(:), reflected(:)
  complex(real64) :: lowest(2), middle(1), total
  type(irbasis_handle) :: mesh

  call irbasis_set_warning_handler(print_warning)
  mesh = irbasis_new_mesh(beta, wmax=20.0_real64, eps=1e-15_real64)
  iw = i*pi*(2*irbasis_indices(mesh, "F") + 1)/beta
  allocate (g0_tau(irbasis_size(mesh)), reflected(irbasis_size(mesh)))
  next = 0*iw
  do
    sigma = i*aimag(next)  ! particle-hole symmetry, which rounding would slowly break
    z = iw - sigma
    g = 2/(z + sqrt(z - 1)*sqrt(z + 1))
    call irbasis_transform(mesh, irbasis_to_tau, 1/(iw - g/4), g0_tau, "F")
    call irbasis_transform(mesh, irbasis_reflect, g0_tau, reflected)
    call irbasis_transform(mesh, irbasis_to_matsubara, U**2*g0_tau**2*reflected, next, "F")
    if (maxval(abs(aimag(next - sigma))) < 1e-13_real64) exit
  end do

  call irbasis_at_matsubara(mesh, g, [0, 1], lowest, "F")
  print *, "Im G(iw_0) =", aimag(lowest(1))
  print *, "Im G(iw_1) =", aimag(lowest(2))
  call irbasis_at_matsubara(mesh, sigma, [0, 1], lowest, "F")
  print *, "Im Sigma(iw_0) =", aimag(lowest(1))
  call irbasis_transform(mesh, irbasis_to_tau, g, g0_tau, "F")
  call irbasis_at_tau(mesh, g0_tau, [beta/2], middle, "F")
  print *, "G(beta/2) =", real(middle(1))
  call irbasis_transform(mesh, irbasis_matsubara_sum, sigma*g, total, "F")
  print *, "double occupancy =", 0.25 + real(total)/U
  call irbasis_release(mesh)

contains

  subroutine print_warning(code, message)
    character(*), intent(in) :: code, message
    write (error_unit, *) "warning (", code, "): ", message
  end subroutine
end program
