! The textbook finite differences, with periodic ends, in Fortran.
!
!   gfortran -O2 -o leapfrog examples/leapfrog.f90
!   roughwave converge --profile quick --command ./leapfrog
program leapfrog
  use iso_fortran_env, only: real64
  implicit none
  character(4096) :: folder
  integer :: in, out, problem, nt, nx, n
  real(real64) :: problems, sizes(2), dt, dx, x0, hurst, theta, a, b, c, d, e
  real(real64), allocatable :: u(:), v(:), dW(:)

  call get_command_argument(command_argument_count(), folder)
  open (newunit=in, file=trim(folder)//'/problems.bin', access='stream', status='old')
  open (newunit=out, file=trim(folder)//'/solutions.bin', access='stream', status='replace')

  read (in) problems
  do problem = 1, nint(problems)
    read (in) sizes, dt, dx, x0, hurst, theta, a, b, c, d, e
    nt = nint(sizes(1))
    nx = nint(sizes(2))
    allocate (u(nx), v(nx), dW(nx))
    read (in) u, v
    write (out) u
    v = v - dt/2*u_xx(u)  ! the velocity half a step ago
    do n = 1, nt
      read (in) dW
      v = v + dt*u_xx(u) + theta*(a + b*u + c*tanh(d*u + e))*dW/dx
      u = u + dt*v
      write (out) u
    end do
    deallocate (u, v, dW)
  end do

contains

  function u_xx(row)
    real(real64), intent(in) :: row(:)
    real(real64) :: u_xx(size(row))
    u_xx = (cshift(row, -1) - 2*row + cshift(row, 1))/dx**2
  end function

end program
