! u_tt = u_xx - sin u + 0.5 W' on (0, 1), with fixed ends and u0 = sin(pi x), by leapfrog.
!
!   gfortran -O2 -o sine_gordon examples/sine_gordon.f90
!   roughwave converge --profile quick --command ./sine_gordon \
!     --boundary dirichlet --domain 0 1 --time 0.75 --theta 0.5 --drift="-sin(u)" --u0 "sin(pi*x)"
program sine_gordon
  use iso_fortran_env, only: real64
  implicit none
  real(real64), parameter :: pi = acos(-1.0_real64)
  character(4096) :: folder
  integer :: in, out, problem, nt, nx, n, j
  real(real64) :: problems, sizes(2), dt, dx, unused(8)
  real(real64), allocatable :: u(:), v(:), dW(:), force(:)

  call get_command_argument(command_argument_count(), folder)
  open (newunit=in, file=trim(folder)//'/problems.bin', access='stream', status='old')
  open (newunit=out, file=trim(folder)//'/solutions.bin', access='stream', status='replace')

  read (in) problems
  do problem = 1, nint(problems)
    read (in) sizes, dt, dx, unused
    nt = nint(sizes(1))
    nx = nint(sizes(2))
    allocate (u(nx), v(nx), dW(nx), force(nx - 2))
    read (in) u, v  ! the declared data, which this program replaces with its own
    u = [(sin(pi*j*dx), j=0, nx - 1)]
    v = 0
    write (out) u
    do n = 1, nt
      read (in) dW
      force = (u(3:) - 2*u(2:nx - 1) + u(:nx - 2))/dx**2 - sin(u(2:nx - 1))
      v(2:nx - 1) = v(2:nx - 1) + merge(dt/2, dt, n == 1)*force + 0.5*dW(2:nx - 1)/dx
      u = u + dt*v
      write (out) u
    end do
    deallocate (u, v, dW, force)
  end do
end program
