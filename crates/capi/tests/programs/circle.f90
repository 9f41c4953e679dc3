! The point of the unit circle that is nearest to DDAT, through every Fortran function. It stops with a code if one is wrong.
module circle
  implicit none
  integer*8 :: problem
  integer :: iterations = 0
  double precision :: last_x(2), last_violation(1)
contains
  subroutine ev_f(n, x, new_x, f, idat, ddat, ierr)
    integer :: n, new_x, idat(*), ierr
    double precision :: x(n), f, ddat(2)
    f = sum((x - ddat)**2)
    idat(1) = idat(1) + 1
    ierr = 0
  end subroutine

  subroutine ev_grad_f(n, x, new_x, gradient, idat, ddat, ierr)
    integer :: n, new_x, idat(*), ierr
    double precision :: x(n), gradient(n), ddat(2)
    gradient = 2 * (x - ddat)
    ierr = 0
  end subroutine

  subroutine ev_g(n, x, new_x, m, g, idat, ddat, ierr)
    integer :: n, new_x, m, idat(*), ierr
    double precision :: x(n), g(m), ddat(2)
    g(1) = sum(x**2)
    ierr = 0
  end subroutine

  subroutine ev_jac_g(task, n, x, new_x, m, count, rows, columns, values, idat, ddat, ierr)
    integer :: task, n, new_x, m, count, rows(count), columns(count), idat(*), ierr
    double precision :: x(n), values(count), ddat(2)
    if (task == 0) then
      rows = 1
      columns = [1, 2]
    else
      values = 2 * x
    end if
    ierr = 0
  end subroutine

  subroutine ev_hess(task, n, x, new_x, weight, m, lambda, new_lambda, count, rows, columns, values, idat, ddat, ierr)
    integer :: task, n, new_x, m, new_lambda, count, rows(count), columns(count), idat(*), ierr
    double precision :: x(n), weight, lambda(m), values(count), ddat(2)
    if (task == 0) then
      rows = [1, 2]
      columns = [1, 2]
    else
      values = 2 * (weight + lambda(1))
    end if
    ierr = 0
  end subroutine

  subroutine watch(mode, iteration, f, primal, dual, mu, step, shift, dual_length, primal_length, trials, idat, ddat, istop)
    integer :: mode, iteration, trials, idat(2), istop
    double precision :: f, primal, dual, mu, step, shift, dual_length, primal_length, ddat(2), none(2)
    integer, external :: ipgetcurriterate, ipgetcurrviolations
    iterations = iteration
    if (ipgetcurriterate(problem, 0, 1, 0, 0, 0, 2, last_x, none, none, 1, none, none) /= 0) stop 1
    if (ipgetcurrviolations(problem, 0, 0, 0, 0, 1, 2, none, none, none, none, none, 1, last_violation, none) /= 0) stop 2
    if (abs(last_violation(1) - abs(sum(last_x**2) - 1)) > 1d-12) stop 3
    istop = idat(2)
  end subroutine
end module

program nearest
  use circle
  implicit none
  include 'IpReturnCodes.inc'
  integer*8, external :: ipcreate
  integer, external :: ipsolve, ipaddstroption, ipaddnumoption, ipaddintoption, ipopenoutputfile, ipsetproblemscaling
  double precision :: x(2) = [1, 1], free(2) = 1d20, one(1) = 1, target(2) = [3, 4], f, g(1), lambda(1), z_l(2), z_u(2)
  integer :: idat(2) = [0, 1]
  character(30) :: padded = 'user-scaling'

  problem = ipcreate(2, -free, free, 1, one, one, 2, 2, 1, ev_f, ev_g, ev_grad_f, ev_jac_g, ev_hess)
  if (problem == 0) stop 4
  if (ipaddstroption(problem, 'nlp_scaling_method', padded) /= 0) stop 5
  if (ipaddnumoption(problem, 'tol', 1d-9) /= 0 .or. ipaddintoption(problem, 'max_iter', 50) /= 0) stop 6
  if (ipaddintoption(problem, 'tol', 1) == 0) stop 7
  if (ipopenoutputfile(problem, 'circle.log', 5) /= 0) stop 8
  if (ipsetproblemscaling(problem, 2d0, [1d0, 4d0], one) /= 0) stop 9
  call ipsetcallback(problem, watch)
  if (ipsolve(problem, x, g, f, lambda, z_l, z_u, idat, target) /= IP_USER_REQUESTED_STOP) stop 10
  idat(2) = 0
  if (ipsolve(problem, x, g, f, lambda, z_l, z_u, idat, target) /= IP_SOLVE_SUCCEEDED) stop 11
  if (any(abs([x, last_x, f, g, lambda] - [0.6d0, 0.8d0, 0.6d0, 0.8d0, 16d0, 1d0, 4d0]) > 1d-7)) stop 12
  if (iterations == 0 .or. idat(1) < iterations) stop 13
  idat(2) = 1
  call ipunsetcallback(problem)
  if (ipsolve(problem, x, g, f, lambda, z_l, z_u, idat, target) /= IP_SOLVE_SUCCEEDED) stop 14
  call ipfree(problem)
  if (problem /= 0) stop 15
end program
