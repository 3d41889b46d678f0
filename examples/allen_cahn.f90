! The solver of allen_cahn.py. Compile it, and add that file's flags from --equation on.
!
!   gfortran -O2 -o allen_cahn examples/allen_cahn.f90
!   roughwave converge --profile quick --command ./allen_cahn ...
program allen_cahn
  use iso_fortran_env, only: real64
  implicit none
  character(4096) :: folder
  integer :: in, out, problem, nt, nx, n
  real(real64) :: problems, sizes(2), dt, dx, unused(8)
  real(real64), allocatable :: u(:), dW(:), v(:)

  call get_command_argument(command_argument_count(), folder)
  open (newunit=in, file=trim(folder)//'/problems.bin', access='stream', status='old')
  open (newunit=out, file=trim(folder)//'/solutions.bin', access='stream', status='replace')

  read (in) problems
  do problem = 1, nint(problems)
    read (in) sizes, dt, dx, unused
    nt = nint(sizes(1))
    nx = nint(sizes(2))
    allocate (u(nx), dW(nx), v(nx - 2))
    read (in) u, dW  ! u0, and a row of zeros where the wave equation has v0
    do n = 1, nt
      read (in) dW
      v = u(2:nx - 1)
      u(2:nx - 1) = v + dt*(0.1_real64*(u(3:) - 2*v + u(:nx - 2))/dx**2 + v - v**3) &
                    + 0.5*dW(2:nx - 1)/dx
    end do
    write (out) u
    deallocate (u, dW, v)
  end do
end program
